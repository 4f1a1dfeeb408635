//! Shows a compiled model at each stage, in the modeller's names and marked with their source lines.

mod audit;
mod code;
mod formulas;
mod loops;
mod slice;
mod sources;
mod sparsity;
mod text;

use crate::diagnostic::{Diagnostic, list};
use crate::discretise::{BlockKind, Discretised, System, UnknownBlock};
use crate::language::Model;
use crate::solve::Executable;
use crate::symbolic::{Axis, Bounds};
pub use code::Form;
use sources::Sources;

/// The full names of the unknowns that `names` mean: `c` is every `c`, in whatever component.
pub fn find_equations(model: &Model, names: &[String]) -> Result<Vec<String>, Diagnostic> {
    let all = || model.unknowns.iter().map(|unknown| unknown.name.as_str());
    let mut found = Vec::new();
    for name in names {
        let (before, tail) = (found.len(), format!(".{name}"));
        found.extend(all().filter(|full| full == name));
        if found.len() == before {
            found.extend(all().filter(|full| full.ends_with(&tail)));
        }
        if found.len() == before {
            let error = Diagnostic::error(format!("there is no equation for `{name}`"));
            let note = format!("an equation has the name of its unknown: {}", list(all()));
            return Err(error.suggest(name, all()).note(note));
        }
    }
    Ok(found.into_iter().map(String::from).collect())
}

/// A compiled model, and the part of it that is wanted.
pub struct Inspector<'a> {
    model: &'a Model,
    program: &'a Executable,
    discretised: &'a Discretised,
    /// Full names. With none, every equation is shown.
    equations: &'a [String],
    sources: Sources<'a>,
}

impl<'a> Inspector<'a> {
    pub fn new(model: &'a Model, program: &'a Executable, equations: &'a [String]) -> Self {
        let discretised = &program.discretised;
        Self { model, program, discretised, equations, sources: Sources::new(model, discretised) }
    }

    fn shows(&self, block: &UnknownBlock) -> bool {
        self.equations.is_empty()
            || (block.kind != BlockKind::Link && self.equations.contains(&block.name))
    }

    /// The systems that have something to show, each with what it is called.
    fn systems(&self) -> impl Iterator<Item = (&'static str, &'a System)> {
        let all = self.all_systems();
        all.filter(|(_, system)| system.equations.blocks.iter().any(|block| self.shows(block)))
    }

    fn all_systems(&self) -> impl Iterator<Item = (&'static str, &'a System)> + use<'a> {
        let steady =
            self.discretised.steady.iter().map(|it| ("Jacobian of the steady unknowns", it));
        [("Jacobian", &self.discretised.dynamic)].into_iter().chain(steady)
    }

    fn axis(&self, axis: Axis) -> &'a str {
        &self.discretised.graph.axis_names[usize::from(axis.0)]
    }

    /// `r in 0..16, x in 0..20`
    fn ranges(&self, bounds: &Bounds) -> String {
        let each = bounds.iter().map(|(axis, along)| match along.len() {
            1 => format!("{} = {}", self.axis(axis), along.start),
            _ => format!("{} in {}..{}", self.axis(axis), along.start, along.end),
        });
        each.collect::<Vec<_>>().join(", ")
    }

    /// Where a block's equation, or the sum that it stands for, was written.
    fn source_of(&self, block: &UnknownBlock) -> String {
        let own = block.unknown(self.model).map(|unknown| &unknown.equation_span);
        own.or(self.sources.of_node(block.value)).map(ToString::to_string).unwrap_or_default()
    }
}
