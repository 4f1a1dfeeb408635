//! The declarations of a model, and how each new statement changes them.

use std::rc::Rc;

use indexmap::IndexMap;

use super::contents::Contents;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::ast::{ComponentBody, Signature, StatementKind as S};
use crate::language::declaration::{Declaration, Key};

/// The declarations of one file with its imports, or of one component.
#[derive(Default)]
pub struct Assembly {
    pub declarations: IndexMap<Key, Rc<Declaration>>,
    /// `set`, `require`, `output`, `extend` and `param`, of which there may be many for one name.
    pub others: Vec<Rc<Declaration>>,
    /// The `+=` and `-=` statements for each name.
    pub terms: IndexMap<String, Vec<Rc<Declaration>>>,
    /// The names that `remove` took out, and where.
    pub removed: IndexMap<String, Span>,
    /// Every statement that was met, each after those that it may override.
    pub sequence: Vec<Declaration>,
    pub contents: Contents,
    /// Statements that were left out for a fault. The rest can still be checked.
    pub faults: Diagnostics,
}

fn is_optional(declaration: &Declaration) -> bool {
    matches!(declaration.statement.kind, S::Output { value: Some(_), optional: true, .. })
}

impl Assembly {
    /// Collects the statements of which a name may have many.
    pub(super) fn collect_others(&mut self) {
        let has_yielded = |output: &Declaration| {
            let standing = self.declarations.get(&output.key());
            !output.is_edit()
                && standing.is_some_and(|it| !Rc::ptr_eq(&it.statement, &output.statement))
        };
        let others = self.sequence.iter().filter(|it| it.may_repeat());
        let others = others.filter(|it| !(is_optional(it) && has_yielded(it)));
        self.others = others.cloned().map(Rc::new).collect();
    }

    /// Terms come last, so that no replacement loses one, whatever the order of the files.
    pub(super) fn apply_edits(&mut self) {
        let edits = self.sequence.iter().filter(|it| it.is_edit());
        let terms = self.sequence.iter().filter(|it| matches!(it.statement.kind, S::Term { .. }));
        for change in edits.chain(terms).cloned().collect::<Vec<_>>() {
            match change.is_edit() {
                _ if self.faults.is_full() => return,
                true => self.edit(change),
                false => self.add_term(change),
            }
        }
    }

    fn add_term(&mut self, term: Declaration) {
        let name = term.name();
        let Some(sum) = self.declarations.get(&term.key()) else {
            let error = self.nothing_to_edit(&term.key(), &term);
            return self.faults.push(error);
        };
        match &sum.statement.kind {
            S::Let { signature: Signature { formals: None, .. }, .. }
            | S::Param { signature: Signature { formals: None, .. }, .. }
            | S::Output { .. }
            | S::Input { .. } => self.terms.entry(name).or_default().push(Rc::new(term)),
            kind => {
                let mut error = Diagnostic::error(format!("nothing can be added to `{name}`"))
                    .at(term.head(), "")
                    .at(sum.head(), "declared here")
                    .note("a term is added to a `let`, `output`, `input` or `param` that is no function");
                if matches!(kind, S::Variable(_)) {
                    error = error.help("to add to its equation, `replace` that, using `previous`");
                }
                self.faults.push(error);
            }
        }
    }

    pub(super) fn declare(&mut self, new: Declaration) {
        let key = new.key();
        let Some(old) = self.declarations.get(&key) else {
            self.declarations.insert(key, Rc::new(new));
            return;
        };
        // Each part declares the parameters that it reads, so one may be declared many times.
        if let (S::Param { .. }, S::Param { arguments, .. }) =
            (&old.statement.kind, &new.statement.kind)
        {
            if arguments.is_some() {
                self.declarations.insert(key, Rc::new(new));
            }
            return;
        }
        // An optional output gives way, so that a bundled file can gain one without a clash.
        if is_optional(old) || is_optional(&new) {
            if is_optional(old) {
                self.declarations.insert(key, Rc::new(new));
            }
            return;
        }
        let message = match &key {
            Key::Name(name) => format!("`{name}` is defined twice"),
            Key::Equation(name) => format!("`{name}` has two equations"),
            Key::Condition { subject, boundary } => {
                format!("`{subject}` has two conditions at `{boundary}`")
            }
            Key::Mesh(name) => format!("`{name}` has two meshes"),
        };
        let error =
            Diagnostic::error(message).at(new.head(), "the second").at(old.head(), "the first");
        let repeats = Rc::ptr_eq(&old.statement, &new.statement);
        self.faults.push(error.help(match repeats {
            true => "inside `for`, a name needs the subscript, as in `a_k`",
            false => "to change the first, start this line with `replace`",
        }));
    }

