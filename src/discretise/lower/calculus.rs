//! `grad`, `div`, integrals and interpolation, for finite volumes and for the spectral method.

use std::f64::consts::PI;

use super::{Lowered, Lowering, Place, Site};
use crate::discretise::mesh::Scheme;

use crate::language::{Domain, Edge, Expr, ExprId, Extent, LineId, Side};
use crate::symbolic::{Binary, Interval, NodeId};

impl Lowering<'_> {
    fn extent_of(&self, id: ExprId, line: LineId) -> Extent {
        self.model.facts(id).domain.along(line).unwrap_or(self.model.whole(line))
    }

    /// A field that is defined in the cells, brought to the place's site on `line`.
    pub(super) fn resampled(&mut self, id: ExprId, place: &Place, line: LineId) -> Lowered {
        let cells = self.lower(id, &place.without(line))?;
        match (place.site(line), self.scheme(line)) {
            _ if !self.graph.axes(cells).has(self.axis(line)) => Ok(cells),
            (Some(Site::Edge(edge)), _) => self.extrapolated(cells, edge),
            (Some(Site::Faces), Scheme::Volumes) => {
                let extent = self.extent_of(id, line);
                let (before, weight) =
                    (self.graph.shift(cells, self.axis(line), -1), self.share_before(extent)?);
                Ok(self.graph.blend(before, cells, weight))
            }
            _ => Ok(cells),
        }
    }

    /// The part of the gap across each face that lies in the cell before it.
    fn share_before(&mut self, extent: Extent) -> Lowered {
        let (widths, gaps) = (self.widths(extent)?, self.gaps(extent)?);
        if widths == gaps {
            return Ok(self.graph.constant(0.5));
        }
        let before = self.graph.shift(widths, self.axis(extent.line), -1);
        let half = self.graph.times(0.5, before);
        Ok(self.graph.div(half, gaps))
    }

    /// From inside the edge's own region only, since a field may have a kink between regions.
    fn extrapolated(&mut self, cells: NodeId, edge: Edge) -> Lowered {
        let (axis, all) = (self.axis(edge.line), self.mesh.cells(edge.extent()));
        let last = self.graph.pick(cells, axis, self.mesh.cell_at(edge));
        match (self.scheme(edge.line), edge.side) {
            (Scheme::Spectral, Side::Start) => {
                let weights = self.spectral_data(edge.line, "centre", |basis| basis.centre);
                let parts = self.graph.mul(weights, cells);
                Ok(self.graph.sum(parts, axis, all))
            }
            (Scheme::Volumes, side) if all.len() > 1 => {
                let (inward, face) =
                    if side == Side::Start { (1, all.start + 1) } else { (-1, all.end - 1) };
                let inner = self.graph.pick(cells, axis, self.mesh.cell_at(edge) + inward);
                let before = self.share_before(edge.extent())?;
                let before = self.graph.pick(before, axis, face);
                let weight = if side == Side::Start {
                    self.graph.neg(before)
                } else {
                    self.graph.plus(-1.0, before)
                };
                Ok(self.graph.blend(last, inner, weight))
            }
            _ => Ok(last),
        }
    }

    pub(super) fn cases(
        &mut self,
        id: ExprId,
        pieces: &[(Extent, ExprId)],
        place: &Place,
    ) -> Lowered {
        let line = pieces[0].0.line;
        match place.site(line) {
            Some(Site::Faces) => self.resampled(id, place, line),
            Some(Site::Edge(edge)) => {
                let piece = pieces.iter().find(|(extent, _)| extent.covers(edge.extent()));
                self.lower(piece.unwrap_or(&pieces[0]).1, place)
            }
            None => {
                let lowered = pieces.iter().map(|&(extent, value)| {
                    Ok((self.mesh.cells(extent), self.lower(value, place)?))
                });
                let lowered = lowered.collect::<Result<Vec<_>, _>>()?;
                Ok(self.graph.cases(self.axis(line), &lowered))
            }
        }
    }

    /// A factor of a flux. One that is given region by region may jump, and so crosses a face as a
    /// conductance does: by its harmonic mean, weighted by distance. That keeps second order.
    pub(super) fn coefficient(&mut self, field: ExprId, place: &Place) -> Lowered {
        let model = self.model;
        let Some(&(line, Site::Faces)) = place.sites.last() else {
            return self.lower(field, place);
        };
        let varies = |id| model.facts(id).domain.along(line).is_some();
        let is_piecewise =
            |id| matches!(model.expr(id), Expr::Cases(pieces) if pieces[0].0.line == line);
        if !model.parts(field, varies).into_iter().any(is_piecewise) {
            return self.lower(field, place);
        }
        match *model.expr(field) {
            Expr::Binary(op @ (Binary::Mul | Binary::Div), a, b) if a != b => {
                let (a, b) = (self.coefficient(a, place)?, self.coefficient(b, place)?);
                Ok(self.graph.binary(op, a, b))
            }
            _ => {
                let cells = self.lower(field, &place.without(line))?;
                let after = self.graph.reciprocal(cells);
                let before = self.graph.shift(after, self.axis(line), -1);
                let share = self.share_before(self.extent_of(field, line))?;
                let (one, first) = (self.graph.constant(1.0), self.graph.mul(share, before));
                let rest = self.graph.sub(one, share);
                let second = self.graph.mul(rest, after);
                let resistance = self.graph.add(first, second);
                Ok(self.graph.reciprocal(resistance))
            }
        }
    }

    pub(super) fn grad(&mut self, field: ExprId, along: &Domain, place: &Place) -> Lowered {
        let component =
            place.sites.iter().rev().find_map(|&(line, site)| Some((along.along(line)?, site)));
        let (extent, site) = component.ok_or_else(|| {
            crate::diagnostic::Diagnostic::error(
                "the gradient of this is needed where it has no value",
            )
            .at(&self.model.facts(field).span, "")
            .note("a gradient lives on the faces across its own axis")
        })?;
        let place = place.without(extent.line);
        let (axis, cells) = (self.axis(extent.line), self.mesh.cells(extent));
        match (self.scheme(extent.line), site) {
            (_, Site::Edge(edge)) if self.model.is_centre(edge) => Ok(self.graph.constant(0.0)),
            (Scheme::Spectral, Site::Faces) => self.spectral_grad(field, extent, &place),
            (Scheme::Spectral, Site::Edge(_)) => self
                .spectral_grad(field, extent, &place)
                .map(|all| self.graph.pick(all, axis, cells.end - 1)),
            (_, Site::Faces) => self.inner_grad(field, extent, &place),
            (_, Site::Edge(edge)) if self.is_given(field, edge) || cells.len() == 1 => {
                let (step, widths) =
                    (self.step_to(field, edge, &place)?, self.widths(edge.extent())?);
                let width = self.graph.pick(widths, axis, self.mesh.cell_at(edge));
                let reach =
                    self.graph.times(if edge.side == Side::End { 0.5 } else { -0.5 }, width);
                Ok(self.graph.div(step, reach))
            }
            (_, Site::Edge(edge)) => {
                let nearest =
                    if edge.side == Side::Start { cells.start + 1 } else { cells.end - 1 };
                self.inner_grad(field, extent, &place)
                    .map(|all| self.graph.pick(all, axis, nearest))
            }
        }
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

    /// A flux times the area's power `power` of the position, on the faces before and after each cell.
    fn across_cells(
        &mut self,
        flux: ExprId,
        extent: Extent,
        power: i32,
    ) -> Result<[NodeId; 2], crate::diagnostic::Diagnostic> {
        let (line, cells) = (extent.line, self.mesh.cells(extent));
        let mut through = |site: Site| {
            if matches!(site, Site::Edge(edge) if self.model.is_centre(edge)) {
                return Ok(self.graph.constant(0.0));
            }
            let value = self.lower(flux, &Place::default().with(line, site))?;
            if power == 0 {
                return Ok(value);
            }
            let position = self.coordinate(line, Some(site))?;
            let area = self.raised(position, power);
            Ok(self.graph.mul(area, value))
        };
        let [start, end] = extent.edges().map(|edge| through(Site::Edge(edge)));
        if cells.len() == 1 {
            return Ok([start?, end?]);
        }
        let inner = (Interval::new(cells.start + 1, cells.end), through(Site::Faces)?);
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
                let [entering, leaving] = self.across_cells(
                    flux,
                    extent,
                    self.model.line(extent.line).geometry.area_power(),
                )?;
                let (net, volumes) = (self.graph.sub(leaving, entering), self.volumes(extent)?);
                self.graph.div(net, volumes)
            };
            total = self.graph.add(total, part);
        }
        Ok(total)
    }

    pub(super) fn centred(&mut self, flux: ExprId) -> Lowered {
        let mut total = self.graph.constant(0.0);
        for extent in self.model.facts(flux).flux.iter() {
            let part = match self.scheme(extent.line) {
                Scheme::Spectral => {
                    self.lower(flux, &Place::default().with(extent.line, Site::Faces))?
                }
                _ => self
                    .across_cells(flux, extent, 0)
                    .map(|[before, after]| self.midway(before, after))?,
            };
            total = self.graph.add(total, part);
        }
        Ok(total)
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
        let angle =
            [1.0, 2.0 * PI, 4.0 * PI][self.model.line(extent.line).geometry.area_power() as usize];
        let (mean, size) = (self.mean(field, extent)?, self.size(extent)?);
        let size = self.graph.times(angle, size);
        Ok(self.graph.mul(size, mean))
    }
}
