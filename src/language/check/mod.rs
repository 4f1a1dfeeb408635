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
mod counted;
mod equations;
mod expression;
mod idle;
mod implicit;
mod instances;
mod item;
mod names;
mod parameters;
mod rates;
mod scope;
mod slot;
mod starts;
mod tailoring;
mod typed;

use super::assemble::Assembler;
use super::{Library, Model, Recipe};
use crate::diagnostic::{Diagnostics, Span};
use checker::Checker;
use item::ScopeId;

pub fn check(library: &mut Library, recipe: &Recipe) -> Result<Model, Diagnostics> {
    with_open_scopes(library, recipe, |mut checker, model_scopes| {
        let model_scopes = model_scopes?;
        checker.find_members();
        checker.declare_parameters();
        checker.apply_default_meshes();
        checker.measure_axes();
        for scope in model_scopes {
            checker.check_scope(scope);
        }
        if checker.faults.has_given_up {
            return Err(checker.faults.messages);
        }
        checker.hand_over_to_amounts();
        checker.note_unread_settings();
        checker.check_boundaries();
        checker.solve_for_starts();
        checker.note_lost_defaults(recipe.defaults.len());
        checker.warn_of_unread_changes();
        checker.model.remarks.extend(checker.assembler.library.unused_copies());
        checker.model.options = checker.assembler.options.offered.into_iter().collect();
        checker.faults.messages.or_ok(checker.model)
    })
}

/// The options that a model's files offer, as far as those can be put together.
pub fn offered_options(library: &mut Library, recipe: &Recipe) -> Vec<String> {
    with_open_scopes(library, recipe, |checker, _| {
        checker.assembler.options.offered.into_iter().collect()
    })
}

/// An option may switch on one in a scope that is open already, and then all are opened afresh.
fn with_open_scopes<T>(
    library: &mut Library,
    recipe: &Recipe,
    work: impl FnOnce(Checker, Result<Vec<ScopeId>, Diagnostics>) -> T,
) -> T {
    let mut options = recipe.options.clone();
    loop {
        let mut checker = Checker::new(Assembler::new(library, &options));
        checker.tailor.wishes = recipe.tailoring.clone();
        // The first expression is 0, which stands in for those that are filled in later.
        let _ = checker.constant(0.0, None, &Span::whole(&recipe.root.source));
        let model_scopes = checker.open_scopes(recipe);
        if checker.assembler.options.on == options {
            return work(checker, model_scopes);
        }
        options = checker.assembler.options.on;
    }
}
