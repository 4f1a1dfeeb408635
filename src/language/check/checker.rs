//! What the checker knows as it goes. The other files here each add one job to it.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::item::{Checked, Reported, ScopeId, Typed};
use super::scope::{Scope, Suspect};
use super::slot::Slot;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::assemble::Assembler;
use crate::language::declaration::Declaration;
use crate::language::{Dimension, ExprId, Extent, Model, Tailoring, UnknownId, limits};
use crate::symbolic::TableId;

pub struct Checker<'a> {
    pub assembler: Assembler<'a>,
    pub model: Model,
    pub scopes: Vec<Scope>,
    pub parameters: IndexMap<String, Slot>,
    pub faults: Faults,
    pub trail: Trail,
    pub memo: Memo,
    pub postponed: Postponed,
    pub tailor: Tailor,
}

/// Which parameters are to differ by instance or by member.
#[derive(Default)]
pub struct Tailor {
    pub wishes: Tailoring,
    /// Each formula as an instance, or all the rest, reads it.
    pub formulas: FxHashMap<(ExprId, Option<ScopeId>), ExprId>,
}

/// What has been found wrong, and what that rules out.
#[derive(Default)]
pub struct Faults {
    pub messages: Diagnostics,
    /// With those whose messages were left out as echoes.
    pub count: usize,
    /// The user's lines that a message has named already.
    pub blamed: Vec<Suspect>,
    /// Whether a component or a file could not be put together, so that names are missing.
    pub is_incomplete: bool,
    /// Whether a boundary condition was refused, and so would also seem to be missing.
    pub lacks_condition: bool,
    /// Whether a limit has been reached, after which nothing more is checked.
    pub has_given_up: bool,
}

/// How the checker came to where it is.
#[derive(Default)]
pub struct Trail {
    /// The definitions being checked, outermost first, to name a circle.
    pub underway: Vec<(String, Span)>,
    /// The user's lines that the innermost of them has read so far.
    pub suspects: Vec<Suspect>,
    /// Whether all scopes are open, and so all parameters are known.
    pub has_all_scopes: bool,
    depth: usize,
    pub steps: usize,
}

/// Results that are asked for many times, since a function may be called many times.
#[derive(Default)]
pub struct Memo {
    pub calls: FxHashMap<Call, Checked<Typed>>,
    /// By the address of the table's first list.
    pub tables: FxHashMap<usize, Checked<CheckedTable>>,
}

/// All that decides what a call gives.
#[derive(PartialEq, Eq, Hash)]
pub struct Call {
    /// The address of its declaration.
    pub function: usize,
    pub scope: ScopeId,
    pub arguments: Vec<Typed>,
    pub instance: Option<ScopeId>,
    pub is_among_members: bool,
}

#[derive(Clone, Copy)]
pub struct CheckedTable {
    pub id: TableId,
    pub x_unit: Dimension,
    pub y_unit: Dimension,
}

/// What can be checked only when more is known.
#[derive(Default)]
pub struct Postponed {
    /// The length of each region waits until all scopes are open.
    pub unmeasured: Vec<Unmeasured>,
    /// Each `div` waits for all boundary conditions.
    pub divergences: Vec<(ExprId, Span)>,
    /// Each state stays one until all that reads it is checked.
    pub amounts: Vec<Amount>,
}

/// What `d/dt (a * c) = ...` moves in place of `c`, where `a` changes too.
pub struct Amount {
    /// `c`, which comes to be solved for.
    pub state: UnknownId,
    /// The new state, `a * c`.
    pub amount: UnknownId,
    /// `a`.
    pub factor: ExprId,
}

pub struct Unmeasured {
    pub region: Extent,
    pub scope: ScopeId,
    pub declaration: Rc<Declaration>,
}

impl<'a> Checker<'a> {
    pub fn new(assembler: Assembler<'a>) -> Self {
        let (model, scopes, parameters, faults, trail, memo, postponed, tailor) =
            Default::default();
        Self { assembler, model, scopes, parameters, faults, trail, memo, postponed, tailor }
    }

    /// Every recursion of the checker goes through here, which bounds its stack and its time.
    pub fn descend<T>(
        &mut self,
        place: &Span,
        work: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.faults.has_given_up {
            return Err(Reported);
        }
        self.trail.steps += 1;
        let message = if self.trail.steps > limits::OPERATIONS {
            format!("the model expands to more than {} operations", limits::OPERATIONS)
        } else if self.trail.depth > limits::DEPTH {
            format!("this is more than {} operations deep", limits::DEPTH)
        } else {
            self.trail.depth += 1;
            let result = work(self);
            self.trail.depth -= 1;
            return result;
        };
        self.faults.has_given_up = true;
        self.report(Diagnostic::error(message).at(place, "the limit is reached here"))
    }

    /// Runs `work` as part of the definition of `name`.
    pub fn defining<T>(
        &mut self,
        name: &str,
        place: &Span,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.trail.underway.push((name.into(), place.clone()));
        let outer = std::mem::take(&mut self.trail.suspects);
        let result = work(self);
        self.trail.suspects = outer;
        self.trail.underway.pop();
        result
    }

    pub fn report_circle<T>(&mut self, name: &str, used_at: &Span) -> Checked<T> {
        let first = self.trail.underway.iter().rposition(|(open, _)| open == name).unwrap_or(0);
        let circle = &self.trail.underway[first..];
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
