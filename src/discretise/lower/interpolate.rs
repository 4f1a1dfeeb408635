//! Brings fields from the cells to faces and edges.

use super::{Join, Lowered, Lowering, Place, Site};
use crate::discretise::mesh::Scheme;
use crate::language::{Edge, ExprId, Extent, LineId, Side};
use crate::symbolic::{Interval, NodeId};

impl Lowering<'_> {
    pub(super) fn extent_of(&self, id: ExprId, line: LineId) -> Extent {
        self.model.facts(id).domain.along(line).unwrap_or(self.model.whole(line))
    }

    /// A field that is defined in the cells, brought to the place's site on `line`.
    pub(super) fn resampled(&mut self, id: ExprId, place: &Place, line: LineId) -> Lowered {
        let rest = place.without(line);
        let cells = self.lower(id, &rest)?;
        match place.site(line) {
            None => Ok(cells),
            Some(Site::Edge(edge)) => match self.step_to_join(id, edge)? {
                Some(step) => {
                    let step = self.moved(step, id, &rest)?;
                    let own = self.graph.pick(cells, self.axis(line), self.mesh.cell_at(edge));
                    Ok(self.graph.add(own, step))
                }
                None => self.brought(cells, id, line, Site::Edge(edge)),
            },
            Some(site) => self.brought(cells, id, line, site),
        }
    }

    /// Values in the cells of the lines of `place`, brought to its sites. They extend as `id` does.
    pub(super) fn moved(&mut self, cells: NodeId, id: ExprId, place: &Place) -> Lowered {
        place.sites.iter().try_fold(cells, |node, &(line, site)| self.brought(node, id, line, site))
    }

    fn brought(&mut self, cells: NodeId, id: ExprId, line: LineId, site: Site) -> Lowered {
        let axis = self.axis(line);
        match site {
            _ if !self.graph.axes(cells).has(axis) => Ok(cells),
            Site::Edge(edge) => self.extrapolated(cells, edge),
            Site::Faces if self.scheme(line) == Scheme::Volumes => {
                let before = self.graph.shift(cells, axis, -1);
                let weight = self.share_before(self.extent_of(id, line))?;
                Ok(self.graph.blend(before, cells, weight))
            }
            Site::Faces => Ok(cells),
            Site::Join(edge) => {
                let own =
                    |this: &mut Self, edge| this.graph.pick(cells, axis, this.mesh.cell_at(edge));
                let join = Join::at(self.model, edge);
                // What may jump keeps its cell's value: extrapolation could take it past a limit.
                let Some(join) = join.filter(|&join| self.continuity(join).is_potential(id)) else {
                    return Ok(own(self, edge));
                };
                let ([before, after], [weight, _]) =
                    (join.sides().map(|side| own(self, side)), self.shares(join)?);
                Ok(self.graph.blend(before, after, weight))
            }
        }
    }

    /// The part of the gap across each face that lies in the cell before it.
    fn share_before(&mut self, extent: Extent) -> Lowered {
        let (widths, gaps) = (self.widths(extent)?, self.gaps(extent)?);
        if widths == gaps {
            return Ok(self.graph.constant(0.5));
        }
        let [_, to_end] = self.halves(extent)?;
        let before = self.graph.shift(to_end, self.axis(extent.line), -1);
        Ok(self.graph.div(before, gaps))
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
                let beyond = if self.is_graded(edge.line) {
                    let (reach, gaps) = (self.reach(edge)?, self.gaps(edge.extent())?);
                    let gap = self.graph.pick(gaps, axis, face);
                    self.graph.div(reach, gap)
                } else {
                    self.graph.constant(0.5)
                };
                let weight = self.graph.neg(beyond);
                Ok(self.graph.blend(last, inner, weight))
            }
            _ => Ok(last),
        }
    }

    pub(super) fn cases(&mut self, pieces: &[(Extent, ExprId)], place: &Place) -> Lowered {
        let line = pieces[0].0.line;
        let (axis, mut lowered) = (self.axis(line), Vec::new());
        match place.site(line) {
            Some(Site::Edge(edge) | Site::Join(edge)) => {
                let piece = pieces.iter().find(|(extent, _)| extent.covers(edge.extent()));
                return self.lower(piece.unwrap_or(&pieces[0]).1, place);
            }
            Some(Site::Faces) if self.scheme(line) == Scheme::Volumes => {
                for &(extent, value) in pieces {
                    let (cells, mut last) = (self.mesh.cells(extent), self.graph.constant(1.0));
                    if cells.len() > 1 {
                        let inner = self.lower(value, place)?;
                        lowered.push((Interval::new(cells.start + 1, cells.end), inner));
                        last = if self.graph.axes(inner).has(axis) { last } else { inner };
                    }
                    // It has no one value on a join. Whoever reads it there has the sides' instead.
                    lowered.push((Interval::point(cells.end), last));
                }
            }
            _ => {
                for &(extent, value) in pieces {
                    lowered.push((self.mesh.cells(extent), self.lower(value, place)?));
                }
            }
        }
        Ok(self.graph.cases(axis, &lowered))
    }
}