    fn edit(&mut self, mut edit: Declaration) {
        let key = edit.key();
        let Some(old) = self.declarations.get(&key).cloned() else {
            let error = self.nothing_to_edit(&key, &edit);
            self.faults.push(error);
            // What reads a new name should not be reported too.
            if edit.statement.replaces && matches!(key, Key::Name(_)) {
                self.declarations.insert(key, Rc::new(edit));
            }
            return;
        };
        if let (Key::Name(name), S::Variable(_)) = (&key, &old.statement.kind)
            && !matches!(edit.statement.kind, S::Variable(_))
        {
            self.drop_equations_of(name);
        }
        if matches!(edit.statement.kind, S::Remove(_)) {
            self.declarations.shift_remove(&key);
            self.removed.insert(edit.name(), edit.head().clone());
            let marks_it = |other: &Rc<Declaration>| {
                matches!(other.statement.kind, S::Output { .. }) && other.key() == key
            };
            self.others.retain(|other| !marks_it(other));
        } else {
            edit.previous = Some(old);
            self.declarations.insert(key, Rc::new(edit));
        }
    }

    /// A variable that becomes something else, or nothing, takes its equation and values with it.
    fn drop_equations_of(&mut self, name: &str) {
        self.declarations.retain(|key, _| match key {
            Key::Equation(of) | Key::Condition { subject: of, .. } => of != name,
            _ => true,
        });
    }

    fn nothing_to_edit(&self, key: &Key, edit: &Declaration) -> Diagnostic {
        let verb = match edit.statement.kind {
            S::Term { .. } => "add to",
            S::Remove(_) => "remove",
            _ => "replace",
        };
        let error = Diagnostic::error(format!(
            "nothing to {verb}: the model does not have {}",
            key.describe()
        ))
        .at(edit.head(), "");
        if let Some(name) = self.component_with(edit) {
            return error.help(format!("`{name}` has it: put this in `extend {name} {{ ... }}`"));
        }
        let keys = self.declarations.keys();
        let error = match key {
            Key::Condition { subject, .. } => {
                let same = keys
                    .filter(|old| matches!(old, Key::Condition { subject: s, .. } if s == subject));
                same.fold(error, |error, old| error.note(format!("it has {}", old.describe())))
            }
            Key::Name(name) | Key::Equation(name) | Key::Mesh(name) => {
                let alike =
                    keys.filter(|old| std::mem::discriminant(*old) == std::mem::discriminant(key));
                let names = alike.filter_map(|old| match old {
                    Key::Name(name) | Key::Equation(name) | Key::Mesh(name) => Some(name),
                    Key::Condition { .. } => None,
                });
                error.suggest(name, names)
            }
        };
        if edit.statement.replaces { error.help("to add it, leave out `replace`") } else { error }
    }

    /// The component whose own statements have what an edit names, under any subscript.
    fn component_with(&self, edit: &Declaration) -> Option<String> {
        let last = edit.name().rsplit('_').next().unwrap_or_default().to_string();
        let key = edit.key();
        let has_it = |component: &&Rc<Declaration>| {
            let S::Component { subscript, body: ComponentBody::Inline(body), .. } =
                &component.statement.kind
            else {
                return false;
            };
            let own = subscript.iter().map(|k| (k.text().into(), last.clone()));
            let subscripts = component.subscripts.with(own);
            body.iter().any(|statement| Declaration::new(statement, &subscripts).key() == key)
        };
        self.declarations.values().find(has_it).map(|component| component.name())
    }
}
