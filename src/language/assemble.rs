//! Turns statements into one list of declarations: follows imports, expands `for` and `option`, and
//! applies `replace` and `remove`.

use std::rc::Rc;

use indexmap::IndexMap;

use super::ast::{
    Body, ComponentBody, Expr, ExprKind, Name, Statement, StatementKind as S, Target,
};
use super::{Diagnostic, Diagnostics, File, Library, Span};

/// The most statements that one model may expand to.
const MOST_STATEMENTS: usize = 100_000;
const DEEPEST_IMPORT: usize = 50;

/// What each subscript variable stands for. With `k` as `n`, the name `c_max_k` is `c_max_n`.
#[derive(Clone, Debug, Default)]
pub struct Subscripts(Rc<[(String, String)]>);

impl Subscripts {
    pub fn with(&self, more: impl IntoIterator<Item = (String, String)>) -> Self {
        Self(more.into_iter().chain(self.0.iter().cloned()).collect())
    }

    pub fn then(&self, outer: &Self) -> Self {
        outer.with(self.0.iter().cloned())
    }

    pub fn value<'a>(&'a self, variable: &'a str) -> &'a str {
        self.0.iter().find(|(name, _)| name == variable).map_or(variable, |(_, value)| value)
    }

    pub fn apply(&self, name: &Name) -> String {
        let mut parts = name.text().split('_');
        let stem = parts.next().unwrap_or_default().to_string();
        parts.fold(stem, |name, part| name + "_" + self.value(part))
    }

    /// The same for every name in an expression, whose spaces and brackets are left out.
    fn spell(&self, expr: &Expr) -> String {
        let parts = || expr.kind.children().into_iter().map(|child| self.spell(child));
        match &expr.kind {
            ExprKind::Name => self.apply(&expr.span),
            ExprKind::Member(owner, member) => {
                format!("{}.{}", self.spell(owner), self.apply(member))
            }
            ExprKind::Number(..) => expr.span.text().into(),
            ExprKind::Call { .. } => {
                let parts: Vec<_> = parts().collect();
                format!("{}({})", parts[0], parts[1..].join(", "))
            }
            _ => parts().collect::<Vec<_>>().join(" "),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub statement: Rc<Statement>,
    pub subscripts: Subscripts,
    /// The declaration that this one replaced.
    pub previous: Option<Rc<Declaration>>,
}

/// What a `replace` has in common with what it replaces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Name(String),
    Equation(String),
    Condition { subject: String, boundary: String },
    Mesh(String),
}

impl Key {
    fn describe(&self) -> String {
        match self {
            Self::Name(name) => format!("`{name}`"),
            Self::Equation(name) => format!("an equation for `{name}`"),
            Self::Condition { subject, boundary } => {
                format!("a condition on `{subject}` at `{boundary}`")
            }
            Self::Mesh(name) => format!("a mesh for `{name}`"),
        }
    }
}

impl Declaration {
    /// The place to mark in a message about it.
    pub fn head(&self) -> &Span {
        match &self.statement.kind {
            S::Component { name, .. }
            | S::Input { name, .. }
            | S::Axis { name, .. }
            | S::Patch { name, .. }
            | S::Event { name, .. }
            | S::Mesh { axis: name, .. }
            | S::Differential { state: name, .. }
            | S::Algebraic { unknown: name, .. }
            | S::Extend { component: name, .. }
            | S::Remove(Target::Name(name)) => name,
            S::Param { signature, .. }
            | S::Set { signature, .. }
            | S::Let { signature, .. }
            | S::Output { signature, .. } => &signature.name,
            S::Instance(instance) => &instance.name,
            S::Variable(variable) => &variable.name,
            _ => &self.statement.span,
        }
    }

    pub fn name(&self) -> String {
        self.subscripts.apply(self.head())
    }

    fn key(&self) -> Key {
        match &self.statement.kind {
            S::Differential { .. } | S::Algebraic { .. } => Key::Equation(self.name()),
            S::Mesh { .. } => Key::Mesh(self.name()),
            S::Condition { subject, boundary, .. }
            | S::Remove(Target::Condition { subject, boundary }) => {
                let (subject, boundary) =
                    (self.subscripts.spell(subject), self.subscripts.spell(boundary));
                Key::Condition { subject, boundary }
            }
            _ => Key::Name(self.name()),
        }
    }
}

/// The declarations of one file with its imports, or of one component.
#[derive(Default)]
pub struct Block {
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
    pub options: &'a [String],
    /// Every option that the files offer.
    pub offered: Vec<String>,
    pub statements: usize,
}

#[derive(Default)]
struct Progress {
    block: Block,
    /// Applied last, so that the order of imports does not matter to them.
    edits: Vec<Declaration>,
    imported: Vec<Rc<File>>,
    importing: Vec<Rc<File>>,
    diagnostics: Diagnostics,
}

impl Assembler<'_> {
    pub fn assemble(&mut self, bodies: &[(Body, Subscripts)]) -> Result<Block, Diagnostics> {
        let mut progress = self.gather(bodies);
        if progress.diagnostics.is_empty() {
            for edit in std::mem::take(&mut progress.edits) {
                progress.edit(edit);
            }
        }
        progress.diagnostics.or_ok(progress.block)
    }

    /// Without the replacements, for a file that may be only a part of a model.
    pub fn assemble_parts(&mut self, bodies: &[(Body, Subscripts)]) -> Result<Block, Diagnostics> {
        let progress = self.gather(bodies);
        progress.diagnostics.or_ok(progress.block)
    }

