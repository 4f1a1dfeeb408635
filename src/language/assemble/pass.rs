//! One pass over a model's statements: follows imports, and expands `for`, `option` and `with`.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::assembly::Assembly;
use super::contents::{Answers, Contents};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::ast::{Body, Name, StatementKind as S};
use crate::language::declaration::{Declaration, Subscripts};
use crate::language::{File, Library, limits};

/// The options of a whole model, which all of its components share.
#[derive(Default)]
pub struct Options {
    pub on: Vec<String>,
    /// Every option that the files offer.
    pub offered: BTreeSet<String>,
    /// Where an option has switched another on.
    pub needed: Vec<Span>,
}

/// A file of the model, and the outermost one through whose imports it came.
pub struct Import {
    pub file: Rc<File>,
    pub through: Rc<File>,
}

pub struct Pass<'a> {
    library: &'a mut Library,
    options: &'a mut Options,
    /// What the pass before this one found.
    assumed: &'a Contents,
    /// The present file's statements. They wait for its end, so that they come after those of all
    /// its imports, wherever the imports stand.
    own: Vec<Declaration>,
    importing: Vec<Rc<File>>,
    pub found: Found,
}

#[derive(Default)]
pub struct Found {
    pub assembly: Assembly,
    pub imports: Vec<Import>,
    pub answers: Answers,
    pub errors: Diagnostics,
    /// With those of all earlier assemblies of the model.
    pub statements: usize,
}

impl<'a> Pass<'a> {
    pub fn new(
        library: &'a mut Library,
        options: &'a mut Options,
        assumed: &'a Contents,
        found: Found,
    ) -> Self {
        Self { library, options, assumed, own: Vec::new(), importing: Vec::new(), found }
    }

    /// A file, or the body of a component or of an extension.
    pub fn take(&mut self, body: &Body, subscripts: &Subscripts) {
        let file = body.first().and_then(|first| self.library.file_of(&first.span));
        match file.filter(|file| Rc::ptr_eq(&file.body, body)).cloned() {
            Some(file) => self.take_file(&file, subscripts),
            None => self.expand_whole(body, subscripts),
        }
    }

    fn take_file(&mut self, file: &Rc<File>, subscripts: &Subscripts) {
        if self.found.imports.iter().any(|done| Rc::ptr_eq(&done.file, file)) {
            return;
        }
        self.importing.push(Rc::clone(file));
        let through = Rc::clone(&self.importing[0]);
        self.found.imports.push(Import { file: Rc::clone(file), through });
        self.found.assembly.contents.files.push(file.origin.clone());
        self.expand_whole(&file.body, subscripts);
        self.importing.pop();
    }

    fn expand_whole(&mut self, body: &Body, subscripts: &Subscripts) {
        let outer = std::mem::take(&mut self.own);
        self.expand(body, subscripts);
        self.found.assembly.sequence.extend(std::mem::replace(&mut self.own, outer));
    }

    fn expand(&mut self, body: &Body, subscripts: &Subscripts) {
        for statement in body.iter() {
            if !self.has_room(&statement.span) {
                return;
            }
            let declaration = Declaration::new(statement, subscripts);
            match &statement.kind {
                S::Import(request) => {
                    self.found.assembly.sequence.push(declaration);
                    self.import(request);
                }
                S::Option { names, needs, body } => match self.is_on(names, needs) {
                    true => self.expand(body, subscripts),
                    false => self.own.push(declaration),
                },
                S::With { file, body } => match self.has_file(file) {
                    true => self.expand(body, subscripts),
                    false => self.own.push(declaration),
                },
                S::For { variables, rows, body } => {
                    self.own.push(declaration);
                    self.repeat(&statement.span, (variables, rows), body, subscripts);
                }
                S::List { members, .. } => {
                    self.extend_list(declaration.name(), members, subscripts)
                }
                _ => self.add(declaration),
            }
        }
    }

    fn is_on(&mut self, names: &[Name], needs: &[Name]) -> bool {
        let Options { on, offered, needed } = &mut *self.options;
        offered.extend(names.iter().map(|name| name.text().into()));
        let is_on = names.iter().any(|name| on.iter().any(|it| it == name.text()));
        for need in needs.iter().filter(|_| is_on) {
            on.extend(on.iter().all(|it| it != need.text()).then(|| need.text().into()));
            needed.push(need.clone());
        }
        is_on
    }

