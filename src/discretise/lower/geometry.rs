//! Positions, widths and volumes, as expressions of the parameters.

use std::f64::consts::PI;

use super::{Leaf, Lowered, Lowering, Site};
use crate::diagnostic::Diagnostic;
use crate::discretise::mesh::Scheme;
use crate::discretise::spacing::Spaced;
use crate::discretise::spectral::Basis;
use crate::language::{Edge, Extent, LineId, Model, Patch, Side};
use crate::symbolic::{Axis, Binary, Bounds, Interval, NodeId, Rate};

/// The patches that may lie along or across a line.
pub fn patches_on(model: &Model, line: LineId) -> Vec<&Patch> {
    let is_placed = |patch: &Patch| {
        [patch.centre[0], patch.centre[1], patch.width].iter().all(|&e| model.evaluate(e).is_some())
    };
    // A plane that is lumped along one line has no patch ends, so the other stays evenly spaced.
    let is_resolved = |patch: &Patch| {
        patch.plane.iter().all(|e| model.line(e.line).geometry != crate::language::Geometry::Lumped)
    };
    let on_line =
        model.patches.iter().filter(|patch| patch.plane.iter().any(|extent| extent.line == line));
    on_line.filter(|patch| is_placed(patch) && is_resolved(patch)).collect()
}

