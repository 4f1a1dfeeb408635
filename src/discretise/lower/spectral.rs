//! `grad` and `div` along an axis that has the spectral method, where each is a small dense matrix.

use super::{Lowered, Lowering, Place};
use crate::discretise::spectral::Basis;
use crate::language::{ExprId, Extent, Side};
use crate::symbolic::{Axis, Binary, Bounds, Interval, NodeId, Op, View};

/// A name, and the rows.
type Matrix = (&'static str, fn(Basis) -> Vec<Vec<f64>>);

const GRADIENT: Matrix = ("gradient", |basis| basis.gradient);
const DIVERGENCE: Matrix = ("divergence", |basis| basis.divergence);
const LAPLACIAN: Matrix = ("laplacian", |basis| basis.laplacian());

impl Lowering<'_> {
    /// A given surface value acts weakly, through the step from the last point to it.
    pub(super) fn spectral_grad(
        &mut self,
        field: ExprId,
        extent: Extent,
        place: &Place,
    ) -> Lowered {
        let (surface, cells) = (extent.edge(Side::End), self.lower(field, place)?);
        let values = self.graph.varying_part(cells, self.axis(extent.line));
        let inside = self.product(extent, GRADIENT, values);
        self.made.gradients.insert(inside, values);
        let is_held = self.model.facts(field).reads_unknowns && self.is_given(field, surface);
        let step =
            if is_held { self.step_to(field, surface, place)? } else { self.graph.constant(0.0) };
        self.with_surface(extent, inside, step)
    }

    /// Where the flux is a gradient times what is the same all along the axis, one product does for two.
    pub(super) fn spectral_div(
        &mut self,
        extent: Extent,
        flux: NodeId,
        leaving: NodeId,
    ) -> Lowered {
        let core = self.without_factors(flux, self.axis(extent.line));
        let inside = match self.made.gradients.get(&core).copied() {
            Some(values) if matches!(self.graph.op(core), Op::Sum(axis, _) if axis == self.mesh.grid(extent.line).dummy()) =>
            {
                let laplacian = self.product(extent, LAPLACIAN, values);
                self.rescaled(flux, self.axis(extent.line), laplacian)
            }
            _ => self.product(extent, DIVERGENCE, flux),
        };
        self.with_surface(extent, inside, leaving)
    }

    /// Which operand a node is a multiple of, by a factor that is the same all along `axis`.
    fn multiplied(&self, node: NodeId, axis: Axis) -> Option<usize> {
        let varies = |operand: &NodeId| self.graph.axes(*operand).has(axis);
        match (self.graph.op(node), self.graph.operands(node)) {
            (Op::Binary(Binary::Mul | Binary::Div), [a, b]) if varies(a) && !varies(b) => Some(0),
            (Op::Binary(Binary::Mul), [a, b]) if !varies(a) && varies(b) => Some(1),
            _ => None,
        }
    }

    fn without_factors(&self, mut node: NodeId, axis: Axis) -> NodeId {
        while let Some(operand) = self.multiplied(node, axis) {
            node = self.graph.operands(node)[operand];
        }
        node
    }

    /// `core` times the factors that [`Self::without_factors`] takes off `node`.
    fn rescaled(&mut self, mut node: NodeId, axis: Axis, mut core: NodeId) -> NodeId {
        while let Some(operand) = self.multiplied(node, axis) {
            let operands = self.graph.operands(node);
            let (inner, factor) = (operands[operand], operands[1 - operand]);
            (node, core) = (inner, self.graph.apply(self.graph.op(node), &[core, factor]));
        }
        core
    }

    /// On the unit sphere or cylinder.
    fn product(&mut self, extent: Extent, (name, rows): Matrix, values: NodeId) -> NodeId {
        let (grid, points, basis) =
            (self.mesh.grid(extent.line), self.mesh.cells(extent), self.basis(extent.line));
        let (axis, dummy) = (grid.axis, grid.dummy());
        let square = Bounds::default().with(dummy, points).with(axis, points);
        let matrix = self.data(extent.line, name, square, || {
            let rows = rows(basis());
            (0..rows.len()).flat_map(|j| rows.iter().map(move |row| row[j])).collect()
        });
        let values = self.graph.view(View::Rename { from: axis, to: dummy }, values);
        let products = self.graph.mul(matrix, values);
        self.graph.sum(products, dummy, points)
    }

    /// `inside`, with `at_surface` over the last weight added at the last point, all over the radius.
    fn with_surface(&mut self, extent: Extent, inside: NodeId, at_surface: NodeId) -> Lowered {
        let (axis, last) = (self.axis(extent.line), self.mesh.cells(extent).end - 1);
        let weights = self.spectral_data(extent.line, "weights", |basis| basis.weights);
        let (weight, zero) = (self.graph.pick(weights, axis, last), self.graph.constant(0.0));
        let lifted = self.graph.div(at_surface, weight);
        let lifted = self
            .graph
            .cases(axis, &[(Interval::new(0, last), zero), (Interval::point(last), lifted)]);
        let (total, radius) = (self.graph.add(inside, lifted), self.length(extent)?);
        Ok(self.graph.div(total, radius))
    }
}
