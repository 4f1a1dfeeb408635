//! The interned expression graph. Operands have lower ids than their users, so a walk in order of
//! id needs no recursion.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};

use super::enclosure::Enclosure;
use super::op::PiecesId;
use super::{
    ArrayId, AxisSet, Binary, Bounds, Interval, Op, Rate, Table, Unary, Variation, typed_id,
};

typed_id!(NodeId);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    op: Op,
    operands: SmallVec<[NodeId; 4]>,
}

#[derive(Clone, Debug)]
struct Array {
    name: String,
    variation: Variation,
}

/// How much of a value must be as it was written, for the sake of a root, logarithm or power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Care {
    None,
    Sign,
    EveryBit,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: IndexSet<Node, FxBuildHasher>,
    variations: Vec<Variation>,
    enclosures: Vec<Enclosure>,
    cares: Vec<Care>,
    arrays: Vec<Array>,
    pieces: IndexSet<Vec<Interval>, FxBuildHasher>,
    labels: FxHashMap<NodeId, Arc<str>>,
    pub axis_names: Vec<String>,
    pub tables: Vec<Arc<Table>>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, node: NodeId) -> Op {
        self.nodes[node.index()].op
    }

    pub fn operands(&self, node: NodeId) -> &[NodeId] {
        &self.nodes[node.index()].operands
    }

    pub fn variation(&self, node: NodeId) -> Variation {
        self.variations[node.index()]
    }

    pub fn axes(&self, node: NodeId) -> AxisSet {
        self.variation(node).axes
    }

    pub(super) fn enclosure(&self, node: NodeId) -> Enclosure {
        self.enclosures[node.index()]
    }

    /// Whether it must be computed just as it was written, with nothing regrouped or fused. At
    /// `c = c_max` any other rounding of `1 - c / c_max` may be below 0, where it has no root.
    pub fn is_exact(&self, node: NodeId) -> bool {
        self.cares[node.index()] == Care::EveryBit
    }

    pub fn value(&self, node: NodeId) -> Option<f64> {
        match self.op(node) {
            Op::Const(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is_zero(&self, node: NodeId) -> bool {
        self.value(node) == Some(0.0)
    }

    pub fn pieces(&self, id: PiecesId) -> &[Interval] {
        &self.pieces[id.index()]
    }

    pub(super) fn intern_pieces(&mut self, pieces: Vec<Interval>) -> PiecesId {
        PiecesId::new(self.pieces.insert_full(pieces).0)
    }

    pub fn declare(&mut self, name: impl Into<String>, rate: Rate, axes: AxisSet) -> ArrayId {
        self.arrays.push(Array { name: name.into(), variation: Variation { rate, axes } });
        ArrayId::new(self.arrays.len() - 1)
    }

    pub fn array_name(&self, array: ArrayId) -> &str {
        &self.arrays[array.index()].name
    }

    /// Gives a node the modeller's name for it. The first name given stays.
    pub fn label(&mut self, node: NodeId, name: Arc<str>) {
        if !matches!(self.op(node), Op::Const(_) | Op::Read(_)) {
            self.labels.entry(node).or_insert(name);
        }
    }

    pub fn label_of(&self, node: NodeId) -> Option<&Arc<str>> {
        self.labels.get(&node)
    }

    /// Hands the name of `old` on to the node that takes its place, and the need to be exact.
    pub(super) fn inherit(&mut self, old: NodeId, new: NodeId) {
        if let Some(name) = self.labels.get(&old).filter(|_| old != new) {
            self.label(new, Arc::clone(name));
        }
        if self.is_exact(old) {
            self.ask(new, Care::EveryBit);
        }
    }

    fn ask(&mut self, root: NodeId, care: Care) {
        let mut pending: SmallVec<[_; 8]> = smallvec![(root, care)];
        while let Some((node, care)) = pending.pop() {
            let care = if care == Care::Sign { self.care_for_sign(node) } else { care };
            if care > self.cares[node.index()] && !self.operands(node).is_empty() {
                self.cares[node.index()] = care;
                pending.extend(self.operands(node).iter().map(|&operand| (operand, care)));
            }
        }
    }

    /// What it takes to keep rounding from making a value negative.
    fn care_for_sign(&self, node: NodeId) -> Care {
        let operands = self.operands(node);
        let is_not_negative = |a: &NodeId| self.enclosure(*a).low >= 0.0;
        let is_floor = |a: &NodeId| self.value(*a).is_some_and(|value| value >= 0.0);
        match self.op(node) {
            _ if self.enclosure(node).low > 0.0 => Care::None,
            Op::Unary(Unary::Abs | Unary::Sqrt | Unary::Step | Unary::Exp) => Care::None,
            Op::Binary(Binary::Mul) if operands[0] == operands[1] => Care::None,
            Op::Binary(Binary::Max) if operands.iter().any(is_floor) => Care::None,
            Op::Binary(Binary::Add) | Op::Sum(..) if operands.iter().all(is_not_negative) => {
                Care::Sign
            }
            Op::Binary(Binary::Mul | Binary::Div | Binary::Min | Binary::Max) => Care::Sign,
            Op::View(_) | Op::Cases(..) => Care::Sign,
            _ => Care::EveryBit,
        }
    }

    /// Adds a node exactly as given.
    pub(super) fn intern(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        let (index, is_new) = self.nodes.insert_full(Node { op, operands: operands.into() });
        if is_new {
            let all = operands.iter().fold(Variation::NONE, |all, &a| all.union(self.variation(a)));
            self.variations.push(match op {
                Op::Read(array) => self.arrays[array.index()].variation,
                _ => op.variation(all),
            });
            let known = operands.iter().map(|&a| (self.enclosure(a), self.variation(a).rate));
            let values = Enclosure::of(op, &known.collect::<SmallVec<[_; 4]>>());
            let is_square = op == Op::Binary(Binary::Mul) && operands[0] == operands[1];
            self.enclosures.push(if is_square { values.without_negatives() } else { values });
            self.cares.push(Care::None);
            if matches!(op, Op::Unary(Unary::Sqrt | Unary::Ln) | Op::Binary(Binary::Pow)) {
                self.ask(operands[0], Care::Sign);
            }
        }
        NodeId::new(index)
    }

    /// All that `roots` are made of, operands first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        self.reachable_until(roots, |_| false)
    }

    /// The same, without looking inside the nodes that `is_leaf` names.
    pub fn reachable_until(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        is_leaf: impl Fn(NodeId) -> bool,
    ) -> Vec<NodeId> {
        let mut seen = vec![false; self.len()];
        let mut found = Vec::new();
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node.index()], true) {
                found.push(node);
                if !is_leaf(node) {
                    pending.extend(self.operands(node));
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// The arrays that `roots` read.
    pub fn arrays_read(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<ArrayId> {
        let read = |node| if let Op::Read(array) = self.op(node) { Some(array) } else { None };
        self.reachable(roots).into_iter().filter_map(read).collect()
    }

    /// The part of each operand that is read to cover `bounds` of `node`, if any is.
    pub fn operand_bounds(&self, node: NodeId, bounds: &Bounds) -> SmallVec<[(NodeId, Bounds); 2]> {
        let operands = self.operands(node).iter().enumerate();
        let needed = operands.map(|(i, &operand)| {
            let part = match self.op(node) {
                Op::View(view) => view.source(bounds),
                Op::Sum(axis, interval) => bounds.with(axis, interval),
                Op::Cases(axis, pieces) => bounds.narrowed(axis, self.pieces(pieces)[i]),
                _ => bounds.clone(),
            };
            (operand, part)
        });
        let used = needed.filter(|(_, part)| !part.is_empty());
        used.map(|(operand, part)| (operand, part.only(self.axes(operand)))).collect()
    }

    /// The least box of each node that is needed to cover the given boxes of `roots`, operands first.
    pub fn demand<'a>(
        &self,
        roots: impl IntoIterator<Item = (NodeId, &'a Bounds)>,
        is_leaf: impl Fn(NodeId) -> bool,
    ) -> Vec<(NodeId, Bounds)> {
        let mut pending = std::collections::BTreeMap::<NodeId, Bounds>::new();
        let need =
            |pending: &mut std::collections::BTreeMap<NodeId, Bounds>, node, part: Bounds| {
                pending.entry(node).and_modify(|old| *old = old.hull(&part)).or_insert(part);
            };
        for (root, bounds) in roots {
            need(&mut pending, root, bounds.only(self.axes(root)));
        }
        let mut found = Vec::new();
        while let Some((node, bounds)) = pending.pop_last() {
            if !is_leaf(node) {
                for (operand, part) in self.operand_bounds(node, &bounds) {
                    need(&mut pending, operand, part);
                }
            }
            found.push((node, bounds));
        }
        found.reverse();
        found
    }
}