impl Lowering<'_> {
    pub(super) fn axis(&self, line: LineId) -> Axis {
        self.mesh.grid(line).axis
    }

    pub(super) fn scheme(&self, line: LineId) -> Scheme {
        self.mesh.grid(line).scheme
    }

    fn region_length(&mut self, line: LineId, region: usize) -> Lowered {
        if !self.lengths.contains(&(line, region)) {
            self.lengths.push((line, region));
        }
        self.cells(self.model.line(line).regions[region].length)
    }

    fn total(&mut self, line: LineId, regions: std::ops::Range<usize>) -> Lowered {
        let zero = self.graph.constant(0.0);
        regions.into_iter().try_fold(zero, |sum, region| {
            self.region_length(line, region).map(|length| self.graph.add(sum, length))
        })
    }

    pub(super) fn length(&mut self, extent: Extent) -> Lowered {
        self.total(extent.line, extent.first..extent.last + 1)
    }

    pub(super) fn position(&mut self, edge: Edge) -> Lowered {
        let way = self.total(edge.line, 0..edge.region + usize::from(edge.side == Side::End))?;
        let Some(start) = self.model.line(edge.line).start else { return Ok(way) };
        self.cells(start).map(|start| self.graph.add(start, way))
    }

    /// Numbers along a line, or over two of its axes, that the mesh alone decides.
    pub(super) fn data(
        &mut self,
        line: LineId,
        what: &str,
        bounds: Bounds,
        values: impl FnOnce() -> Vec<f64>,
    ) -> NodeId {
        let name = format!("{}.{what}#{}", self.model.line(line).name, line.index());
        self.leaf(&name, Rate::Setup, bounds, || Leaf::Data(values()))
    }

    pub(super) fn basis(&self, line: LineId) -> impl Fn() -> Basis + use<> {
        let (points, power) = (
            self.mesh.cells(self.model.whole(line)).len(),
            self.model.line(line).geometry.area_power(),
        );
        move || Basis::new(points, power)
    }

    pub(super) fn spectral_data(
        &mut self,
        line: LineId,
        what: &str,
        part: fn(Basis) -> Vec<f64>,
    ) -> NodeId {
        let (basis, points) = (self.basis(line), self.mesh.cells(self.model.whole(line)));
        self.data(line, what, Bounds::default().with(self.axis(line), points), || part(basis()))
    }

    /// One node for each region of an extent. The last piece runs on by `extra` indices.
    fn by_region(
        &mut self,
        extent: Extent,
        extra: i32,
        mut piece: impl FnMut(&mut Self, Extent) -> Lowered,
    ) -> Lowered {
        let mut pieces = Vec::new();
        for region in extent.first..=extent.last {
            let region = Extent { first: region, last: region, ..extent };
            let mut cells = self.mesh.cells(region);
            cells.end += if region.last == extent.last { extra } else { 0 };
            pieces.push((cells, piece(self, region)?));
        }
        Ok(self.graph.cases(self.axis(extent.line), &pieces))
    }

    /// The position of every face of an extent of finite volumes.
    pub(super) fn faces(&mut self, extent: Extent) -> Lowered {
        let line = extent.line;
        let count = self.mesh.cells(self.model.whole(line)).end + 1;
        let all = Bounds::default().with(self.axis(line), Interval::new(0, count));
        if !self.is_graded(line) {
            let index = self.data(line, "index", all, || (0..count).map(f64::from).collect());
            return self.by_region(extent, 1, |this, region| {
                let steps = this.graph.plus(-f64::from(this.mesh.cells(region).start), index);
                let (start, width) =
                    (this.position(region.edge(Side::Start))?, this.widths(region)?);
                let distance = this.graph.mul(width, steps);
                Ok(this.graph.add(start, distance))
            });
        }
        self.spaced(extent, Spaced::Faces)
    }

    pub(super) fn is_graded(&self, line: LineId) -> bool {
        !patches_on(self.model, line).is_empty()
    }

    /// Positions on a line that is graded.
    fn spaced(&mut self, extent: Extent, points: Spaced) -> Lowered {
        let (line, patches) = (extent.line, patches_on(self.model, extent.line));
        let count =
            self.mesh.cells(self.model.whole(line)).end + i32::from(points == Spaced::Faces);
        let all = Bounds::default().with(self.axis(line), Interval::new(0, count));
        let stem = if points == Spaced::Faces { "spacing" } else { "nodes" };
        let own = |patch: &Patch| usize::from(patch.plane[1].line == line);
        let mut terms = vec![self.length(extent)?];
        for part in patches.iter().flat_map(|patch| [patch.centre[own(patch)], patch.width]) {
            terms.push(self.cells(part)?);
        }
        let zero = self.graph.constant(0.0);
        Ok(terms.into_iter().enumerate().fold(zero, |sum, (term, value)| {
            let name = format!("{}.{stem}{term}#{}", self.model.line(line).name, line.index());
            let weight =
                self.leaf(&name, Rate::Setup, all.clone(), || Leaf::Spacing { points, line, term });
            let part = self.graph.mul(value, weight);
            self.graph.add(sum, part)
        }))
    }

    /// Where each cell starts and ends.
    pub fn cell_ends(&mut self, extent: Extent) -> Result<[NodeId; 2], Diagnostic> {
        if self.scheme(extent.line) == Scheme::Lumped {
            return Ok([self.graph.constant(0.0), self.length(extent)?]);
        }
        let faces = self.faces(extent)?;
        Ok([faces, self.graph.shift(faces, self.axis(extent.line), 1)])
    }

    /// The width of each cell. Within one evenly spaced region it is a single number.
    pub(super) fn widths(&mut self, extent: Extent) -> Lowered {
        if self.is_graded(extent.line) {
            let [start, end] = self.cell_ends(extent)?;
            return Ok(self.graph.sub(end, start));
        }
        self.by_region(extent, 0, |this, region| {
            let length = this.length(region)?;
            Ok(this.graph.times(1.0 / this.mesh.cells(region).len() as f64, length))
        })
    }

    /// The distances from each cell's node to its start and to its end. The node is the centre, unless
    /// the line is graded.
    pub(super) fn halves(&mut self, extent: Extent) -> Result<[NodeId; 2], Diagnostic> {
        if !self.is_graded(extent.line) {
            let widths = self.widths(extent)?;
            return Ok([self.graph.times(0.5, widths); 2]);
        }
        let ([start, end], nodes) = (self.cell_ends(extent)?, self.spaced(extent, Spaced::Nodes)?);
        Ok([self.graph.sub(nodes, start), self.graph.sub(end, nodes)])
    }

    /// The distance from an edge to the node of the cell that touches it.
    pub(super) fn reach(&mut self, edge: Edge) -> Lowered {
        let (axis, cell) = (self.axis(edge.line), self.mesh.cell_at(edge));
        let half = self.halves(edge.extent())?[usize::from(edge.side == Side::End)];
        Ok(self.graph.pick(half, axis, cell))
    }

    /// The distance across each inner face, from node to node.
    pub(super) fn gaps(&mut self, extent: Extent) -> Lowered {
        let is_graded = self.is_graded(extent.line);
        let after =
            if is_graded { self.spaced(extent, Spaced::Nodes)? } else { self.widths(extent)? };
        let before = self.graph.shift(after, self.axis(extent.line), -1);
        Ok(if is_graded { self.graph.sub(after, before) } else { self.midway(before, after) })
    }

    /// The mean over each cell of what has one value from its start to its node, and another beyond.
    pub(super) fn over_cell(&mut self, [before, after]: [NodeId; 2], extent: Extent) -> Lowered {
        if !self.is_graded(extent.line) {
            return Ok(self.midway(before, after));
        }
        let ([_, to_end], widths) = (self.halves(extent)?, self.widths(extent)?);
        let share = self.graph.div(to_end, widths);
        Ok(self.graph.blend(before, after, share))
    }

    pub(super) fn midway(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == b {
            return a;
        }
        let sum = self.graph.add(a, b);
        self.graph.times(0.5, sum)
    }

    /// The position of each point at which a field has a value.
    pub fn points(&mut self, extent: Extent) -> Lowered {
        if self.scheme(extent.line) == Scheme::Spectral {
            let (radius, radii) = (
                self.length(extent)?,
                self.spectral_data(extent.line, "points", |basis| basis.radii),
            );
            return Ok(self.graph.mul(radius, radii));
        }
        let [start, end] = self.cell_ends(extent)?;
        Ok(self.midway(start, end))
    }

    pub(super) fn coordinate(&mut self, line: LineId, site: Option<Site>) -> Lowered {
        match site {
            Some(Site::Edge(edge) | Site::Join(edge)) => self.position(edge),
            Some(Site::Faces) if self.scheme(line) == Scheme::Volumes => {
                self.faces(self.model.whole(line))
            }
            _ => self.points(self.model.whole(line)),
        }
    }

    pub(super) fn raised(&mut self, base: NodeId, power: i32) -> NodeId {
        let power = self.graph.constant(f64::from(power));
        self.graph.binary(Binary::Pow, base, power)
    }

    /// The integral of r^p between two positions.
    fn between(&mut self, line: LineId, ends: [NodeId; 2]) -> NodeId {
        let power = self.model.line(line).geometry.area_power() + 1;
        let [inner, outer] = ends.map(|end| self.raised(end, power));
        let difference = self.graph.sub(outer, inner);
        self.graph.times(1.0 / f64::from(power), difference)
    }

    /// The size of each cell, without the factor 2π of a cylinder or 4π of a sphere.
    pub fn volumes(&mut self, extent: Extent) -> Lowered {
        let power = self.model.line(extent.line).geometry.area_power();
        match self.scheme(extent.line) {
            Scheme::Spectral => {
                let (radius, weights) = (
                    self.length(extent)?,
                    self.spectral_data(extent.line, "weights", |basis| basis.weights),
                );
                let scale = self.raised(radius, power + 1);
                Ok(self.graph.mul(scale, weights))
            }
            _ if power == 0 => self.widths(extent),
            _ => self.cell_ends(extent).map(|ends| self.between(extent.line, ends)),
        }
    }

    /// What `volumes` and `size` leave out.
    pub(super) fn angle(&self, line: LineId) -> f64 {
        [1.0, 2.0 * PI, 4.0 * PI][self.model.line(line).geometry.area_power() as usize]
    }

    /// The size of an edge: 1 on a straight line, and else a circumference or a sphere's surface.
    pub(super) fn area(&mut self, edge: Edge) -> Lowered {
        let power = self.model.line(edge.line).geometry.area_power();
        if power == 0 {
            return Ok(self.graph.constant(1.0));
        }
        let radius = self.position(edge)?;
        let raised = self.raised(radius, power);
        Ok(self.graph.times(self.angle(edge.line), raised))
    }

    /// The sum of the `volumes`.
    pub(super) fn size(&mut self, extent: Extent) -> Lowered {
        if self.model.line(extent.line).geometry.area_power() == 0 {
            return self.length(extent);
        }
        let [start, end] = extent.edges();
        let ends = [self.position(start)?, self.position(end)?];
        Ok(self.between(extent.line, ends))
    }
}
