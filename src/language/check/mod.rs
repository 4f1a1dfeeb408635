//! Resolves names, checks units and domains, and flattens components into a [`Model`].
//!
//! A declaration is checked when it is first needed, so their order in a file does not matter. A
//! fault is reported once, and whatever depends on it is passed over in silence.

mod axes;
mod blame;
mod boundaries;
pub(super) mod builtins;
mod calls;
mod equations;
mod expression;
mod names;
mod parameters;
mod scopes;
mod typed;

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::assemble::Assembler;
use super::ast::{ComponentBody, StatementKind};
use super::declaration::Subscripts;
use super::{ExprId, File, Library, Model, limits};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use parameters::Slot;
use scopes::{Scope, ScopeId};
use typed::Typed;

/// What to make a model from.
pub struct Recipe {
    pub root: Rc<File>,
    /// The files that give the root's open components their bodies.
    pub components: Vec<(String, Rc<File>)>,
    pub options: Vec<String>,
    /// Parameter files that the model's own `set` statements override.
    pub defaults: Vec<Rc<File>>,
    /// Parameter files that override those statements, and each the ones before it.
    pub parameters: Vec<Rc<File>>,
}

pub fn check(library: &mut Library, recipe: &Recipe) -> Result<Model, Diagnostics> {
    let mut checker = Checker::new(Assembler::new(library, &recipe.options));
    // The first expression is 0, which stands in for those that are filled in later.
    let _ = checker.constant(0.0, None, &Span::whole(&recipe.root.source));
    let model_scopes = checker.open_scopes(recipe)?;
    checker.declare_parameters();
    checker.measure_axes();
    for scope in model_scopes {
        checker.check_scope(scope);
    }
    if checker.has_given_up {
        return Err(checker.diagnostics);
    }
    checker.note_unread_settings();
    checker.check_boundaries();
    checker.model.options = checker.assembler.offered.into_iter().collect();
    checker.diagnostics.or_ok(checker.model)
}

/// The names by which a file can be told from others, found without checking it.
#[derive(Debug, Default)]
pub struct Outline {
    pub inputs: Vec<String>,
    pub open_components: Vec<String>,
    pub parameters: Vec<String>,
    /// The parameters to which it gives a value, or a default.
    pub settings: Vec<String>,
    /// Whether it has no more than a parameter set may.
    pub is_parameter_set: bool,
}

pub fn outline(library: &mut Library, file: &File) -> Result<Outline, Diagnostics> {
    let mut assembler = Assembler::new(library, &[]);
    let block = assembler.assemble_parts(&[(Rc::clone(&file.body), Subscripts::default())])?;
    let mut outline = Outline { is_parameter_set: true, ..Outline::default() };
    for declaration in block.declarations.values().chain(&block.others) {
        let (kind, name) = (&declaration.statement.kind, declaration.name());
        outline.is_parameter_set &= matches!(
            kind,
            StatementKind::Set { .. } | StatementKind::Let { .. } | StatementKind::Param { .. }
        );
        match kind {
            StatementKind::Input { .. } => outline.inputs.push(name),
            StatementKind::Component { body: ComponentBody::Open, .. } => {
                outline.open_components.push(name)
            }
            StatementKind::Set { .. } | StatementKind::Param { default: Some(_), .. } => {
                outline.settings.push(name)
            }
            StatementKind::Param { .. } => outline.parameters.push(name),
            _ => {}
        }
    }
    Ok(outline)
}

/// Proof that a fault has been reported.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Checked<T> = Result<T, Reported>;

/// Whether something that is worked out on demand has been.
#[derive(Clone)]
enum Lazy<T> {
    Waiting,
    Underway,
    Done(Checked<T>),
}

