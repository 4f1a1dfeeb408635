//! Turns statements into one list of declarations: follows imports, expands `for` and `option`, and
//! applies `replace` and `remove`.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexMap;

use super::ast::{Body, ComponentBody, StatementKind as S};
use super::declaration::{Declaration, Key, Subscripts};
use super::{File, Library, limits};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};

/// The declarations of one file with its imports, or of one component.
#[derive(Default)]
pub struct Assembly {
    pub declarations: IndexMap<Key, Rc<Declaration>>,
    /// `set`, `require`, `output`, `extend` and `param`, of which there may be many for one name.
    pub others: Vec<Rc<Declaration>>,
    /// The names that `remove` took out, and where.
    pub removed: IndexMap<String, Span>,
    /// Statements that were left out for a fault. The rest can still be checked.
    pub faults: Diagnostics,
}

pub struct Assembler<'a> {
    pub library: &'a mut Library,
    options: &'a [String],
    /// Every option that the files offer.
    pub offered: BTreeSet<String>,
    statements: usize,
}

#[derive(Default)]
struct Progress {
    assembly: Assembly,
    /// The present file's statements that may override others. They wait for its end, so that they
    /// come after those of all its imports, wherever the imports stand.
    overriding: Vec<Declaration>,
    /// Applied last, when all that they may name is declared.
    edits: Vec<Declaration>,
    imported: Vec<Rc<File>>,
    importing: Vec<Rc<File>>,
    diagnostics: Diagnostics,
}

impl<'a> Assembler<'a> {
    pub fn new(library: &'a mut Library, options: &'a [String]) -> Self {
        Self { library, options, offered: BTreeSet::new(), statements: 0 }
    }

    pub fn assemble(&mut self, bodies: &[(Body, Subscripts)]) -> Result<Assembly, Diagnostics> {
        let mut progress = self.gather(bodies);
        if progress.diagnostics.is_empty() {
            for edit in std::mem::take(&mut progress.edits) {
                if !progress.assembly.faults.is_full() {
                    progress.edit(edit);
                }
            }
        }
        progress.diagnostics.or_ok(progress.assembly)
    }

    /// Without the replacements, for a file that may be only a part of a model.
    pub fn assemble_parts(
        &mut self,
        bodies: &[(Body, Subscripts)],
    ) -> Result<Assembly, Diagnostics> {
        let progress = self.gather(bodies);
        progress.diagnostics.or_ok(progress.assembly)
    }

    fn gather(&mut self, bodies: &[(Body, Subscripts)]) -> Progress {
        let mut progress = Progress::default();
        for (body, subscripts) in bodies {
            let own = body.first().and_then(|first| self.library.file_of(&first.span));
            progress.importing =
                own.filter(|file| Rc::ptr_eq(&file.body, body)).cloned().into_iter().collect();
            self.expand_whole(body, subscripts, &mut progress);
        }
        progress
    }

    /// A file, or the body of a component or of an extension.
    fn expand_whole(&mut self, body: &Body, subscripts: &Subscripts, progress: &mut Progress) {
        let outer = std::mem::take(&mut progress.overriding);
        self.expand(body, subscripts, progress);
        for declaration in std::mem::replace(&mut progress.overriding, outer) {
            progress.add_overriding(declaration);
        }
    }

    fn expand(&mut self, body: &Body, subscripts: &Subscripts, progress: &mut Progress) {
        for statement in body.iter() {
            if !self.has_room(&statement.span, progress) {
                return;
            }
            match &statement.kind {
                S::Import(request) => self.import(request, progress),
                S::Option { names, body } => {
                    self.offered.extend(names.iter().map(|name| name.text().into()));
                    if names.iter().any(|name| self.options.iter().any(|on| on == name.text())) {
                        self.expand(body, subscripts, progress);
                    }
                }
                S::For { variables, .. }
                    if subscripts.count() + variables.len() > limits::SUBSCRIPTS =>
                {
                    let message =
                        format!("more than {} subscripts are in force here", limits::SUBSCRIPTS);
                    progress.diagnostics.push(Diagnostic::error(message).at(&statement.span, ""));
                }
                S::For { variables, rows, body } => {
                    for row in rows {
                        if !self.has_room(&statement.span, progress) {
                            return;
                        }
                        self.expand(body, &subscripts.with_row(variables, row), progress);
                    }
                }
                _ => progress.add(Declaration {
                    statement: Rc::clone(statement),
                    subscripts: subscripts.clone(),
                    previous: None,
                }),
            }
        }
    }

    fn has_room(&mut self, place: &Span, progress: &mut Progress) -> bool {
        self.statements += 1;
        let has_room = self.statements <= limits::STATEMENTS;
        if !has_room && progress.diagnostics.is_empty() {
            let message =
                format!("the model expands to more than {} statements", limits::STATEMENTS);
            let help = "to repeat a component many times, place it on an axis";
            progress.diagnostics.push(Diagnostic::error(message).at(place, "").help(help));
        }
        has_room && !progress.diagnostics.is_full()
    }

