//! Neighbours along a counted axis, and parameters that are not one number.

use super::{Leaf, Lowered, Lowering, Place};
use crate::language::{Edge, ExprId, ParamId, Side};
use crate::symbolic::{Interval, NodeId, Rate};

impl Lowering<'_> {
    pub(super) fn beside(
        &mut self,
        [value, beyond]: [ExprId; 2],
        edge: Edge,
        place: &Place,
    ) -> Lowered {
        let (axis, all) = (self.axis(edge.line), self.mesh.cells(edge.extent()));
        let (value, beyond) = (self.lower(value, place)?, self.lower(beyond, place)?);
        if all.len() == 1 {
            return Ok(beyond);
        }
        let end = (Interval::point(self.mesh.cell_at(edge)), beyond);
        let pieces = match edge.side {
            Side::Start => {
                [end, (Interval::new(all.start + 1, all.end), self.graph.shift(value, axis, -1))]
            }
            Side::End => {
                [(Interval::new(all.start, all.end - 1), self.graph.shift(value, axis, 1)), end]
            }
        };
        Ok(self.graph.cases(axis, &pieces))
    }

    pub(super) fn varied(&mut self, id: ParamId, common: NodeId) -> NodeId {
        let (model, mesh) = (self.model, self.mesh);
        let parameter = model.parameter(id);
        let Some(variation) = &parameter.variation else { return common };
        let bounds = mesh.bounds(&model.members);
        let [weights, offsets] = [("weight", &variation.weights), ("offset", &variation.offsets)]
            .map(|(what, values)| {
                self.leaf(
                    &format!("{}.{what}#varied", parameter.name),
                    Rate::Setup,
                    bounds.clone(),
                    || {
                        let mut ordered = Vec::new();
                        bounds.for_each_point(|point| {
                            ordered.push(
                                values[model
                                    .member_at(|line| point.start(mesh.grid(line).axis) as usize)],
                            );
                        });
                        Leaf::Data(ordered)
                    },
                )
            });
        let share = self.graph.mul(weights, common);
        self.graph.add(share, offsets)
    }
}