    fn has_file(&mut self, request: &Span) -> bool {
        let Found { assembly, answers, errors, .. } = &mut self.found;
        let file = self.library.locate(request).map_err(|error| errors.push(error));
        file.is_ok_and(|file| answers.has_file(file, [self.assumed, &assembly.contents]))
    }

    fn extend_list(&mut self, name: String, members: &[Name], subscripts: &Subscripts) {
        let list = self.found.assembly.contents.lists.entry(name).or_default();
        for member in members.iter().map(|member| subscripts.value(member.text())) {
            if list.len() < limits::ITEMS && list.iter().all(|old| old != member) {
                list.push(member.into());
            }
        }
    }

    fn repeat(
        &mut self,
        place: &Span,
        (variables, rows): (&[Name], &[Vec<Name>]),
        body: &Body,
        subscripts: &Subscripts,
    ) {
        if subscripts.count() + variables.len() > limits::SUBSCRIPTS {
            let message = format!("more than {} subscripts are in force here", limits::SUBSCRIPTS);
            return self.found.errors.push(Diagnostic::error(message).at(place, ""));
        }
        for row in rows {
            for values in self.values_of(row, subscripts) {
                if !self.has_room(place) {
                    return;
                }
                let variables = variables.iter().map(|variable| variable.text().into());
                self.expand(body, &subscripts.with(variables.zip(values)));
            }
        }
    }

    /// The subscripts for each time round that a row of a `for` gives. It may name a list.
    fn values_of(&mut self, row: &[Name], subscripts: &Subscripts) -> Vec<Vec<String>> {
        let Found { assembly, answers, .. } = &mut self.found;
        if let [name] = row
            && let Some(list) =
                answers.list(subscripts.apply(name), [self.assumed, &assembly.contents])
        {
            return list.into_iter().map(|member| vec![member]).collect();
        }
        vec![row.iter().map(|value| subscripts.value(value.text()).into()).collect()]
    }

    fn has_room(&mut self, place: &Span) -> bool {
        let Found { errors, statements, .. } = &mut self.found;
        *statements += 1;
        let has_room = *statements <= limits::STATEMENTS;
        if !has_room && errors.is_empty() {
            let message =
                format!("the model expands to more than {} statements", limits::STATEMENTS);
            let help = "to repeat a component many times, place it on an axis";
            errors.push(Diagnostic::error(message).at(place, "").help(help));
        }
        has_room && !errors.is_full()
    }

    fn import(&mut self, request: &Span) {
        let file = match self.library.import(request) {
            Ok(file) => file,
            Err(errors) => return self.found.errors.extend(errors),
        };
        if let Some(first) = self.importing.iter().position(|open| Rc::ptr_eq(open, &file)) {
            let circle = self.importing[first..].iter().chain([&file]);
            let circle: Vec<_> = circle.map(|file| file.source.name.as_str()).collect();
            let error = Diagnostic::error(format!("`{}` imports itself", file.source.name))
                .at(request, "this closes the circle")
                .note(circle.join(" → "))
                .help("move what the files share into one that imports none of them");
            self.found.errors.push(error);
        } else if self.importing.len() > limits::IMPORTS {
            let error =
                Diagnostic::error(format!("imports are nested more than {} deep", limits::IMPORTS));
            self.found.errors.push(error.at(request, ""));
        } else {
            self.take_file(&file, &Subscripts::default());
        }
    }

    fn add(&mut self, declaration: Declaration) {
        let statement = &declaration.statement;
        let has_name = *declaration.head() != statement.span;
        if has_name && declaration.name().len() > limits::NAME {
            let message =
                format!("with its subscripts, this is more than {} bytes long", limits::NAME);
            return self.found.errors.push(Diagnostic::error(message).at(declaration.head(), ""));
        }
        self.own.push(declaration.clone());
        // What could replace a declaration, and does not, is one.
        if statement.kind.can_replace() && !statement.replaces {
            self.found.assembly.declare(declaration);
        }
    }
}
