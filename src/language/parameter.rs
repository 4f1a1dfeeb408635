//! A parameter: its value, and the rules that the value must keep.

use super::ast::{Comparison, Limit};
use super::{ExprId, Unit};
use crate::diagnostic::{Diagnostic, Span};
use crate::symbolic::{number, typed_id};

typed_id!(ParamId);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Definition {
    Missing,
    /// In SI. It is read at run time, so a new one compiles nothing.
    Value(f64),
    /// It follows other parameters.
    Formula(ExprId),
    Function,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub description: String,
    pub unit: Unit,
    pub declaration: Span,
    pub definition: Definition,
    /// Where the definition was given.
    pub origin: Option<Span>,
    pub(super) limits: Vec<Limit>,
    /// Another parameter, which multiplies this one wherever it is read.
    pub factor: Option<ParamId>,
    pub variation: Option<Variation>,
    /// For one instance's own copy of a parameter, the one that all others read.
    pub original: Option<ParamId>,
}

/// How a parameter differs among the members: each has `weight * common + offset`, in SI.
#[derive(Clone, Debug, Default)]
pub struct Variation {
    pub weights: Vec<f64>,
    pub offsets: Vec<f64>,
    /// Where each member's value was given, if it is not the common one.
    pub origins: Vec<Option<Span>>,
}

/// A name that a parameter file sets but the model does not read.
#[derive(Clone, Debug)]
pub struct Spare {
    pub name: String,
    pub span: Span,
    pub is_bundled: bool,
}

/// A `require`: `margin` must be above zero.
#[derive(Clone, Debug)]
pub(super) struct Requirement {
    pub margin: ExprId,
    pub message: Option<String>,
    pub span: Span,
}

impl Limit {
    fn admits(self, value: f64) -> bool {
        match self.comparison {
            Comparison::Less => value < self.value,
            Comparison::AtMost => value <= self.value,
            Comparison::Greater => value > self.value,
            Comparison::AtLeast => value >= self.value,
        }
    }

    fn describe(self) -> String {
        let relation = match self.comparison {
            Comparison::Less => "below",
            Comparison::AtMost => "at most",
            Comparison::Greater => "above",
            Comparison::AtLeast => "at least",
        };
        format!("{relation} {}", number(self.value))
    }
}

impl Parameter {
    /// With no value and no limits.
    pub(super) fn new(name: String, unit: Unit, declaration: Span) -> Self {
        let (description, origin, limits, factor, variation, original) = Default::default();
        let definition = Definition::Missing;
        Self {
            name,
            description,
            unit,
            declaration,
            definition,
            origin,
            limits,
            factor,
            variation,
            original,
        }
    }

    /// Refuses a value, in SI, that the declaration rules out.
    pub fn admit(&self, value: f64, origin: Option<&Span>) -> Result<(), Diagnostic> {
        let own = self.unit.of_si(value);
        if own.is_finite() && self.limits.iter().all(|limit| limit.admits(own)) {
            return Ok(());
        }
        let limits: Vec<_> = self.limits.iter().map(|limit| limit.describe()).collect();
        let rule = if own.is_finite() { limits.join(" and ") } else { "a number".into() };
        let error = Diagnostic::error(format!(
            "`{}` must be {rule}, but is {}",
            self.name,
            self.unit.show(value)
        ));
        let error = origin.into_iter().fold(error, |error, origin| error.at(origin, "given here"));
        Err(error.at(&self.declaration, "declared here"))
    }
}
