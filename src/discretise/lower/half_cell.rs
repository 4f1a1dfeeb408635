//! The flux through an edge on which an unknown is given, where its coefficient reads that unknown.
//!
//! What passes through the half cell is the gradient times the *mean* of `D(u)` between the cell's
//! value and the edge's. `D` on the edge may be far from that, or 0. Where it is near, it is kept,
//! since the gradient on the edge is then of second order too.

use super::{Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::language::{Edge, Expr, ExprId};
use crate::symbolic::{Binary, NodeId, Unary};

/// The part by which a coefficient may differ from its mean over the half cell.
const LEEWAY: f64 = 0.1;
/// Gauss's two points, as parts of the way from the cell to the edge.
const POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

impl Lowering<'_> {
    /// `None` unless `id` is such a coefficient times a flux, or a flux over one.
    pub(super) fn through_half_cell(
        &mut self,
        id: ExprId,
        place: &Place,
    ) -> Result<Option<NodeId>, Diagnostic> {
        let model = self.model;
        let crosses = |id, edge: Edge| model.facts(id).flux.along(edge.line).is_some();
        let component =
            place.sites.iter().rfind(|(line, _)| model.facts(id).flux.along(*line).is_some());
        let Some(&(_, Site::Edge(edge))) = component else { return Ok(None) };
        let (op, flux, factor) = match *model.expr(id) {
            Expr::Binary(op @ (Binary::Mul | Binary::Div), a, b) if !crosses(b, edge) => (op, a, b),
            Expr::Binary(Binary::Mul, a, b) if !crosses(a, edge) => (Binary::Mul, b, a),
            _ => return Ok(None),
        };
        let parts = model.parts(factor, |id| self.is_pointwise(id, edge));
        let mut given = model.unknowns_under(flux, edge.line);
        given.retain(|&unknown| parts.contains(&unknown) && self.is_given(unknown, edge));
        if given.is_empty() {
            return Ok(None);
        }
        let (flux, on_edge) = (self.lower(flux, place)?, self.lower(factor, place)?);
        let [first, second] =
            POINTS.map(|way| self.on_the_way(factor, &parts, &given, (place, edge), way));
        let graph = &mut self.graph;
        let [on_edge, first, second] = [on_edge, first?, second?]
            .map(|value| if op == Binary::Div { graph.reciprocal(value) } else { value });
        let sum = graph.add(first, second);
        let (mean, size) = (graph.times(0.5, sum), graph.unary(Unary::Abs, sum));
        let leeway = graph.times(0.5 * LEEWAY, size);
        let (least, most) = (graph.sub(mean, leeway), graph.add(mean, leeway));
        let coefficient = graph.binary(Binary::Max, on_edge, least);
        let coefficient = graph.binary(Binary::Min, coefficient, most);
        Ok(Some(graph.mul(coefficient, flux)))
    }

    fn is_pointwise(&self, id: ExprId, edge: Edge) -> bool {
        use Expr::*;
        let facts = self.model.facts(id);
        facts.reads_unknowns
            && facts.domain.along(edge.line).is_some()
            && matches!(
                self.model.expr(id),
                Unary(..)
                    | Binary(..)
                    | Table(..)
                    | Applied(..)
                    | Varied(..)
                    | Fallback(..)
                    | Argument(..)
                    | Derivative(..)
                    | Cases(_)
            )
    }

    /// A `factor` that has been lowered on the edge, with the `given` unknowns only a part of the
    /// `way` there. Its `parts` are lowered again, down to those that are not pointwise.
    fn on_the_way(
        &mut self,
        factor: ExprId,
        parts: &[ExprId],
        given: &[ExprId],
        (place, edge): (&Place, Edge),
        way: f64,
    ) -> Lowered {
        let (way, mut values) = (self.graph.constant(way), Vec::new());
        for &unknown in given {
            let cells = self.lower(unknown, &place.without(edge.line))?;
            let inner = self.graph.pick(cells, self.axis(edge.line), self.mesh.cell_at(edge));
            let outer = self.lower(unknown, place)?;
            values.push((self.key(unknown, place), Some(self.graph.blend(inner, outer, way))));
        }
        let known = self.made.known.clone();
        for &part in parts {
            if self.is_pointwise(part, edge) {
                let key = self.key(part, place);
                self.made.known.remove(&key);
            }
        }
        self.made.known.extend(values);
        let value = self.lower(factor, place);
        self.made.known = known;
        value
    }
}
