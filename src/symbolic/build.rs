//! Constructors that fold constants and drop identities, so that no pass has to.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{ArrayId, Axis, Binary, Graph, Interval, NodeId, Op, Unary, View};

/// Whole powers up to this one become products.
const MOST_EXPANDED_POWER: f64 = 64.0;

impl Graph {
    pub fn constant(&mut self, value: f64) -> NodeId {
        // Adding zero turns -0 into 0, so that there is one zero.
        self.intern(Op::Const((value + 0.0).to_bits()), &[])
    }

    pub fn read(&mut self, array: ArrayId) -> NodeId {
        self.intern(Op::Read(array), &[])
    }

    pub fn unary(&mut self, op: Unary, a: NodeId) -> NodeId {
        match self.value(a) {
            Some(value) => self.constant(op.apply(value)),
            None => self.intern(Op::Unary(op), &[a]),
        }
    }

    /// A zero factor removes the other one, as it does on paper, even where that one is no number.
    pub fn binary(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        let key = |node| (self.variation(node).rank(), node);
        let (a, b) = if op.commutes() && key(b) < key(a) { (b, a) } else { (a, b) };
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.constant(op.apply(x, y)),
            (Binary::Add, Some(0.0), _) | (Binary::Mul, Some(1.0), _) => b,
            (Binary::Sub, _, Some(0.0)) | (Binary::Div, _, Some(1.0)) => a,
            (Binary::Mul | Binary::Div, Some(0.0), _) => a,
            (Binary::Sub, Some(0.0), _) => self.neg(b),
            (Binary::Sub, ..) if a == b => self.constant(0.0),
            (Binary::Sub, ..) if self.op(b) == Op::Binary(op) && self.operands(b)[0] == a => {
                self.operands(b)[1]
            }
            (Binary::Mul, Some(factor), _) => self.scaled(factor, b),
            (Binary::Pow, _, Some(exponent)) => self.power(a, exponent),
            _ => self.intern(Op::Binary(op), &[a, b]),
        }
    }

    pub fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Div, a, b)
    }

    pub fn neg(&mut self, a: NodeId) -> NodeId {
        self.times(-1.0, a)
    }

    pub fn times(&mut self, factor: f64, a: NodeId) -> NodeId {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    pub fn plus(&mut self, term: f64, a: NodeId) -> NodeId {
        let term = self.constant(term);
        self.add(term, a)
    }

    pub fn reciprocal(&mut self, a: NodeId) -> NodeId {
        let one = self.constant(1.0);
        self.div(one, a)
    }

    pub fn complement(&mut self, a: NodeId) -> NodeId {
        let one = self.constant(1.0);
        self.sub(one, a)
    }

    pub fn at_least(&mut self, floor: f64, a: NodeId) -> NodeId {
        if self.enclosure(a).low >= floor {
            return a;
        }
        let floor = self.constant(floor);
        self.binary(Binary::Max, a, floor)
    }

    pub fn at_most(&mut self, ceiling: f64, a: NodeId) -> NodeId {
        if self.enclosure(a).high <= ceiling {
            return a;
        }
        let ceiling = self.constant(ceiling);
        self.binary(Binary::Min, a, ceiling)
    }

    /// `from` where `weight` is 0 and `to` where it is 1.
    pub fn blend(&mut self, from: NodeId, to: NodeId, weight: NodeId) -> NodeId {
        let change = self.sub(to, from);
        let part = self.mul(weight, change);
        self.add(from, part)
    }

    fn scaled(&mut self, factor: f64, a: NodeId) -> NodeId {
        if let (Op::Binary(Binary::Mul), &[inner, rest]) = (self.op(a), self.operands(a))
            && let Some(inner) = self.value(inner)
            && (inner == -1.0 || factor == -1.0)
        {
            return self.times(factor * inner, rest);
        }
        let factor = self.constant(factor);
        self.intern(Op::Binary(Binary::Mul), &[factor, a])
    }

    fn power(&mut self, base: NodeId, exponent: f64) -> NodeId {
        if exponent.abs() > MOST_EXPANDED_POWER || exponent.is_nan() {
            let exponent = self.constant(exponent);
            self.intern(Op::Binary(Binary::Pow), &[base, exponent])
        } else if (4.0 * exponent).fract() != 0.0 {
            let log = self.unary(Unary::Ln, base);
            let scaled = self.times(exponent, log);
            self.unary(Unary::Exp, scaled)
        } else if exponent < 0.0 {
            let positive = self.power(base, -exponent);
            self.reciprocal(positive)
        } else if exponent == 0.0 {
            self.constant(1.0)
        } else if exponent < 1.0 {
            let root = self.unary(Unary::Sqrt, base);
            self.power(root, 2.0 * exponent)
        } else if exponent % 2.0 == 0.0 {
            let half = self.power(base, exponent / 2.0);
            self.mul(half, half)
        } else {
            let rest = self.power(base, exponent - 1.0);
            self.mul(base, rest)
        }
    }

    pub fn view(&mut self, view: View, a: NodeId) -> NodeId {
        if !self.axes(a).has(view.axis()) || matches!(view, View::Shift { by: 0, .. }) {
            return a;
        }
        let inner = self.operands(a).first().copied().unwrap_or(a);
        match (view, self.op(a)) {
            (View::Shift { axis, by }, Op::View(View::Shift { axis: same, by: more }))
                if axis == same =>
            {
                self.shift(inner, axis, by + more)
            }
            (View::Pick { axis, index }, Op::View(View::Shift { axis: same, by }))
                if axis == same =>
            {
                self.pick(inner, axis, index + by)
            }
            (View::Pick { axis, index }, Op::Cases(same, pieces)) if axis == same => {
                let piece = self.pieces(pieces).iter().position(|piece| piece.contains(index));
                let piece = self.operands(a)[piece.expect("a pick falls within some piece")];
                self.pick(piece, axis, index)
            }
            _ => self.intern(Op::View(view), &[a]),
        }
    }

    pub fn shift(&mut self, a: NodeId, axis: Axis, by: i32) -> NodeId {
        self.view(View::Shift { axis, by }, a)
    }

    pub fn pick(&mut self, a: NodeId, axis: Axis, index: i32) -> NodeId {
        self.view(View::Pick { axis, index }, a)
    }

    pub fn sum(&mut self, a: NodeId, axis: Axis, over: Interval) -> NodeId {
        if !self.axes(a).has(axis) {
            self.times(over.len() as f64, a)
        } else if over.len() == 1 {
            self.pick(a, axis, over.start)
        } else {
            self.intern(Op::Sum(axis, over), &[a])
        }
    }

    /// The pieces adjoin, in order. Empty ones are dropped and equal neighbours merged.
    pub fn cases(&mut self, axis: Axis, pieces: &[(Interval, NodeId)]) -> NodeId {
        let (mut intervals, mut operands) = (Vec::<Interval>::new(), Vec::new());
        for &(interval, node) in pieces.iter().filter(|(interval, _)| !interval.is_empty()) {
            match intervals.last_mut() {
                Some(last) if operands.last() == Some(&node) => last.end = interval.end,
                _ => {
                    intervals.push(interval);
                    operands.push(node);
                }
            }
        }
        if let [only] = operands[..] {
            return only;
        }
        let intervals = self.intern_pieces(intervals);
        self.intern(Op::Cases(axis, intervals), &operands)
    }

    /// A node that has the values of `a` over an interval, and may have none outside it.
    pub fn within(&self, a: NodeId, axis: Axis, interval: Interval) -> NodeId {
        match self.op(a) {
            Op::Cases(own, pieces) if own == axis => {
                let covers = |piece: &Interval| piece.overlap(interval) == interval;
                self.pieces(pieces).iter().position(covers).map_or(a, |i| self.operands(a)[i])
            }
            _ => a,
        }
    }

    /// Any operator, through its own constructor.
    pub fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        match op {
            Op::Const(_) | Op::Read(_) => self.intern(op, &[]),
            Op::Unary(op) => self.unary(op, operands[0]),
            Op::Binary(op) => self.binary(op, operands[0], operands[1]),
            Op::Table(table, what) => match self.value(operands[0]) {
                // A read beyond the table's ends stays, to be warned of.
                Some(x) if !self.tables[table.index()].is_beyond(x) => {
                    self.constant(self.tables[table.index()].read(what, x))
                }
                _ => self.intern(op, operands),
            },
            Op::View(view) => self.view(view, operands[0]),
            Op::Sum(axis, over) => self.sum(operands[0], axis, over),
            Op::Cases(axis, pieces) => {
                let pieces = self.pieces(pieces).iter().copied().zip(operands.iter().copied());
                self.cases(axis, &pieces.collect::<Vec<_>>())
            }
        }
    }

    /// `roots` with each key of `replacements` swapped for its value.
    pub fn substitute(
        &mut self,
        roots: &[NodeId],
        replacements: &FxHashMap<NodeId, NodeId>,
    ) -> Vec<NodeId> {
        let mut new = replacements.clone();
        for node in self.reachable_until(roots.iter().copied(), |n| replacements.contains_key(&n)) {
            if !replacements.contains_key(&node) {
                let operands: SmallVec<[_; 4]> =
                    self.operands(node).iter().map(|a| new[a]).collect();
                let unchanged = *operands == *self.operands(node);
                let rebuilt = if unchanged { node } else { self.apply(self.op(node), &operands) };
                self.inherit(node, rebuilt);
                new.insert(node, rebuilt);
            }
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// `a` less those of its terms that are the same all along `axis`. It has the same gradient.
    pub fn varying_part(&mut self, a: NodeId, axis: Axis) -> NodeId {
        let is_linear = |node| match (self.op(node), self.operands(node)) {
            (Op::Binary(Binary::Add | Binary::Sub), _) => self.axes(node).has(axis),
            (Op::Binary(Binary::Mul), &[x, y]) => self.axes(x).has(axis) != self.axes(y).has(axis),
            (Op::Binary(Binary::Div), &[x, y]) => self.axes(x).has(axis) && !self.axes(y).has(axis),
            _ => false,
        };
        let nodes = self.reachable_until([a], |node| !is_linear(node));
        let nodes: Vec<_> = nodes.into_iter().map(|node| (node, is_linear(node))).collect();
        let mut parts = FxHashMap::default();
        for (node, is_linear) in nodes {
            let part = match (self.op(node), self.operands(node)) {
                _ if !self.axes(node).has(axis) => self.constant(0.0),
                (Op::Binary(op @ (Binary::Add | Binary::Sub)), [x, y]) => {
                    self.binary(op, parts[x], parts[y])
                }
                (Op::Binary(op), &[x, y]) if is_linear && self.axes(x).has(axis) => {
                    self.binary(op, parts[&x], y)
                }
                (Op::Binary(op), &[x, y]) if is_linear => self.binary(op, x, parts[&y]),
                _ => node,
            };
            parts.insert(node, part);
        }
        parts[&a]
    }
}
