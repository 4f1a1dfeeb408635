//! The interned expression graph. Operands have lower ids than their users, so a walk in order of
//! id needs no recursion.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Axis, AxisSet, Binary, Bounds, Interval, Table, TableId, TableRead, Unary, typed_id};

typed_id!(NodeId);
typed_id!(
    /// An array that the graph reads but does not define.
    ArrayId
);
typed_id!(
    /// The intervals of the pieces of an [`Op::Cases`].
    PiecesId
);

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rate {
    Never,
    /// With the parameters.
    Setup,
    /// With time or the unknowns.
    Step,
}

/// All that a value varies with. The order puts what is cheaper to compute first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variation {
    pub rate: Rate,
    pub axes: AxisSet,
}

impl Variation {
    pub const NONE: Self = Self { rate: Rate::Never, axes: AxisSet::EMPTY };

    pub fn union(self, other: Self) -> Self {
        Self { rate: self.rate.max(other.rate), axes: self.axes.union(other.axes) }
    }

    /// Sorts values by how often they must be computed.
    pub fn rank(self) -> (Rate, usize) {
        (self.rate, self.axes.len())
    }
}

/// Another way to index the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum View {
    /// `a[i + by]`
    Shift { axis: Axis, by: i32 },
    /// `a[index]`
    Pick { axis: Axis, index: i32 },
    /// `a[to]`, where `a` is indexed by `from`.
    Rename { from: Axis, to: Axis },
}

impl View {
    /// The axis of the operand that it acts on.
    pub fn axis(self) -> Axis {
        match self {
            Self::Shift { axis, .. }
            | Self::Pick { axis, .. }
            | Self::Rename { from: axis, .. } => axis,
        }
    }

    /// The part of the operand that is read to cover `bounds` of the view.
    pub fn source(self, bounds: &Bounds) -> Bounds {
        let along = |axis| bounds.get(axis).expect("a view is bounded along its own axis");
        match self {
            Self::Shift { axis, by } => bounds.with(axis, along(axis).shifted(by)),
            Self::Pick { axis, index } => bounds.with(axis, Interval::point(index)),
            Self::Rename { from, to } => bounds.without(to).with(from, along(to)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Const(u64),
    Read(ArrayId),
    Unary(Unary),
    Binary(Binary),
    Table(TableId, TableRead),
    View(View),
    Sum(Axis, Interval),
    /// One operand for each of some intervals of an axis.
    Cases(Axis, PiecesId),
}

impl Op {
    pub fn is_pointwise(self) -> bool {
        matches!(self, Self::Unary(_) | Self::Binary(_) | Self::Table(..))
    }

    /// Whether it is computed by a routine over whole arrays, not inside a loop.
    pub fn is_call(self) -> bool {
        match self {
            Self::Unary(op) => op.is_transcendental(),
            Self::Binary(op) => op == Binary::Pow,
            Self::Table(..) => true,
            _ => false,
        }
    }

    /// The axis along which it moves or gathers values.
    pub fn axis(self) -> Option<Axis> {
        match self {
            Self::View(view) => Some(view.axis()),
            Self::Sum(axis, _) | Self::Cases(axis, _) => Some(axis),
            _ => None,
        }
    }

    /// What the result varies with, given all that the operands do.
    pub(super) fn variation(self, operands: Variation) -> Variation {
        let Variation { rate, axes } = operands;
        let axes = match self {
            Self::View(View::Pick { axis, .. }) | Self::Sum(axis, _) => axes.without(axis),
            Self::View(View::Rename { from, to }) => axes.without(from).with(to),
            Self::Cases(axis, _) => axes.with(axis),
            _ => axes,
        };
        let least = if matches!(self, Self::Const(_)) { Rate::Never } else { Rate::Setup };
        Variation { rate: rate.max(least), axes }
    }
}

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

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: IndexSet<Node, FxBuildHasher>,
    variations: Vec<Variation>,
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

    /// Hands the name of `old` on to the node that takes its place.
    pub(super) fn inherit_label(&mut self, old: NodeId, new: NodeId) {
        if let Some(name) = self.labels.get(&old).filter(|_| old != new) {
            self.label(new, Arc::clone(name));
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
