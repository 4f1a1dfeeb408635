//! The small linear systems of a join, solved as expressions. Any conductance in them may be 0.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::symbolic::{Binary, Graph, NodeId, Op, Unary};

/// A conductance below this counts as none, so that its reciprocal has a finite slope.
const LEAST_CONDUCTANCE: f64 = 1e-150;

pub type Substitution = FxHashMap<NodeId, NodeId>;

/// Each side's value, weighted by the other's share of the gap.
pub fn crossed_mean(graph: &mut Graph, shares: [NodeId; 2], sides: [NodeId; 2]) -> NodeId {
    let [first, second] = [0, 1].map(|i| graph.mul(shares[1 - i], sides[i]));
    graph.add(first, second)
}

/// 1 if the sides have no opposite signs, and their mixture can be divided by. Else 0.
pub fn conducts(graph: &mut Graph, mixed: NodeId, [before, after]: [NodeId; 2]) -> NodeId {
    let (size, product) = (graph.unary(Unary::Abs, mixed), graph.mul(before, after));
    let (excess, opposition) = (graph.plus(-LEAST_CONDUCTANCE, size), graph.neg(product));
    let [is_enough, are_opposed] = [excess, opposition].map(|a| graph.unary(Unary::Step, a));
    let agree = graph.complement(are_opposed);
    graph.mul(is_enough, agree)
}

/// The first where `flag` is 1, and the second where it is 0.
pub fn either(graph: &mut Graph, flag: NodeId, [first, second]: [NodeId; 2]) -> NodeId {
    let rest = graph.complement(flag);
    let (first, second) = (graph.mul(flag, first), graph.mul(rest, second));
    graph.add(first, second)
}

pub fn dot(graph: &mut Graph, a: &[NodeId], b: &[NodeId]) -> NodeId {
    let zero = graph.constant(0.0);
    a.iter().zip(b).fold(zero, |sum, (&a, &b)| {
        let term = graph.mul(a, b);
        graph.add(sum, term)
    })
}

pub fn is_linear(graph: &Graph, roots: &[NodeId], unknowns: &[NodeId]) -> bool {
    let mut moving: FxHashSet<_> = unknowns.iter().copied().collect();
    graph.reachable(roots.iter().copied()).into_iter().all(|node| {
        let moves: Vec<_> = graph.operands(node).iter().map(|a| moving.contains(a)).collect();
        if !moves.contains(&true) {
            return true;
        }
        moving.insert(node);
        match (graph.op(node), &moves[..]) {
            (Op::Binary(Binary::Add | Binary::Sub), _) => true,
            (Op::Binary(Binary::Mul), [a, b]) => a != b,
            (Op::Binary(Binary::Div), [_, divisor]) => !divisor,
            (op, _) => !op.is_pointwise(),
        }
    })
}

/// An expression near a point: its value there, and its slope by each unknown.
pub struct Linearised {
    pub value: NodeId,
    pub slopes: Vec<NodeId>,
}

impl Linearised {
    pub fn new(graph: &mut Graph, root: NodeId, unknowns: &[NodeId], at: &Substitution) -> Self {
        let one = graph.constant(1.0);
        let slopes = unknowns.iter().map(|&unknown| {
            let slope = graph.tangents(&[root], &[(unknown, one)].into_iter().collect());
            graph.substitute(&slope, at)[0]
        });
        Self { slopes: slopes.collect(), value: graph.substitute(&[root], at)[0] }
    }
}

/// One equation, for its own unknown, with `N` right sides.
pub struct Row<const N: usize> {
    pub slopes: Vec<NodeId>,
    pub rights: [NodeId; N],
    /// The conductance of each side, of which its own slope is a mixture.
    pub sides: [NodeId; 2],
    /// The unknown's value where nothing conducts.
    pub otherwise: NodeId,
}

/// Gauss-Jordan elimination. Returns each unknown's value for each right side.
pub fn eliminate<const N: usize>(graph: &mut Graph, rows: &[Row<N>]) -> Vec<[NodeId; N]> {
    let (size, zero, one) = (rows.len(), graph.constant(0.0), graph.constant(1.0));
    let mut matrix: Vec<_> =
        rows.iter().map(|row| [&row.slopes, &row.rights[..]].concat()).collect();
    for (i, row) in rows.iter().enumerate() {
        let conducts = conducts(graph, matrix[i][i], row.sides);
        let pivot = either(graph, conducts, [matrix[i][i], one]);
        for column in i + 1..size + N {
            let otherwise = if column < size { zero } else { row.otherwise };
            let value = either(graph, conducts, [matrix[i][column], otherwise]);
            matrix[i][column] = graph.div(value, pivot);
            for other in (0..size).filter(|&other| other != i) {
                let part = graph.mul(matrix[other][i], matrix[i][column]);
                matrix[other][column] = graph.sub(matrix[other][column], part);
            }
        }
    }
    matrix.iter().map(|row| std::array::from_fn(|i| row[size + i])).collect()
}