struct Checker<'a> {
    assembler: Assembler<'a>,
    model: Model,
    diagnostics: Diagnostics,
    scopes: Vec<Scope>,
    parameters: IndexMap<String, Slot>,
    /// The length of each region is checked once all scopes are open.
    unmeasured: Vec<axes::Unmeasured>,
    /// The definitions being checked, outermost first, to name a circle.
    underway: Vec<(String, Span)>,
    /// A function's results, by its declaration's address, its scope and its arguments.
    calls: FxHashMap<(usize, ScopeId, Vec<Typed>), Checked<Typed>>,
    /// The tables, by the address of their first list, since a function may be called many times.
    tables: FxHashMap<usize, Checked<builtins::CheckedTable>>,
    divergences: Vec<(ExprId, Span)>,
    /// The user's lines that the innermost definition has read so far.
    suspects: Vec<blame::Suspect>,
    /// Those that a message has named already.
    blamed: Vec<blame::Suspect>,
    /// Whether some scopes are still to be opened, and with them their parameters.
    is_opening: bool,
    /// Whether a component or a file could not be put together, so that names are missing.
    is_incomplete: bool,
    /// Whether a boundary condition was refused, and so would also seem to be missing.
    lacks_condition: bool,
    /// Whether a limit has been reached, after which nothing more is checked.
    has_given_up: bool,
    faults: usize,
    depth: usize,
    steps: usize,
}

impl<'a> Checker<'a> {
    fn new(assembler: Assembler<'a>) -> Self {
        Self {
            assembler,
            model: Model::default(),
            diagnostics: Diagnostics::default(),
            scopes: Vec::new(),
            parameters: IndexMap::new(),
            unmeasured: Vec::new(),
            underway: Vec::new(),
            calls: FxHashMap::default(),
            tables: FxHashMap::default(),
            divergences: Vec::new(),
            suspects: Vec::new(),
            blamed: Vec::new(),
            is_opening: true,
            is_incomplete: false,
            lacks_condition: false,
            has_given_up: false,
            faults: 0,
            depth: 0,
            steps: 0,
        }
    }

    /// Every recursion of the checker goes through here, which bounds its stack and its time.
    fn descend<T>(
        &mut self,
        place: &Span,
        work: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.has_given_up {
            return Err(Reported);
        }
        self.steps += 1;
        let message = if self.steps > limits::OPERATIONS {
            format!("the model expands to more than {} operations", limits::OPERATIONS)
        } else if self.depth > limits::DEPTH {
            format!("this is more than {} operations deep", limits::DEPTH)
        } else {
            self.depth += 1;
            let result = work(self);
            self.depth -= 1;
            return result;
        };
        self.has_given_up = true;
        self.report(Diagnostic::error(message).at(place, "the limit is reached here"))
    }

    /// Runs `work` as part of the definition of `name`.
    fn defining<T>(&mut self, name: &str, place: &Span, work: impl FnOnce(&mut Self) -> T) -> T {
        self.underway.push((name.into(), place.clone()));
        let outer = std::mem::take(&mut self.suspects);
        let result = work(self);
        self.suspects = outer;
        self.underway.pop();
        result
    }

    fn report_circle<T>(&mut self, name: &str, used_at: &Span) -> Checked<T> {
        let first = self.underway.iter().rposition(|(open, _)| open == name).unwrap_or(0);
        let circle = &self.underway[first..];
        let names: Vec<_> = circle.iter().map(|(name, _)| name.as_str()).chain([name]).collect();
        let mut error = Diagnostic::error(format!("`{name}` is defined in terms of itself"))
            .at(used_at, "this closes the circle")
            .note(names.join(" → "))
            .help("to solve for it, declare it with `unknown` and give it a `solve` equation");
        if circle.len() == 1 {
            error = error.help("in a `replace` or a `set`, the old definition is `previous`");
        }
        let own = circle.iter().skip(1).filter(|(_, place)| !self.is_bundled(place));
        for (name, place) in circle.first().into_iter().chain(own.take(4)) {
            error = error.at(place, format!("`{name}` is defined here"));
        }
        self.report(error)
    }
}
