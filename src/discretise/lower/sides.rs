//! Gradients and values on one side of a join.

use rustc_hash::FxHashMap;

use super::{Join, Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::language::{Edge, ExprId, Side};
use crate::symbolic::NodeId;

impl Lowering<'_> {
    /// The parts of the distance between the two cells' centres that lie on each side.
    pub(super) fn shares(&mut self, join: Join) -> Result<[NodeId; 2], Diagnostic> {
        let [before, after] = join.sides().map(|side| self.reach(side));
        let reaches = [before?, after?];
        let gap = self.graph.add(reaches[0], reaches[1]);
        Ok(reaches.map(|reach| self.graph.div(reach, gap)))
    }

    /// By the difference between the two cells.
    pub(super) fn plain_gradient(&mut self, field: ExprId, join: Join) -> Lowered {
        let (cells, axis) = (self.cells(field)?, self.axis(join.line));
        let varying = self.graph.varying_part(cells, axis);
        let [before, after] =
            join.sides().map(|side| self.graph.pick(varying, axis, self.mesh.cell_at(side)));
        let [first, second] = join.sides().map(|side| self.reach(side));
        let (rise, gap) = (self.graph.sub(after, before), self.graph.add(first?, second?));
        Ok(self.graph.div(rise, gap))
    }

    /// From the cells on one side alone, which needs no equation but is only of first order.
    fn inner_gradient(&mut self, field: ExprId, join: Join, side: Edge) -> Lowered {
        match self.mesh.cells(side.extent()).len() {
            1 => self.plain_gradient(field, join),
            _ => self.nearest_grad(field, side, &Place::default()),
        }
    }

    fn join_at(&self, side: Edge) -> Join {
        Join::at(self.model, side).expect("a side is that of a join")
    }

    /// The gradient of a field on one side, given those of the potentials.
    fn chained_gradient(&mut self, field: ExprId, side: Edge, gradients: &[NodeId]) -> Lowered {
        let (join, place) = (self.join_at(side), Place::on(side.line, Site::Join(side)));
        let continuity = self.continuity(join);
        let (own, mut kinks) = (continuity.potentials_in(field), FxHashMap::default());
        for (&potential, &gradient) in continuity.potentials.iter().zip(gradients) {
            if potential == field {
                return Ok(gradient);
            } else if own.contains(&potential) {
                let plain = self.plain_gradient(potential, join)?;
                kinks.insert(self.lower(potential, &place)?, self.graph.sub(gradient, plain));
            }
        }
        let (plain, value) = (self.plain_gradient(field, join)?, self.lower(field, &place)?);
        let kink = self.graph.tangents(&[value], &kinks)[0];
        Ok(self.graph.add(plain, kink))
    }

    /// In terms of the stand-ins of the join that is being solved.
    pub(super) fn unsolved_gradient(&mut self, field: ExprId, side: Edge) -> Lowered {
        let stand_ins = self.joins.unsolved.clone().unwrap_or_default();
        self.chained_gradient(field, side, &stand_ins)
    }

    pub(super) fn gradient_beside_join(&mut self, field: ExprId, side: Edge) -> Lowered {
        let join = self.join_at(side);
        let continuity = self.continuity(join);
        let is_fixed = |id: &ExprId| {
            continuity.fixed.iter().flatten().any(|&number| continuity.potentials[number] == *id)
        };
        let own = continuity.potentials_in(field);
        if own.is_empty() {
            return self.plain_gradient(field, join);
        }
        if own.iter().all(is_fixed) {
            self.solve(join)?;
            if let Some(gradients) = self.joins.gradients.get(&side).cloned() {
                return self.chained_gradient(field, side, &gradients);
            }
        }
        self.inner_gradient(field, join, side)
    }

    /// How much a potential changes from the cell to a join, in a region too short to extrapolate.
    pub(super) fn step_to_join(
        &mut self,
        id: ExprId,
        side: Edge,
    ) -> Result<Option<NodeId>, Diagnostic> {
        let join = Join::at(self.model, side).filter(|_| self.mesh.cells(side.extent()).len() == 1);
        if !join.is_some_and(|join| self.continuity(join).is_potential(id)) {
            return Ok(None);
        }
        let gradient = self.gradient_beside_join(id, side)?;
        self.step_along(gradient, side).map(Some)
    }

    /// The gradients of a potential that no balance fixes, with the kink that its cells show.
    pub(super) fn kinked_as_its_cells(
        &mut self,
        field: ExprId,
        join: Join,
    ) -> Result<[NodeId; 2], Diagnostic> {
        let plain = self.plain_gradient(field, join)?;
        let [before, after] = join.sides().map(|side| self.inner_gradient(field, join, side));
        let kink = self.graph.sub(after?, before?);
        let [first, second] = self.shares(join)?.map(|share| self.graph.mul(share, kink));
        Ok([self.graph.sub(plain, second), self.graph.add(plain, first)])
    }

    /// How much a field with this gradient changes from a cell's centre to the join beside it.
    pub(super) fn step_along(&mut self, gradient: NodeId, side: Edge) -> Lowered {
        let reach = self.reach(side)?;
        let step = self.graph.mul(gradient, reach);
        Ok(if side.side == Side::End { step } else { self.graph.neg(step) })
    }
}
