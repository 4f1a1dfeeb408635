//! The cell Péclet number of an equation: how much more it carries than it spreads, across a cell.
//!
//! Near a uniform `u` the equation is `a₂ u'' + a₁ u' + ...`, and the number is `|a₁| h / |a₂|`.
//! Above 2, central differences make a cell fall when its neighbour rises, and so overshoot.

use rustc_hash::FxHashMap;

use super::{Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::discretise::mesh::Scheme;
use crate::language::{Expr, ExprId, LineId, Role, Unknown, UnknownId};
use crate::symbolic::{Binary, NodeId, Op, Unary};

/// `n` modes resolve a layer at the surface to about 2%, as cells this many `R / n²` wide would.
const SPECTRAL_WIDTH: f64 = 4.0;

type Seeds = FxHashMap<NodeId, NodeId>;

/// An unknown along one line, and the fluxes that are taken as given in its equation.
struct Transport {
    /// How much it, and each unknown that is tied to it, changes with it on the faces.
    moves: Seeds,
    line: LineId,
    held: Vec<ExprId>,
}

impl Lowering<'_> {
    /// The term that carries the unknown along `line` by central differences, if one does, and the
    /// number in each cell but the first of a region.
    pub fn peclet_number(
        &mut self,
        id: UnknownId,
        line: LineId,
    ) -> Result<Option<(ExprId, NodeId)>, Diagnostic> {
        let (model, unknown) = (self.model, self.model.unknown(id));
        let terms = self.transport_terms(id, line);
        let moves = self.moves(id, line, &terms)?;
        let Some(extent) = unknown.domain.along(line).filter(|_| !moves.is_empty()) else {
            return Ok(None);
        };
        // An algebraic equation fixes its flux, such as a current, whatever this unknown does.
        let others = (0..model.unknowns.len()).map(UnknownId::new).filter(|&other| other != id);
        let algebraic = others.filter(|&other| model.unknown(other).role != Role::Differential);
        let held = algebraic.flat_map(|other| self.transport_terms(other, line));
        let held = held.filter(|&(term, _)| matches!(model.expr(term), Expr::Div(..)));
        let transport = Transport { moves, line, held: held.map(|(_, flux)| flux).collect() };

        let (mut carrying, mut spreading, mut carrier) = (Seeds::default(), Seeds::default(), None);
        let zero = self.graph.constant(0.0);
        for &(term, flux) in &terms {
            let [by_value, by_gradient] = self.slopes(&transport, flux)?;
            let is_div = matches!(model.expr(term), Expr::Div(..));
            let (first, second) =
                if is_div { (by_value, by_gradient) } else { (by_gradient, zero) };
            carrier = carrier.or((first != zero).then_some(term));
            let node = self.cells(term)?;
            self.seed(&mut carrying, node, first);
            self.seed(&mut spreading, node, second);
        }
        let Some(carrier) = carrier else { return Ok(None) };
        let equation = self.cells(unknown.equation)?;
        let mut widths = self.widths(extent)?;
        if self.scheme(line) == Scheme::Spectral {
            widths =
                self.graph.times(SPECTRAL_WIDTH / self.mesh.cells(extent).len() as f64, widths);
        }
        let graph = &mut self.graph;
        let [carried, spread] = [carrying, spreading].map(|seeds| {
            let coefficient = graph.tangents(&[equation], &seeds)[0];
            graph.unary(Unary::Abs, coefficient)
        });
        let (carried, spread) =
            (graph.mul(widths, carried), graph.at_least(f64::MIN_POSITIVE, spread));
        let number = graph.div(carried, spread);
        Ok((number != zero).then_some((carrier, number)))
    }

    /// The unknowns in the fluxes that change with this one: itself, and those that an algebraic
    /// equation ties to it point by point, as that of a conserved bracket does.
    fn moves(
        &mut self,
        id: UnknownId,
        line: LineId,
        terms: &[(ExprId, ExprId)],
    ) -> Result<Seeds, Diagnostic> {
        let (model, faces) = (self.model, Place::on(line, Site::Faces));
        let (one, mut moves) = (self.graph.constant(1.0), Seeds::default());
        for part in terms.iter().flat_map(|&(_, flux)| model.parts(flux, |_| true)) {
            let Expr::Unknown(other) = *model.expr(part) else { continue };
            let Unknown { role, domain, equation, .. } = model.unknown(other);
            let change = if other == id {
                one
            } else if *role == Role::Algebraic
                && *domain == model.unknown(id).domain
                && model.facts(*equation).order == 0
            {
                let equation = self.cells(*equation)?;
                let [by_this, by_other] = [id, other].map(|unknown| {
                    let seeds = Seeds::from_iter([(self.unknown(unknown), one)]);
                    self.graph.tangents(&[equation], &seeds)[0]
                });
                let ratio = self.graph.div(by_this, by_other);
                self.graph.neg(ratio)
            } else {
                continue;
            };
            if !self.graph.is_zero(change) {
                moves.insert(self.lower(part, &faces)?, change);
            }
        }
        Ok(moves)
    }

    /// Each `div` and `centred` along a line that an equation reads point by point, with its flux.
    fn transport_terms(&self, id: UnknownId, line: LineId) -> Vec<(ExprId, ExprId)> {
        use Expr::*;
        let model = self.model;
        let is_pointwise = |id| {
            model.facts(id).order > 0
                && matches!(model.expr(id), Unary(..) | Binary(..) | Cases(_) | Fallback(..))
        };
        let parts = model.parts(model.unknown(id).equation, is_pointwise).into_iter();
        let terms = parts.filter_map(|term| match model.expr(term) {
            Div(flux, along) => along.along(line).map(|_| (term, *flux)),
            Centred(flux) => model.facts(*flux).flux.along(line).map(|_| (term, *flux)),
            _ => None,
        });
        terms.collect()
    }

    /// A constant factor may have been merged into a user's own, so the seed goes beneath it.
    fn seed(&mut self, seeds: &mut Seeds, node: NodeId, change: NodeId) {
        match (self.graph.op(node), self.graph.operands(node)) {
            (Op::Binary(Binary::Mul), &[factor, rest]) if self.graph.value(factor).is_some() => {
                seeds.insert(rest, self.graph.div(change, factor))
            }
            _ => seeds.insert(node, change),
        };
    }

    /// A flux's slopes by the unknown and by its gradient, on the faces, where that gradient is 0.
    fn slopes(&mut self, transport: &Transport, flux: ExprId) -> Result<[NodeId; 2], Diagnostic> {
        let (model, faces) = (self.model, Place::on(transport.line, Site::Faces));
        let zero = self.graph.constant(0.0);
        let is_held =
            |id| transport.held.contains(&id) || matches!(model.expr(id), Expr::Upwind(..));
        let is_whole = |id| {
            use Expr::*;
            is_held(id)
                || model.facts(id).domain.along(transport.line).is_none()
                || !matches!(model.expr(id), Unary(..) | Binary(..) | Cases(_) | Fallback(..))
        };
        let (mut by_value, [mut by_gradient, mut flat]) =
            (transport.moves.clone(), <[Seeds; 2]>::default());
        for part in model.parts(flux, |id| !is_whole(id)) {
            if is_held(part) {
                let node = self.lower(part, &faces)?;
                by_value.insert(node, zero);
                by_gradient.insert(node, zero);
                flat.insert(node, node);
            } else if let Expr::Grad(field, _) = *model.expr(part) {
                let field = self.lower(field, &faces)?;
                let slope = self.graph.tangents(&[field], &transport.moves)[0];
                if slope != zero {
                    let node = self.lower(part, &faces)?;
                    by_value.insert(node, zero);
                    by_gradient.insert(node, slope);
                    flat.insert(node, zero);
                }
            }
        }
        let node = self.lower(flux, &faces)?;
        Ok([by_value, by_gradient].map(|seeds| {
            let slope = self.graph.tangents(&[node], &seeds);
            self.graph.substitute(&slope, &flat)[0]
        }))
    }
}