    fn import(&mut self, request: &Span, progress: &mut Progress) {
        let file = match self.library.import(request) {
            Ok(file) => file,
            Err(errors) => return progress.diagnostics.extend(errors),
        };
        if let Some(first) = progress.importing.iter().position(|open| Rc::ptr_eq(open, &file)) {
            let circle = progress.importing[first..].iter().chain([&file]);
            let circle: Vec<_> = circle.map(|file| file.source.name.as_str()).collect();
            let error = Diagnostic::error(format!("`{}` imports itself", file.source.name))
                .at(request, "this closes the circle")
                .note(circle.join(" → "))
                .help("move what the files share into one that imports none of them");
            progress.diagnostics.push(error);
        } else if progress.importing.len() > limits::IMPORTS {
            let error =
                Diagnostic::error(format!("imports are nested more than {} deep", limits::IMPORTS));
            progress.diagnostics.push(error.at(request, ""));
        } else if !progress.imported.iter().any(|done| Rc::ptr_eq(done, &file)) {
            progress.imported.push(Rc::clone(&file));
            progress.importing.push(Rc::clone(&file));
            self.expand_whole(&file.body, &Subscripts::default(), progress);
            progress.importing.pop();
        }
    }
}

impl Progress {
    fn add(&mut self, declaration: Declaration) {
        let statement = &declaration.statement;
        let has_name = *declaration.head() != statement.span;
        if has_name && declaration.name().len() > limits::NAME {
            let message =
                format!("with its subscripts, this is more than {} bytes long", limits::NAME);
            return self.diagnostics.push(Diagnostic::error(message).at(declaration.head(), ""));
        }
        if declaration.may_repeat() || declaration.is_edit() {
            self.overriding.push(declaration.clone());
        }
        // What could replace a declaration, and does not, is one.
        if statement.kind.can_replace() && !statement.replaces {
            self.declare(declaration);
        }
    }

    fn add_overriding(&mut self, declaration: Declaration) {
        if declaration.may_repeat() {
            self.assembly.others.push(Rc::new(declaration.clone()));
        }
        if declaration.is_edit() {
            self.edits.push(declaration);
        }
    }

    fn declare(&mut self, new: Declaration) {
        let key = new.key();
        let Some(old) = self.assembly.declarations.get(&key) else {
            self.assembly.declarations.insert(key, Rc::new(new));
            return;
        };
        // Each part declares the parameters that it reads, so one may be declared many times.
        if matches!((&old.statement.kind, &new.statement.kind), (S::Param { .. }, S::Param { .. }))
        {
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
        self.assembly.faults.push(error.help(match repeats {
            true => "inside `for`, a name needs the subscript, as in `a_k`",
            false => "to change the first, start this line with `replace`",
        }));
    }

    fn edit(&mut self, mut edit: Declaration) {
        let key = edit.key();
        let Some(old) = self.assembly.declarations.get(&key).cloned() else {
            let error = self.nothing_to_edit(&key, &edit);
            self.assembly.faults.push(error);
            // What reads a new name should not be reported too.
            if edit.statement.replaces && matches!(key, Key::Name(_)) {
                self.assembly.declarations.insert(key, Rc::new(edit));
            }
            return;
        };
        if let (Key::Name(name), S::Variable(_)) = (&key, &old.statement.kind)
            && !matches!(edit.statement.kind, S::Variable(_))
        {
            self.drop_equations_of(name);
        }
        if matches!(edit.statement.kind, S::Remove(_)) {
            self.assembly.declarations.shift_remove(&key);
            self.assembly.removed.insert(edit.name(), edit.head().clone());
            let marks_it = |other: &Rc<Declaration>| {
                matches!(other.statement.kind, S::Output { .. }) && other.key() == key
            };
            self.assembly.others.retain(|other| !marks_it(other));
        } else {
            edit.previous = Some(old);
            self.assembly.declarations.insert(key, Rc::new(edit));
        }
    }

    /// A variable that becomes something else, or nothing, takes its equation and values with it.
    fn drop_equations_of(&mut self, name: &str) {
        self.assembly.declarations.retain(|key, _| match key {
            Key::Equation(of) | Key::Condition { subject: of, .. } => of != name,
            _ => true,
        });
    }

    fn nothing_to_edit(&self, key: &Key, edit: &Declaration) -> Diagnostic {
        let verb = if edit.statement.replaces { "replace" } else { "remove" };
        let error = Diagnostic::error(format!(
            "nothing to {verb}: the model does not have {}",
            key.describe()
        ))
        .at(edit.head(), "");
        if let Some(name) = self.component_with(edit) {
            return error.help(format!("`{name}` has it: put this in `extend {name} {{ ... }}`"));
        }
        let keys = self.assembly.declarations.keys();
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
            body.iter().cloned().any(|statement| {
                let subscripts = subscripts.clone();
                Declaration { statement, subscripts, previous: None }.key() == key
            })
        };
        self.assembly.declarations.values().find(has_it).map(|component| component.name())
    }
}
