//! `initial(...)`: a quantity with each state at its initial value, and the time at 0.

use rustc_hash::FxHashMap;

use super::{Leaf, Lowered, Lowering, Place};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::{ExprId, Role};
use crate::symbolic::NodeId;

/// The initial value of each array that has been met. `None` while it is being worked out.
type Starts = FxHashMap<NodeId, Option<NodeId>>;

impl Lowering<'_> {
    pub(super) fn initial(&mut self, quantity: ExprId, place: &Place) -> Lowered {
        let node = self.lower(quantity, place)?;
        self.at_start(node, &self.model.facts(quantity).span, &mut Starts::default())
    }

    fn at_start(&mut self, node: NodeId, span: &Span, starts: &mut Starts) -> Lowered {
        let (model, parts) = (self.model, self.graph.reachable([node]));
        let read = self.leaves.iter().filter(|(own, ..)| parts.contains(own));
        let read: Vec<_> = read.map(|(own, leaf, _)| (*own, leaf.clone())).collect();
        let unknowable = |name: &str, why: &str| {
            Diagnostic::error(format!("`initial` cannot be taken of what reads `{name}`"))
                .at(span, "")
                .note(why)
        };
        let mut values = FxHashMap::default();
        for (array, leaf) in read {
            let value = match (leaf.clone(), starts.get(&array)) {
                (_, Some(&Some(known))) => known,
                (Leaf::Time, _) => self.graph.constant(0.0),
                (Leaf::Input(id), _) => {
                    return Err(unknowable(
                        &model.inputs[id.index()].0,
                        "an input has no initial value",
                    ));
                }
                (Leaf::Unknown(id), met) => match (model.unknown(id), met) {
                    (steady, _) if steady.role == Role::Steady => continue,
                    _ if model.starts.contains_key(&id) => self.unknown(model.starts[&id]),
                    // A state that starts from any other unknown takes its first guess.
                    (unknown, _)
                        if model.is_guessed(id) && !starts.values().any(Option::is_none) =>
                    {
                        return Err(unknowable(&unknown.name, "an unknown has only a first guess"));
                    }
                    (state, Some(_)) => {
                        return Err(unknowable(
                            &state.name,
                            "its initial value is part of a circle",
                        ));
                    }
                    (state, None) => {
                        starts.insert(array, None);
                        let start = self.cells(state.initial)?;
                        self.at_start(start, span, starts)?
                    }
                },
                _ => continue,
            };
            if matches!(leaf, Leaf::Unknown(id) if model.is_guessed(id)) {
                starts.remove(&array);
            } else {
                starts.insert(array, Some(value));
            }
            values.insert(array, value);
        }
        Ok(self.graph.substitute(&[node], &values)[0])
    }
}
