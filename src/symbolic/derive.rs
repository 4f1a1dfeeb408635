//! The rules of differentiation, and directional derivatives made from them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Binary, Graph, NodeId, Op, Rate, TableRead, Unary};

/// A slope that stands for an infinite one. A product of two of them is still finite.
pub const STEEPEST: f64 = 1e150;

impl Graph {
    /// The change in a pointwise node when its operand number `which` changes by `change`.
    pub(super) fn chained(&mut self, node: NodeId, which: usize, mut change: NodeId) -> NodeId {
        // Where `exp(u)` overflows `1 / (1 + exp(u))` is flat, and zero times infinity must be zero.
        let flattens = match self.op(node) {
            Op::Unary(op) => matches!(op, Unary::Exp | Unary::Tanh | Unary::Atan),
            Op::Binary(Binary::Div) => which == 1,
            Op::Binary(op) => matches!(op, Binary::Min | Binary::Max | Binary::Pow),
            _ => false,
        };
        if flattens && self.enclosure(self.operands(node)[which]).may_overflow {
            change = self.at_least(f64::MIN, change);
            change = self.at_most(f64::MAX, change);
        }
        let mut partial = self.partial(node, which);
        // At the pole of `1 / u^2` the divisor is flat, so there it is the outer slope that is cut off.
        if self.op(node) == Op::Binary(Binary::Div)
            && which == 1
            && self.is_whole_power(self.operands(node)[1])
            && self.enclosure(node).may_overflow
        {
            partial = self.at_least(f64::MIN, partial);
            partial = self.at_most(f64::MAX, partial);
        }
        self.mul(partial, change)
    }

    fn is_whole_power(&self, node: NodeId) -> bool {
        let is_product = |node| self.op(node) == Op::Binary(Binary::Mul);
        let has_factor = |a, b| a == b || (is_product(a) && self.operands(a).contains(&b));
        is_product(node)
            && matches!(*self.operands(node), [a, b] if has_factor(a, b) || has_factor(b, a))
    }

    /// The derivative of a pointwise node with respect to its operand number `which`.
    ///
    /// It reuses the node's own value where it can, so that the two share their exponentials.
    fn partial(&mut self, node: NodeId, which: usize) -> NodeId {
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
                let inverse = self.steep_at_zero(value);
                self.times(0.5, inverse)
            }
            Unary::Step => self.constant(0.0),
            Unary::Exp => value,
            Unary::Ln => self.steep_at_zero(a),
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
                let power = self.at_most(STEEPEST, power);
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

    /// `1 / a`, for the slope of a root or logarithm. It stays finite at 0, so that the slopes of
    /// `u * sqrt(u)` and `sqrt(max(u, 0))` are 0 there. For an unknown it is 0 there, since
    /// Newton's method could not leave a point whose slope is as good as infinite.
    fn steep_at_zero(&mut self, a: NodeId) -> NodeId {
        let floored = self.at_least(STEEPEST.recip(), a);
        if floored == a || self.variation(a).rate != Rate::Step {
            return self.reciprocal(floored);
        }
        let is_positive = self.unary(Unary::Step, a);
        self.div(is_positive, floored)
    }

    /// The argument of a root or logarithm, if the node is what keeps that function's slope finite.
    pub fn guarded_by(&self, node: NodeId) -> Option<NodeId> {
        let is_floor = |it: &NodeId| self.value(*it) == Some(STEEPEST.recip());
        match (self.op(node), self.operands(node)) {
            (Op::Binary(Binary::Max), [floor, a] | [a, floor]) if is_floor(floor) => Some(*a),
            _ => None,
        }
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
                        let term = self.chained(node, which, change);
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
