//! The rules of differentiation, and directional derivatives made from them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Binary, Graph, NodeId, Op, TableRead, Unary};

const STEEPEST: f64 = 1e100;

impl Graph {
    /// The derivative of a pointwise node with respect to its operand number `which`.
    ///
    /// It reuses the node's own value where it can, so that the two share their exponentials.
    pub fn partial(&mut self, node: NodeId, which: usize) -> NodeId {
        let a = self.operands(node)[0];
        match self.op(node) {
            Op::Unary(op) => self.unary_partial(op, node, a),
            Op::Binary(op) => self.binary_partial(op, node, [a, self.operands(node)[1]], which),
            Op::Table(table, TableRead::Value) => {
                self.apply(Op::Table(table, TableRead::Slope), &[a])
            }
            Op::Table(_, TableRead::Slope) => self.constant(0.0),
            op => unreachable!("{op:?} is not pointwise"),
        }
    }

    fn unary_partial(&mut self, op: Unary, value: NodeId, a: NodeId) -> NodeId {
        match op {
            Unary::Abs => {
                let positive = self.unary(Unary::Step, a);
                let twice = self.times(2.0, positive);
                self.plus(-1.0, twice)
            }
            Unary::Sqrt => {
                let inverse = self.reciprocal(value);
                let slope = self.times(0.5, inverse);
                self.finite_at_zero(a, slope)
            }
            Unary::Step => self.constant(0.0),
            Unary::Exp => value,
            Unary::Ln => {
                let slope = self.reciprocal(a);
                self.finite_at_zero(a, slope)
            }
            Unary::Tanh => {
                let (one, square) = (self.constant(1.0), self.mul(value, value));
                self.sub(one, square)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Asinh | Unary::Atan => {
                let square = self.mul(a, a);
                let sum = self.plus(1.0, square);
                let divisor = if op == Unary::Asinh { self.unary(Unary::Sqrt, sum) } else { sum };
                self.reciprocal(divisor)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.neg(sine)
            }
        }
    }

    fn binary_partial(
        &mut self,
        op: Binary,
        value: NodeId,
        [a, b]: [NodeId; 2],
        which: usize,
    ) -> NodeId {
        match (op, which) {
            (Binary::Add, _) | (Binary::Sub, 0) => self.constant(1.0),
            (Binary::Sub, _) => self.constant(-1.0),
            (Binary::Mul, 0) => b,
            (Binary::Mul, _) => a,
            (Binary::Div, 0) => self.reciprocal(b),
            (Binary::Div, _) => {
                let inverse = self.reciprocal(b);
                let ratio = self.mul(value, inverse);
                self.neg(ratio)
            }
            (Binary::Min | Binary::Max, _) => {
                let lead = if op == Binary::Max { self.sub(a, b) } else { self.sub(b, a) };
                let (one, first_wins) = (self.constant(1.0), self.unary(Unary::Step, lead));
                if which == 0 { first_wins } else { self.sub(one, first_wins) }
            }
            (Binary::Pow, 0) => {
                let lower = self.plus(-1.0, b);
                let power = self.binary(Binary::Pow, a, lower);
                let power = self.finite_at_zero(a, power);
                self.mul(b, power)
            }
            (Binary::Pow, _) => {
                // Where the base is 0 so is the power, and the floor keeps their product 0.
                let floor = self.constant(f64::MIN_POSITIVE);
                let base = self.binary(Binary::Max, a, floor);
                let log = self.unary(Unary::Ln, base);
                self.mul(value, log)
            }
        }
    }

    /// Roots and logarithms are infinitely steep at 0. Where a guard such as `max(u, 0)` holds their
    /// `base` there, its own slope is 0, and their product must be too.
    fn finite_at_zero(&mut self, base: NodeId, slope: NodeId) -> NodeId {
        let is_positive = |node: &NodeId| self.value(*node).is_some_and(|value| value > 0.0);
        let is_floored = |node| {
            self.op(node) == Op::Binary(Binary::Max) && self.operands(node).iter().any(is_positive)
        };
        let is_guard = |node| {
            let op = self.op(node);
            matches!(op, Op::Binary(Binary::Min | Binary::Max) | Op::Unary(Unary::Step))
                && !is_floored(node)
        };
        let can_stay = self.reachable_until([base], is_floored).into_iter().any(is_guard);
        let steepest = self.constant(STEEPEST);
        if can_stay { self.binary(Binary::Min, slope, steepest) } else { slope }
    }

    /// The change in each root when each key of `seeds` changes by its value, to first order.
    pub fn tangents(&mut self, roots: &[NodeId], seeds: &FxHashMap<NodeId, NodeId>) -> Vec<NodeId> {
        let zero = self.constant(0.0);
        let mut tangents = seeds.clone();
        for node in self.reachable_until(roots.iter().copied(), |node| seeds.contains_key(&node)) {
            if seeds.contains_key(&node) {
                continue;
            }
            let changes: SmallVec<[_; 4]> =
                self.operands(node).iter().map(|a| tangents[a]).collect();
            let tangent = match self.op(node) {
                _ if changes.iter().all(|&change| change == zero) => zero,
                op @ Op::Binary(Binary::Add | Binary::Sub) => self.apply(op, &changes),
                op if op.is_pointwise() => {
                    let moving = changes.iter().enumerate().filter(|(_, change)| **change != zero);
                    moving.fold(zero, |total, (which, &change)| {
                        let partial = self.partial(node, which);
                        let term = self.mul(partial, change);
                        self.add(total, term)
                    })
                }
                linear => self.apply(linear, &changes),
            };
            tangents.insert(node, tangent);
        }
        roots.iter().map(|root| tangents[root]).collect()
    }
}
