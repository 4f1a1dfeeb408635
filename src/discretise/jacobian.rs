//! The Jacobian of a system of equations, as a list of stencil entries.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::mesh::Mesh;
use crate::language::{Model, Unknown, UnknownId};
use crate::symbolic::{
    ArrayId, Axis, AxisSet, Bounds, Differentiator, Graph, Index, Interval, NodeId, Op, Rate, Term,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Differential(UnknownId),
    Algebraic(UnknownId),
    /// A sum that feeds many equations, and would fill their rows. It is an unknown of the linear
    /// systems only, so the solver neither predicts nor tests it.
    Link,
}

/// An array of unknowns, and the equations that go with them.
#[derive(Clone, Debug)]
pub struct UnknownBlock {
    pub name: String,
    pub kind: BlockKind,
    pub bounds: Bounds,
    /// The node that is its value.
    pub value: NodeId,
    pub equation: NodeId,
}

impl UnknownBlock {
    pub fn unknown<'a>(&self, model: &'a Model) -> Option<&'a Unknown> {
        match self.kind {
            BlockKind::Differential(id) | BlockKind::Algebraic(id) => Some(model.unknown(id)),
            BlockKind::Link => None,
        }
    }
}

/// The derivatives of one block's equations by one element each of another block.
#[derive(Clone, Debug)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub indices: SmallVec<[(Axis, Index); 4]>,
    /// The rows for which it is not zero, and the columns that a sum reads.
    pub support: Bounds,
    /// Where it is computed: the support, or a little more so that it shares a loop.
    pub bounds: Bounds,
    pub value: NodeId,
}

impl Entry {
    /// The column's index along one of its axes, at a point of the support.
    pub fn column_index(&self, axis: Axis, point: &Bounds) -> i32 {
        match self.indices.iter().find(|(own, _)| *own == axis).expect("a column has this axis").1 {
            Index::Along { axis, offset } | Index::Summed { column: axis, offset, .. } => {
                point.start(axis) + offset
            }
            Index::Fixed(index) => index,
        }
    }
}

/// Differentiates the blocks' equations. Appends a block for each link that it makes.
pub fn differentiate(graph: &mut Graph, mesh: &Mesh, blocks: &mut Vec<UnknownBlock>) -> Vec<Entry> {
    blocks.extend(links(graph, mesh, blocks));
    // A block is named by its number, since a link has no array of its own.
    let unknowns = blocks
        .iter()
        .enumerate()
        .map(|(i, block)| (block.value, (ArrayId::new(i), block.bounds.clone())));
    let mut differentiator = Differentiator::new(graph, unknowns.collect(), &Mesh::column_of);
    let mut entries = Vec::new();
    for (row, block) in blocks.iter().enumerate() {
        let terms = if block.kind == BlockKind::Link {
            let own = Term {
                coefficient: differentiator.graph.constant(-1.0),
                ..differentiator.terms(block.value)[0].clone()
            };
            differentiator.terms_within(block.value).into_iter().chain([own]).collect()
        } else {
            differentiator.terms(block.equation).to_vec()
        };
        entries.extend(terms.into_iter().filter_map(|term| entry(blocks, row, term)));
    }
    entries
}

fn links(graph: &Graph, mesh: &Mesh, blocks: &[UnknownBlock]) -> Vec<UnknownBlock> {
    let needed =
        graph.demand(blocks.iter().map(|block| (block.equation, &block.bounds)), |_| false);
    let mut spread_over = FxHashMap::<NodeId, AxisSet>::default();
    let mut spread = |node, axes| {
        let all = spread_over.entry(node).or_default();
        *all = all.union(axes);
        *all
    };
    for block in blocks {
        spread(block.equation, block.bounds.axes());
    }
    let mut links = Vec::new();
    for (node, bounds) in needed.into_iter().rev() {
        let users = spread(node, AxisSet::EMPTY);
        let is_mean = matches!(graph.op(node), Op::Sum(axis, _) if mesh.line_of(axis).is_some());
        let is_link =
            is_mean && graph.variation(node).rate == Rate::Step && !users.is_within(bounds.axes());
        for &operand in graph.operands(node) {
            spread(operand, if is_link { bounds.axes() } else { users.union(bounds.axes()) });
        }
        if is_link {
            let name = graph
                .label_of(node)
                .map_or_else(|| format!("sum{}", links.len() + 1), |label| label.to_string());
            links.push(UnknownBlock {
                name,
                kind: BlockKind::Link,
                bounds,
                value: node,
                equation: node,
            });
        }
    }
    links
}

fn entry(blocks: &[UnknownBlock], row: usize, term: Term) -> Option<Entry> {
    let column = term.unknown.index();
    let rows = &blocks[row].bounds;
    let mut support = rows.overlap(&term.support.only(rows.axes()));
    for &(own, index) in &term.indices {
        let exists = blocks[column].bounds.get(own)?;
        support = match index {
            Index::Along { axis, offset } => support.narrowed(axis, exists.shifted(-offset)),
            Index::Summed { column, over, offset } => {
                support.with(column, over.overlap(exists.shifted(-offset)))
            }
            Index::Fixed(index) if exists.contains(index) => support,
            Index::Fixed(_) => return None,
        };
    }
    let widened = |(axis, along): (Axis, Interval)| {
        (
            axis,
            rows.get(axis)
                .filter(|all| along.len() > 2 && all.len() - along.len() <= 2)
                .unwrap_or(along),
        )
    };
    let bounds = support.iter().map(widened).collect();
    (!support.is_empty()).then_some(Entry {
        row,
        column,
        indices: term.indices,
        support,
        bounds,
        value: term.coefficient,
    })
}
