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

impl Conditions {
    /// Also returns the margin of each alternative.
    pub fn of(graph: &Graph, margins: &[NodeId], equations: &[NodeId]) -> (Self, Vec<NodeId>) {
        let is_choice = |node| graph.op(node) == Op::Binary(Binary::Min);
        let varies = |node| graph.variation(node).rate == Rate::Step;
        let alternatives = margins.iter().enumerate().filter(|(_, margin)| is_choice(**margin));
        let (owners, alternatives) = alternatives
            .flat_map(|(event, &margin)| {
                let parts = graph.reachable_until([margin], |node| !is_choice(node));
                parts.into_iter().filter(|&node| !is_choice(node)).map(move |node| (event, node))
            })
            .unzip();

        let solved = graph.reachable(equations.iter().copied());
        let is_resolved = |node| !varies(node) || solved.binary_search(&node).is_ok();
        let is_plain = |node| match (graph.op(node), graph.operands(node)) {
            (Op::Binary(Binary::Add | Binary::Sub | Binary::Max) | Op::Unary(Unary::Abs), _) => {
                true
            }
            (Op::Binary(Binary::Mul), &[a, b]) => !(varies(a) && varies(b)),
            (Op::Binary(Binary::Div), &[_, divisor]) => !varies(divisor),
            (op, _) => !op.is_pointwise(),
        };
        let own = graph.reachable_until(margins.iter().copied(), is_resolved);
        let follow_the_equations = own.into_iter().all(|node| is_resolved(node) || is_plain(node));
        (Self { owners, follow_the_equations }, alternatives)
    }
}
