//! Finds lines of the user's that have no effect, though they look as if they had.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::checker::Checker;
use super::item::{Lazy, ScopeId};
use super::slot::{Placed, setting_value};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::Definition;
use crate::language::ast::{ExprKind, StatementKind as S};

impl Checker<'_> {
    /// A statement in a loop or a component is idle only if all of its copies are.
    pub(super) fn warn_of_unread_changes(&mut self) {
        let mut changes = IndexMap::<_, (&Span, &String, bool)>::new();
        for (i, scope) in self.scopes.iter().enumerate() {
            for (name, entry) in scope.entries.iter().filter(|_| !scope.is_parameter_file) {
                let own = &entry.declaration;
                let is_replacement =
                    own.previous.is_some() && matches!(own.statement.kind, S::Let { .. });
                let terms = scope.assembly.terms.get(name).into_iter().flatten();
                for change in terms.chain(is_replacement.then_some(own)) {
                    if !self.is_bundled(change.head()) {
                        let key = Rc::as_ptr(&change.statement);
                        let (.., is_read) =
                            changes.entry(key).or_insert((change.head(), name, false));
                        *is_read = *is_read || self.bears_on_results(ScopeId::new(i), name);
                    }
                }
            }
        }
        for (place, name, _) in changes.into_values().filter(|(.., is_read)| !is_read) {
            let message =
                format!("changing `{name}` has no effect: nothing in this model reads it");
            let note = "no equation, event or output depends on it, with the options that are on";
            self.model.remarks.push(Diagnostic::warning(message).at(place, "").note(note));
        }
    }

    /// Whether a chain of definitions leads from a name to an output, or to any other statement.
    fn bears_on_results(&self, scope: ScopeId, name: &str) -> bool {
        let (mut pending, mut seen) = (vec![(scope, name.to_string())], FxHashSet::default());
        while let Some((scope, name)) = pending.pop() {
            let own = self.scope(scope);
            let Some(entry) = own.entries.get(&name).filter(|_| seen.insert((scope, name.clone())))
            else {
                continue;
            };
            let mut outputs = own
                .assembly
                .others
                .iter()
                .filter(|it| matches!(it.statement.kind, S::Output { .. }));
            if outputs.any(|output| output.name() == name) {
                return true;
            }
            for (scope, reader) in &entry.readers {
                match reader.statement.kind {
                    S::Let { .. } | S::Term { .. } => pending.push((*scope, reader.name())),
                    _ => return true,
                }
            }
        }
        false
    }

    /// The first `default_sets` scopes are parameter sets that the user did not ask for.
    pub(super) fn note_lost_defaults(&mut self, default_sets: usize) {
        for (name, slot) in &self.parameters {
            let (Lazy::Done(Ok(id)), Some((scope, winner))) = (&slot.id, slot.settings.last())
            else {
                continue;
            };
            let is_own = |(_, it): &&Placed| {
                matches!(it.statement.kind, S::Param { .. }) && !self.is_bundled(it.head())
            };
            let own = slot.settings.iter().rfind(is_own).filter(|_| scope.index() < default_sets);
            let Some(default) = own.and_then(|(_, own)| setting_value(own)) else { continue };
            if let ExprKind::Number(value, unit) = &default.kind {
                let value = unit.as_ref().map_or(*value, |unit| unit.to_si(*value));
                if self.model.parameter(*id).definition == Definition::Value(value) {
                    continue;
                }
            }
            let set = self.assembler.library.file_of(winner.head()).map_or("", |file| file.stem());
            let warning = Diagnostic::warning(format!(
                "the default set `{set}` overrides this file's `{name}`"
            ))
            .at(&default.span, "this value is not used")
            .at(&winner.statement.span, "this one is")
            .help(format!("to keep it, write `set {name} = ...` in the file"));
            self.model.lost_defaults.push((*id, warning));
        }
    }
}
