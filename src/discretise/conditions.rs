//! What the solver must know of the events' conditions, so that none can hold unseen within a step.

use crate::symbolic::{Binary, Graph, NodeId, Op, Rate, Unary};

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// The margin of `a or b` is the lesser of two, and hides the other's approach to zero. So each
    /// such alternative is computed too, in the last slots of the events. These are their events.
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

impl Conditions {
    /// Also returns the margin of each alternative.
    pub fn of(graph: &mut Graph, margins: &[NodeId], equations: &[NodeId]) -> (Self, Vec<NodeId>) {
        let each = margins.iter().enumerate();
        let (owners, alternatives): (_, Vec<_>) = each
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
        (Self { owners, follow_the_equations }, alternatives)
    }
}
