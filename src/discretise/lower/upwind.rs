//! Advection that cannot overshoot: each face carries what is in the cell upstream of it.

use super::{Join, Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::discretise::mesh::Scheme;
use crate::language::{Edge, ExprId, Side};
use crate::symbolic::NodeId;

impl Lowering<'_> {
    pub(super) fn upwind(
        &mut self,
        id: ExprId,
        operands @ [velocity, field]: [ExprId; 2],
        place: &Place,
    ) -> Lowered {
        let between = place.sites.iter().find(|(_, site)| !matches!(site, Site::Edge(_)));
        let Some(&(line, site)) = between.or(place.sites.last()) else {
            let (velocity, field) = (self.lower(velocity, place)?, self.lower(field, place)?);
            return Ok(self.graph.mul(velocity, field));
        };
        if self.scheme(line) == Scheme::Spectral {
            let name = &self.model.line(line).name;
            return Err(Diagnostic::error("`upwind` needs finite volumes")
                .at(&self.model.facts(id).span, "")
                .help(format!("give `{name}` a mesh that is not spectral")));
        }
        let extent = self.extent_of(id, line);
        match site {
            Site::Edge(edge) | Site::Join(edge) => {
                match Join::within(extent).find(|join| join.sides().contains(&edge)) {
                    Some(join) => self.upwind_on_join(operands, join, place),
                    None => self.upwind_on_edge(id, operands, edge, place),
                }
            }
            Site::Faces => {
                let speed = self.lower(velocity, place)?;
                let after = self.lower(field, &place.without(line))?;
                let before = self.graph.shift(after, self.axis(line), -1);
                let faces = self.carried([speed; 2], [before, after]);
                let is_field = self.model.facts(velocity).flux.is_empty();
                let jumps = |join: &Join| is_field && self.behaviour(velocity, &[*join]).jumps;
                let joins: Vec<_> = Join::within(extent).filter(jumps).collect();
                self.with_joins(faces, extent, &joins, |this, join| {
                    this.upwind_on_join(operands, join, place)
                })
            }
        }
    }

    /// What flows forward from the first side, and backward from the second.
    fn carried(&mut self, velocities: [NodeId; 2], [before, after]: [NodeId; 2]) -> NodeId {
        let [forward, not_backward] = velocities.map(|it| self.graph.at_least(0.0, it));
        // As a difference, so that the slope by a velocity of 0 is not lost.
        let backward = self.graph.sub(velocities[1], not_backward);
        let (first, second) = (self.graph.mul(forward, before), self.graph.mul(backward, after));
        self.graph.add(first, second)
    }

    /// A field of velocities may jump, and each side gives what it sends toward the other.
    fn upwind_on_join(
        &mut self,
        [velocity, field]: [ExprId; 2],
        join: Join,
        place: &Place,
    ) -> Lowered {
        let is_field = self.model.facts(velocity).flux.is_empty();
        let [before, after] = join.sides().map(|side| match is_field {
            true => self.lower(velocity, &place.with(join.line, Site::Join(side))),
            false => self.lower(velocity, place),
        });
        let (cells, axis) = (self.lower(field, &place.without(join.line))?, self.axis(join.line));
        let values = join.sides().map(|side| self.graph.pick(cells, axis, self.mesh.cell_at(side)));
        Ok(self.carried([before?, after?], values))
    }

    fn upwind_on_edge(
        &mut self,
        id: ExprId,
        [velocity, field]: [ExprId; 2],
        edge: Edge,
        place: &Place,
    ) -> Lowered {
        let (speed, axis) = (self.lower(velocity, place)?, self.axis(edge.line));
        let cells = self.lower(field, &place.without(edge.line))?;
        let inside = self.graph.pick(cells, axis, self.mesh.cell_at(edge));
        let outside = if self.is_given(field, edge) {
            self.lower(field, place)?
        } else {
            if self.model.facts(field).domain.along(edge.line).is_some() && place.sites.len() == 1 {
                let inward = if edge.side == Side::Start { speed } else { self.graph.neg(speed) };
                self.inflows.extend(self.joins.unsolved.is_none().then_some((id, edge, inward)));
            }
            inside
        };
        let values = if edge.side == Side::Start { [outside, inside] } else { [inside, outside] };
        Ok(self.carried([speed; 2], values))
    }
}
