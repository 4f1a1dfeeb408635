//! Values on edges: boundary conditions, patches, and integrals along a boundary.

use super::{Lowered, Lowering, Place};
use crate::diagnostic::Diagnostic;
use crate::language::{Boundary, Condition, Edge, Expr, ExprId, Patch, Side};
use crate::symbolic::{Binary, NodeId, Unary};

/// A patch that covers less of a face than this only grazes it, by rounding.
const GRAZE: f64 = 1e-4;

impl Lowering<'_> {
    pub(super) fn on_edge(&mut self, id: ExprId, place: &Place, edge: Edge) -> Lowered {
        let model = self.model;
        if let Some(flux) = self.flux_beside_join(id, edge)? {
            return self.moved(flux, id, &place.without(edge.line));
        }
        let reaches = |condition: &&Condition| model.edges_of(&condition.boundary).contains(&edge);
        let mut conditions: Vec<_> = model.conditions_on(id).filter(reaches).collect();
        if conditions.is_empty() {
            return self.by_definition(id, place);
        }
        // Where an unknown under a flux is given, the flux follows from it.
        let unknowns = model.unknowns_under(id, edge.line);
        conditions.extend(
            unknowns.iter().flat_map(|&unknown| model.conditions_on(unknown)).filter(reaches),
        );
        conditions
            .sort_by_key(|condition| (precedence(&condition.boundary), condition.subject == id));

        let whole = conditions.iter().rposition(|condition| condition.boundary.spans(edge));
        let mut value = self.under(id, whole.map(|i| conditions[i]), place, edge)?;
        for condition in &conditions[whole.map_or(0, |i| i + 1)..] {
            let (given, mut share) = (
                self.under(id, Some(condition), place, edge)?,
                self.cover(&condition.boundary, edge)?,
            );
            if matches!(model.expr(condition.subject), Expr::Unknown(_)) {
                // A value holds on every face that the patch touches. A flux is shared out by area.
                let clear = self.graph.plus(-GRAZE, share);
                share = self.graph.unary(Unary::Step, clear);
            }
            value = self.graph.blend(value, given, share);
        }
        Ok(value)
    }

    /// The value of `id` where `condition` holds.
    fn under(
        &mut self,
        id: ExprId,
        condition: Option<&Condition>,
        place: &Place,
        edge: Edge,
    ) -> Lowered {
        match condition.filter(|condition| condition.subject == id) {
            Some(condition) => {
                let value = self.lower(condition.value, place)?;
                Ok(if condition.outward { self.leaving(value, edge) } else { value })
            }
            None => self.by_definition(id, place),
        }
    }

    fn leaving(&mut self, along_axis: NodeId, edge: Edge) -> NodeId {
        if edge.side == Side::Start { self.graph.neg(along_axis) } else { along_axis }
    }

    pub(super) fn outward(&mut self, id: ExprId, flux: ExprId, place: &Place) -> Lowered {
        let crosses = |edge: &Edge| self.model.facts(flux).flux.along(edge.line).is_some();
        let Some(edge) = place.edge().filter(crosses) else {
            let error =
                Diagnostic::error("`outward` has a value only on a boundary that its flux crosses");
            return Err(error.at(&self.model.facts(id).span, ""));
        };
        self.lower(flux, place).map(|value| self.leaving(value, edge))
    }

    /// The fraction of each face on `edge` that belongs to `boundary`.
    pub(super) fn cover(&mut self, boundary: &Boundary, edge: Edge) -> Lowered {
        let patch = match boundary {
            Boundary::Patch(id) if self.model.edges_of(boundary).contains(&edge) => {
                if !self.patches.contains(id) {
                    self.patches.push(*id);
                }
                &self.model.patches[id.index()]
            }
            _ => return Ok(self.graph.constant(f64::from(boundary.spans(edge)))),
        };
        let across = usize::from(patch.plane[1].line == edge.line);
        let along = patch.plane[1 - across];

        let (level, position) = (self.cells(patch.centre[across])?, self.position(edge)?);
        let (offset, length) = (self.graph.sub(level, position), self.length(patch.plane[across])?);
        let (distance, slack) =
            (self.graph.unary(Unary::Abs, offset), self.graph.times(Patch::TOLERANCE, length));
        let margin = self.graph.sub(slack, distance);
        let is_here = self.graph.unary(Unary::Step, margin);

        let (centre, width) = (self.cells(patch.centre[1 - across])?, self.cells(patch.width)?);
        let (half, [start, end], widths) =
            (self.graph.times(0.5, width), self.cell_ends(along)?, self.widths(along)?);
        let (low, high) = (self.graph.sub(centre, half), self.graph.add(centre, half));
        let (from, to) =
            (self.graph.binary(Binary::Max, start, low), self.graph.binary(Binary::Min, end, high));
        let (overlap, zero) = (self.graph.sub(to, from), self.graph.constant(0.0));
        let overlap = self.graph.binary(Binary::Max, overlap, zero);
        let fraction = self.graph.div(overlap, widths);
        Ok(self.graph.mul(is_here, fraction))
    }

    pub(super) fn boundary_integral(
        &mut self,
        field: ExprId,
        boundary: &Boundary,
        place: &Place,
    ) -> Lowered {
        let model = self.model;
        let mut total = self.graph.constant(0.0);
        for edge in model.edges_of(boundary).into_iter().filter(|&edge| !model.is_centre(edge)) {
            let (value, cover) = (self.lower(field, &place.at(edge))?, self.cover(boundary, edge)?);
            let area = self.area(edge)?;
            let area = self.graph.mul(cover, area);
            let mut part = self.graph.mul(area, value);
            for extent in model.domain_of(boundary).without(edge.line).iter() {
                part = self.integral(part, extent)?;
            }
            total = self.graph.add(total, part);
        }
        Ok(total)
    }
}

fn precedence(boundary: &Boundary) -> u8 {
    match boundary {
        Boundary::Rim(_) => 0,
        Boundary::Edge(_) => 1,
        Boundary::Patch(_) => 2,
    }
}
