//! `grad`, `div` and integrals, for finite volumes and for the spectral method.

use super::{Join, Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::discretise::mesh::Scheme;
use crate::language::{Domain, Edge, Expr, ExprId, Extent, Side};
use crate::symbolic::{Interval, NodeId};

impl Lowering<'_> {
    pub(super) fn grad(&mut self, field: ExprId, along: &Domain, place: &Place) -> Lowered {
        let component =
            place.sites.iter().rev().find_map(|&(line, site)| Some((along.along(line)?, site)));
        let (extent, site) = component.ok_or_else(|| {
            Diagnostic::error("the gradient of this is needed where it has no value")
                .at(&self.model.facts(field).span, "")
                .note("a gradient lives on the faces across its own axis")
        })?;
        let place = place.without(extent.line);
        let (axis, cells) = (self.axis(extent.line), self.mesh.cells(extent));
        let is_inside = |edge: Edge| !extent.edges().contains(&edge);
        match (self.scheme(extent.line), site) {
            (_, Site::Edge(edge)) if self.model.is_centre(edge) => Ok(self.graph.constant(0.0)),
            (Scheme::Spectral, Site::Faces) => self.spectral_grad(field, extent, &place),
            (Scheme::Spectral, _) => self
                .spectral_grad(field, extent, &place)
                .map(|all| self.graph.pick(all, axis, cells.end - 1)),
            (_, Site::Faces) => self.inner_grad(field, extent, &place),
            (_, Site::Join(edge)) => {
                let gradient = self.unsolved_gradient(field, edge)?;
                self.moved(gradient, field, &place)
            }
            (_, Site::Edge(edge)) if is_inside(edge) => {
                let gradient = self.gradient_beside_join(field, edge)?;
                self.moved(gradient, field, &place)
            }
            (_, Site::Edge(edge)) if self.is_given(field, edge) || cells.len() == 1 => {
                let (step, reach) = (self.step_to(field, edge, &place)?, self.reach(edge)?);
                let reach = if edge.side == Side::End { reach } else { self.graph.neg(reach) };
                Ok(self.graph.div(step, reach))
            }
            (_, Site::Edge(edge)) if self.mesh.cells(edge.extent()).len() == 1 => {
                let [start, end] = edge.extent().edges();
                let inner = if edge == start { end } else { start };
                let gradient = self.gradient_beside_join(field, inner)?;
                self.moved(gradient, field, &place)
            }
            (_, Site::Edge(edge)) => self.nearest_grad(field, edge, &place),
        }
    }

    /// On the first face inside the edge's region, which must have one.
    pub(super) fn nearest_grad(&mut self, field: ExprId, edge: Edge, place: &Place) -> Lowered {
        let cells = self.mesh.cells(edge.extent());
        let nearest = if edge.side == Side::Start { cells.start + 1 } else { cells.end - 1 };
        let all = self.inner_grad(field, edge.extent(), place)?;
        Ok(self.graph.pick(all, self.axis(edge.line), nearest))
    }

    /// Whether a field's value on an edge is known better than by extrapolation.
    pub(super) fn is_given(&self, field: ExprId, edge: Edge) -> bool {
        let model = self.model;
        let parts = model.parts(field, |id| model.facts(id).domain.along(edge.line).is_some());
        let mut conditions = parts.iter().flat_map(|&part| model.conditions_on(part));
        !model.facts(field).reads_unknowns
            || conditions.any(|condition| model.edges_of(&condition.boundary).contains(&edge))
    }

    /// The change in a field from the last point to the edge.
    pub(super) fn step_to(&mut self, field: ExprId, edge: Edge, place: &Place) -> Lowered {
        let (outer, cells) = (self.lower(field, &place.at(edge))?, self.lower(field, place)?);
        let inner = self.graph.pick(cells, self.axis(edge.line), self.mesh.cell_at(edge));
        Ok(self.graph.sub(outer, inner))
    }

    fn inner_grad(&mut self, field: ExprId, extent: Extent, place: &Place) -> Lowered {
        let (axis, cells) = (self.axis(extent.line), self.lower(field, place)?);
        let after = self.graph.varying_part(cells, axis);
        let (before, gaps) = (self.graph.shift(after, axis, -1), self.gaps(extent)?);
        let rise = self.graph.sub(after, before);
        Ok(self.graph.div(rise, gaps))
    }

    /// A flux times the area's power `power` of the position, on the faces before and after each
    /// cell. `inside` gives it on the faces between the cells.
    fn across_cells(
        &mut self,
        flux: ExprId,
        extent: Extent,
        power: i32,
        inside: impl FnOnce(&mut Self) -> Lowered,
    ) -> Result<[NodeId; 2], Diagnostic> {
        let (line, cells) = (extent.line, self.mesh.cells(extent));
        let times_area = |this: &mut Self, value: NodeId, site: Site| -> Lowered {
            if power == 0 {
                return Ok(value);
            }
            let position = this.coordinate(line, Some(site))?;
            let area = this.raised(position, power);
            Ok(this.graph.mul(area, value))
        };
        let [start, end] = extent.edges().map(|edge| {
            if self.model.is_centre(edge) {
                return Ok(self.graph.constant(0.0));
            }
            let value = self.lower(flux, &Place::default().at(edge))?;
            times_area(self, value, Site::Edge(edge))
        });
        if cells.len() == 1 {
            return Ok([start?, end?]);
        }
        let inner = inside(self).and_then(|value| times_area(self, value, Site::Faces))?;
        let inner = (Interval::new(cells.start + 1, cells.end), inner);
        let all = self.graph.cases(
            self.axis(line),
            &[(Interval::point(cells.start), start?), inner, (Interval::point(cells.end), end?)],
        );
        Ok([all, self.graph.shift(all, self.axis(line), 1)])
    }

    pub(super) fn div(&mut self, flux: ExprId, along: &Domain) -> Lowered {
        let mut total = self.graph.constant(0.0);
        for extent in along.iter() {
            let part = if self.scheme(extent.line) == Scheme::Spectral {
                let inside = self.lower(flux, &Place::default().with(extent.line, Site::Faces))?;
                let leaving = self.lower(flux, &Place::default().at(extent.edge(Side::End)))?;
                self.spectral_div(extent, inside, leaving)?
            } else {
                let power = self.model.line(extent.line).geometry.area_power();
                let [entering, leaving] =
                    self.across_cells(flux, extent, power, |this| this.passing(flux, extent))?;
                let (net, volumes) = (self.graph.sub(leaving, entering), self.volumes(extent)?);
                self.graph.div(net, volumes)
            };
            total = self.graph.add(total, part);
        }
        Ok(total)
    }

    /// Each cell takes the flux on its own side of a join. That makes no difference to an integral
    /// `over` both sides, if the flux is linear in the gradients.
    pub(super) fn centred(&mut self, flux: ExprId, over: Option<Extent>) -> Lowered {
        let mut total = self.graph.constant(0.0);
        for extent in self.model.facts(flux).flux.iter() {
            let on_faces = |this: &mut Self| this.lower(flux, &Place::on(extent.line, Site::Faces));
            if self.scheme(extent.line) == Scheme::Spectral {
                total = on_faces(self).map(|part| self.graph.add(total, part))?;
                continue;
            }
            let breaks = Join::within(extent).filter(|&join| {
                let behaviour = self.continuity(join).behaviour(flux);
                let is_summed = over.is_some_and(|over| over.covers(join.extent()));
                !(behaviour.is_continuous() || (is_summed && behaviour.is_averaged_exactly()))
            });
            let lasts: Vec<_> = breaks.map(|join| join.before).chain([extent.last]).collect();
            let (mut pieces, mut first) = (Vec::new(), extent.first);
            for last in lasts {
                let stretch = Extent { first, last, ..extent };
                let [before, after] = self.across_cells(flux, stretch, 0, on_faces)?;
                pieces.push((self.mesh.cells(stretch), self.over_cell([before, after], stretch)?));
                first = last + 1;
            }
            let part = self.graph.cases(self.axis(extent.line), &pieces);
            total = self.graph.add(total, part);
        }
        Ok(total)
    }

    pub(super) fn integrand(&mut self, field: ExprId, over: Extent, place: &Place) -> Lowered {
        match *self.model.expr(field) {
            Expr::Centred(flux) if over.first < over.last && place.sites.is_empty() => {
                self.centred(flux, Some(over))
            }
            _ => self.lower(field, place),
        }
    }

    pub(super) fn mean(&mut self, field: NodeId, extent: Extent) -> Lowered {
        let axis = self.axis(extent.line);
        if !self.graph.axes(field).has(axis) {
            return Ok(field);
        }
        let (volumes, size) = (self.volumes(extent)?, self.size(extent)?);
        let weights = self.graph.div(volumes, size);
        let parts = self.graph.mul(weights, field);
        Ok(self.graph.sum(parts, axis, self.mesh.cells(extent)))
    }

    pub(super) fn integral(&mut self, field: NodeId, extent: Extent) -> Lowered {
        let axis = self.axis(extent.line);
        if self.model.count(extent.line).is_some() && self.graph.axes(field).has(axis) {
            return Ok(self.graph.sum(field, axis, self.mesh.cells(extent)));
        }
        let (mean, size) = (self.mean(field, extent)?, self.size(extent)?);
        let size = self.graph.times(self.angle(extent.line), size);
        Ok(self.graph.mul(size, mean))
    }
}
