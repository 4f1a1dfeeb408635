//! Resolves names, checks units and domains, and flattens components into a [`Model`].
//!
//! A declaration is checked when it is first needed, so their order in a file does not matter. A
//! fault is reported once, and whatever depends on it is passed over in silence.

mod axes;
mod blame;
mod boundaries;
pub(super) mod builtins;
mod calls;
mod checker;
mod equations;
mod expression;
mod instances;
mod item;
mod names;
mod parameters;
mod scope;
mod slot;
mod typed;

use super::assemble::Assembler;
use super::{Library, Model, Recipe};
use crate::diagnostic::{Diagnostics, Span};
use checker::Checker;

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
    if checker.faults.has_given_up {
        return Err(checker.faults.messages);
    }
    checker.note_unread_settings();
    checker.check_boundaries();
    checker.model.options = checker.assembler.offered.into_iter().collect();
    checker.faults.messages.or_ok(checker.model)
}
