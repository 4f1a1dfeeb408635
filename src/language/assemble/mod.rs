//! Turns statements into one list of declarations: follows imports, expands `for`, `option` and
//! `with`, and applies `replace`, `remove` and `+=`.
//!
//! Whether a statement counts may depend on a later one, which imports a file, adds to a list or
//! switches on an option. So the statements are gone through until a pass finds what it assumed.

mod assembly;
mod contents;
mod needs;
mod pass;

pub use assembly::Assembly;
pub use contents::Contents;

use super::ast::Body;
use super::declaration::Subscripts;
use super::{Library, limits};
use crate::diagnostic::{Diagnostic, Diagnostics};
use pass::{Found, Options, Pass};

pub struct Assembler<'a> {
    pub library: &'a mut Library,
    pub options: Options,
    statements: usize,
}

impl<'a> Assembler<'a> {
    pub fn new(library: &'a mut Library, options: &[String]) -> Self {
        Self {
            library,
            options: Options { on: options.into(), ..Options::default() },
            statements: 0,
        }
    }

    /// The body of a component sees the files and lists that are `around` it.
    pub fn assemble(
        &mut self,
        bodies: &[(Body, Subscripts)],
        around: &Contents,
    ) -> Result<Assembly, Diagnostics> {
        let found = self.gather(bodies, around)?;
        let mut assembly = needs::unmet(self.library, &found).or_ok(found.assembly)?;
        assembly.apply_edits();
        Ok(assembly)
    }

    /// Without its needs and replacements, for a file that may be only a part of a model.
    pub fn assemble_part(&mut self, body: &Body) -> Result<Assembly, Diagnostics> {
        let found = self.gather(&[(body.clone(), Subscripts::default())], &Contents::default())?;
        Ok(found.assembly)
    }

    fn gather(
        &mut self,
        bodies: &[(Body, Subscripts)],
        around: &Contents,
    ) -> Result<Found, Diagnostics> {
        let mut assumed = Contents::default();
        for _ in 0..limits::PASSES {
            let options_on = self.options.on.len();
            let assembly = Assembly { contents: around.clone(), ..Assembly::default() };
            let start = Found { assembly, statements: self.statements, ..Found::default() };
            let mut pass = Pass::new(self.library, &mut self.options, &assumed, start);
            bodies.iter().for_each(|(body, subscripts)| pass.take(body, subscripts));
            let mut found = pass.found;
            let is_settled = found.answers.hold_for(&found.assembly.contents)
                && self.options.on.len() == options_on;
            if is_settled || !found.errors.is_empty() {
                self.statements = found.statements;
                found.assembly.collect_others();
                return std::mem::take(&mut found.errors).or_ok(found);
            }
            assumed = found.assembly.contents;
        }
        let first = bodies.iter().find_map(|(body, _)| body.first());
        let error = Diagnostic::error(format!(
            "options, lists and `with` depend on each other more than {} deep",
            limits::PASSES
        ));
        Err(first
            .into_iter()
            .fold(error, |error, first| error.at(&first.span, "in this file"))
            .into())
    }
}