    fn gather(&mut self, bodies: &[(Body, Subscripts)]) -> Progress {
        let mut progress = Progress::default();
        for (body, subscripts) in bodies {
            let own = body.first().and_then(|first| self.library.file_of(&first.span));
            progress.importing =
                own.filter(|file| Rc::ptr_eq(&file.body, body)).cloned().into_iter().collect();
            self.expand(body, subscripts, &mut progress);
        }
        progress
    }

    fn expand(&mut self, body: &Body, subscripts: &Subscripts, progress: &mut Progress) {
        for statement in body.iter() {
            if !self.has_room(&statement.span, progress) {
                return;
            }
            let declaration = Declaration {
                statement: Rc::clone(statement),
                subscripts: subscripts.clone(),
                previous: None,
            };
            match &statement.kind {
                S::Import(_)
                | S::Option { .. }
                | S::For { .. }
                | S::Extend { .. }
                | S::Require { .. }
                | S::Set { .. }
                    if statement.replaces =>
                {
                    let error =
                        Diagnostic::error("only a declaration or an equation can replace another");
                    progress
                        .diagnostics
                        .push(error.at(declaration.head(), "").help("leave out `replace`"));
                }
                S::Import(request) => self.import(request, progress),
                S::Option { names, body } => {
                    self.offered.extend(names.iter().map(|name| name.text().into()));
                    if names.iter().any(|name| self.options.iter().any(|on| on == name.text())) {
                        self.expand(body, subscripts, progress);
                    }
                }
                S::For { variables, rows, body } => {
                    for row in rows {
                        if !self.has_room(&statement.span, progress) {
                            return;
                        }
                        let pairs = variables.iter().zip(row);
                        let pairs = pairs
                            .map(|(k, v)| (k.text().into(), subscripts.value(v.text()).into()));
                        self.expand(body, &subscripts.with(pairs), progress);
                    }
                }
                kind => progress.add(kind, declaration),
            }
        }
    }

    fn has_room(&mut self, place: &Span, progress: &mut Progress) -> bool {
        self.statements += 1;
        if self.statements > MOST_STATEMENTS && progress.diagnostics.is_empty() {
            let message = format!("the model expands to more than {MOST_STATEMENTS} statements");
            let help = "to repeat a component many times, place it on an axis";
            progress.diagnostics.push(Diagnostic::error(message).at(place, "").help(help));
        }
        self.statements <= MOST_STATEMENTS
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
        } else if progress.importing.len() > DEEPEST_IMPORT {
            let error =
                Diagnostic::error(format!("imports are nested more than {DEEPEST_IMPORT} deep"));
            progress.diagnostics.push(error.at(request, ""));
        } else if !progress.imported.iter().any(|done| Rc::ptr_eq(done, &file)) {
            progress.imported.push(Rc::clone(&file));
            progress.importing.push(Rc::clone(&file));
            self.expand(&file.body, &Subscripts::default(), progress);
            progress.importing.pop();
        }
    }
}

impl Progress {
    fn add(&mut self, kind: &S, declaration: Declaration) {
        if matches!(
            kind,
            S::Set { .. }
                | S::Require { .. }
                | S::Extend { .. }
                | S::Output { .. }
                | S::Param { .. }
        ) {
            self.block.others.push(Rc::new(declaration.clone()));
        }
        match kind {
            S::Set { .. }
            | S::Require { .. }
            | S::Extend { .. }
            | S::Output { value: None, .. } => {}
            S::Remove(_) => self.edits.push(declaration),
            _ if declaration.statement.replaces => self.edits.push(declaration),
            _ => self.declare(declaration),
        }
    }

    fn declare(&mut self, new: Declaration) {
        let key = new.key();
        let Some(old) = self.block.declarations.get(&key) else {
            self.block.declarations.insert(key, Rc::new(new));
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
        self.block.faults.push(error.help(match repeats {
            true => "inside `for`, a name needs the subscript, as in `a_k`",
            false => "to change the first, start this line with `replace`",
        }));
    }

    fn edit(&mut self, mut edit: Declaration) {
        let key = edit.key();
        let Some(old) = self.block.declarations.get(&key).cloned() else {
            let error = self.nothing_to_edit(&key, &edit);
            self.block.faults.push(error);
            // What reads a new name should not be reported too.
            if edit.statement.replaces && matches!(key, Key::Name(_)) {
                self.block.declarations.insert(key, Rc::new(edit));
            }
            return;
        };
        if let (Key::Name(name), S::Variable(_)) = (&key, &old.statement.kind) {
            self.drop_equations_of(name, &old, &edit);
        }
        if matches!(edit.statement.kind, S::Remove(_)) {
            self.block.declarations.shift_remove(&key);
            self.block.removed.insert(edit.name(), edit.head().clone());
            let marks_it = |other: &Rc<Declaration>| {
                matches!(other.statement.kind, S::Output { .. }) && other.key() == key
            };
            self.block.others.retain(|other| !marks_it(other));
        } else {
            edit.previous = Some(old);
            self.block.declarations.insert(key, Rc::new(edit));
        }
    }

    /// A variable that becomes something else, or nothing, takes its equation and values with it.
    fn drop_equations_of(&mut self, name: &str, old: &Declaration, edit: &Declaration) {
        if matches!(edit.statement.kind, S::Variable(_))
            || !matches!(old.statement.kind, S::Variable(_))
        {
            return;
        }
        self.block.declarations.retain(|key, _| match key {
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
        let keys = self.block.declarations.keys();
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
                Declaration { statement, subscripts, previous: None }.key() == edit.key()
            })
        };
        self.block.declarations.values().find(has_it).map(|component| component.name())
    }
}
