//! What the solver must know of the events' conditions, so that none can hold unseen within a step.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::ExprId;
use crate::symbolic::{Binary, Graph, NodeId, Op, Rate, Table, TableRead, Unary};

/// Of a table's peaks and troughs, no more than this many are looked for.
const MOST_TURNS: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// The margin of `a or b` is the lesser of two, and hides the other's approach to zero. So each
    /// such alternative is computed too, in the last slots of the events. These are their events.
    /// Among them are *guides*, which never fall below zero but dip wherever the margin may do so
    /// with no warning, so that the search looks closely there.
    pub owners: Vec<usize>,
    /// Whether the margins have no bends but those of the equations, which the steps resolve, and
    /// the corners of `and` and `abs`.
    pub follow_the_equations: bool,
}

/// A margin is the negative of how well its condition holds, which for `or` is the greatest of some.
fn alternatives(graph: &mut Graph, margin: NodeId) -> Vec<NodeId> {
    let is_choice = |node| graph.op(node) == Op::Binary(Binary::Max);
    let choice = graph.operands(margin).iter().copied().find(|&node| is_choice(node));
    let choice = choice.filter(|_| graph.op(margin) == Op::Binary(Binary::Mul));
    let mut parts = graph.reachable_until(choice, |node| !is_choice(node));
    parts.retain(|&node| !is_choice(node));
    let minus_one = graph.constant(-1.0);
    let is_negated = graph.operands(margin).contains(&minus_one);
    parts.into_iter().filter(|_| is_negated).map(|part| graph.neg(part)).collect()
}

/// Each knot at which a table stops rising or falling, with the shorter of the segments beside it.
fn turns(table: &Table) -> Vec<(f64, f64)> {
    let each = table.knots().windows(3).filter_map(|xs| {
        let [before, after] = [xs[0], xs[1]].map(|x| table.read(TableRead::Slope, x));
        let width = (xs[1] - xs[0]).min(xs[2] - xs[1]);
        (before != after && before * after <= 0.0).then_some((xs[1], width))
    });
    let mut turns: Vec<_> = each.collect();
    turns.sort_by(|a, b| a.1.total_cmp(&b.1));
    turns.truncate(MOST_TURNS);
    turns
}

/// How far a function's argument is from where the function may have a narrow feature.
fn guide(graph: &mut Graph, node: NodeId) -> Option<NodeId> {
    let varies = |node| graph.variation(node).rate == Rate::Step;
    let argument = match (graph.op(node), graph.operands(node)) {
        // A clamp hides all that goes on beyond it.
        (Op::Binary(Binary::Min | Binary::Max), &[a, b]) if varies(a) != varies(b) => {
            graph.sub(a, b)
        }
        (Op::Binary(Binary::Min | Binary::Max), _) => return None,
        (_, operands) => operands.last().copied().filter(|&last| varies(last))?,
    };
    let places = match graph.op(node) {
        Op::Unary(Unary::Exp | Unary::Tanh | Unary::Atan | Unary::Cosh) => vec![(0.0, 1.0)],
        Op::Unary(Unary::Step) | Op::Binary(Binary::Div | Binary::Min | Binary::Max) => {
            vec![(0.0, 0.0)]
        }
        Op::Table(table, _) => turns(&graph.tables[table.index()]),
        _ => return None,
    };
    let distances = places.into_iter().map(|(place, width)| {
        let offset = graph.plus(-place, argument);
        let distance = graph.unary(Unary::Abs, offset);
        graph.plus(width, distance)
    });
    distances.collect::<Vec<_>>().into_iter().reduce(|a, b| graph.binary(Binary::Min, a, b))
}

impl Conditions {
    /// Also returns the margin of each alternative. `origins` has what each node was written as.
    pub fn of(
        graph: &mut Graph,
        origins: &FxHashMap<NodeId, ExprId>,
        margins: &[NodeId],
        equations: &[NodeId],
    ) -> (Self, Vec<NodeId>) {
        let each = margins.iter().enumerate();
        let (mut owners, mut alternatives): (Vec<_>, Vec<_>) = each
            .flat_map(|(event, &margin)| {
                alternatives(graph, margin).into_iter().map(move |it| (event, it))
            })
            .unzip();
        let varies = |node| graph.variation(node).rate == Rate::Step;

        let solved = graph.reachable(equations.iter().copied());
        let is_resolved = |node| !varies(node) || solved.binary_search(&node).is_ok();
        let is_plain = |node| match (graph.op(node), graph.operands(node)) {
            (
                Op::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max)
                | Op::Unary(Unary::Abs),
                _,
            ) => true,
            (Op::Binary(Binary::Mul), &[a, b]) => !(varies(a) && varies(b)),
            (Op::Binary(Binary::Div), &[_, divisor]) => !varies(divisor),
            (op, _) => !op.is_pointwise(),
        };
        let own = graph.reachable_until(margins.iter().copied(), is_resolved);
        let follow_the_equations = own.into_iter().all(|node| is_resolved(node) || is_plain(node));
        // The steps resolve what the equations have, also where a condition takes it on a boundary.
        let written: FxHashSet<_> = solved.iter().filter_map(|node| origins.get(node)).collect();
        for (event, &margin) in margins.iter().enumerate() {
            let is_whole =
                |node| solved.binary_search(&node).is_ok() || !graph.op(node).is_pointwise();
            let mut parts = graph.reachable_until([margin], is_whole);
            parts.retain(|node| origins.get(node).is_some_and(|id| !written.contains(id)));
            alternatives.extend(parts.into_iter().filter_map(|node| guide(graph, node)));
            owners.resize(alternatives.len(), event);
        }
        (Self { owners, follow_the_equations }, alternatives)
    }
}
