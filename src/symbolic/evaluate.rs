//! Evaluates a graph directly, keeping every node's values. It is slow, and serves to explain.

use rustc_hash::FxHashMap;

use super::{Bounds, Graph, NodeId, Op};

pub struct Values {
    arrays: FxHashMap<NodeId, (Bounds, Vec<f64>)>,
}

impl Values {
    /// `read` gives one element of the array that a node reads.
    pub fn of(
        graph: &Graph,
        root: NodeId,
        bounds: &Bounds,
        read: impl Fn(NodeId, &Bounds) -> f64,
    ) -> Self {
        let mut this = Self { arrays: FxHashMap::default() };
        for (node, bounds) in graph.demand([(root, bounds)], |_| false) {
            let mut values = Vec::with_capacity(bounds.size());
            bounds.for_each_point(|point| values.push(this.compute(graph, node, point, &read)));
            this.arrays.insert(node, (bounds, values));
        }
        this
    }

    pub fn at(&self, node: NodeId, point: &Bounds) -> f64 {
        let (bounds, values) = &self.arrays[&node];
        values[bounds.position(|axis| point.start(axis))]
    }

    pub fn all(&self, node: NodeId) -> (&Bounds, &[f64]) {
        let (bounds, values) = &self.arrays[&node];
        (bounds, values)
    }

    /// The values that `node` is made from at one point.
    pub fn operands(&self, graph: &Graph, node: NodeId, point: &Bounds) -> Vec<f64> {
        let mut values = Vec::new();
        for (operand, part) in graph.operand_bounds(node, point) {
            part.for_each_point(|point| values.push(self.at(operand, point)));
        }
        values
    }

    fn compute(
        &self,
        graph: &Graph,
        node: NodeId,
        point: &Bounds,
        read: impl Fn(NodeId, &Bounds) -> f64,
    ) -> f64 {
        let operands = self.operands(graph, node, point);
        match graph.op(node) {
            Op::Const(bits) => f64::from_bits(bits),
            Op::Read(_) => read(node, point),
            Op::Unary(op) => op.apply(operands[0]),
            Op::Binary(op) => op.apply(operands[0], operands[1]),
            Op::Table(table, what) => graph.tables[table.index()].read(what, operands[0]),
            Op::View(_) | Op::Cases(..) | Op::Sum(..) => operands.iter().sum(),
        }
    }
}
