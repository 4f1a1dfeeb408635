//! Parameters: their values, and the rules that those must keep.

use super::ast::{Comparison, Limit};
use super::evaluate::Evaluator;
use super::{Expr, ExprId, Model, Unit};
use crate::diagnostic::{Choice, Text};
use crate::diagnostic::{Diagnostic, Diagnostics, Span, list};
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

impl Model {
    pub fn parameter(&self, id: ParamId) -> &Parameter {
        &self.parameters[id.index()]
    }

    pub fn find_parameter(&self, name: &str) -> Option<ParamId> {
        self.parameters.iter().position(|parameter| parameter.name == name).map(ParamId::new)
    }

    /// The parameters that an expression reads, directly or through formulas.
    pub fn parameters_in(&self, root: ExprId) -> Vec<ParamId> {
        let parameter = |id| match *self.expr(id) {
            Expr::Param(param) | Expr::Applied(param, _) => Some(param),
            _ => None,
        };
        self.parts(root, |_| true).into_iter().filter_map(parameter).collect()
    }

    /// Adds the place where each parameter in `roots` got its value.
    pub fn blame(&self, error: Diagnostic, roots: &[ExprId]) -> Diagnostic {
        Evaluator::new(self).blame(error, roots)
    }

    /// Checks each parameter against its limits, and then each `require`.
    pub fn validate(&self) -> Result<(), Diagnostics> {
        Evaluator::new(self).validate()
    }

    /// Both what is missing among `needed` and what is ruled out.
    pub fn check_values(
        &self,
        needed: impl IntoIterator<Item = ParamId>,
    ) -> Result<(), Diagnostics> {
        let mut errors = self.validate().err().unwrap_or_default();
        errors.extend(self.require_values(needed).err());
        errors.or_ok(())
    }

    /// The parameters that the equations, their conditions and the initial values read.
    pub fn parameters_in_equations(&self) -> impl Iterator<Item = ParamId> {
        let own = self.unknowns.iter().flat_map(|unknown| [unknown.equation, unknown.initial]);
        let roots = own.chain(self.conditions.iter().map(|condition| condition.value));
        roots.flat_map(|root| self.parameters_in(root))
    }

    /// One message for all the parameters among `needed` that have no value.
    pub fn require_values(
        &self,
        needed: impl IntoIterator<Item = ParamId>,
    ) -> Result<(), Diagnostic> {
        let mut missing: Vec<_> = needed.into_iter().collect();
        missing.retain(|&id| self.parameter(id).definition == Definition::Missing);
        missing.sort_unstable();
        missing.dedup();
        let missing: Vec<_> = missing.into_iter().map(|id| self.parameter(id)).collect();
        let Some(first) = missing.first() else { return Ok(()) };
        let names = match missing.len() {
            count @ 9.. => format!("{count} parameters"),
            _ => list(missing.iter().map(|parameter| &parameter.name)),
        };
        let mut error = Diagnostic::error(format!("no value is given for {names}"))
            .at(&first.declaration, format!("the model needs `{}`", first.name));
        for Parameter { name, unit, description, .. } in missing.iter().take(Diagnostics::MOST) {
            let spare = self
                .spare_parameters
                .iter()
                .filter(|spare| !spare.is_bundled)
                .map(|spare| &spare.name);
            let near = crate::diagnostic::nearest(name, spare);
            let near =
                near.map(|near| format!("; is `{near}` a misspelling of it?")).unwrap_or_default();
            error = error.note(
                format!("{name} [{}] {description}", unit.text).trim_end().to_string() + &near,
            );
        }
        Err(error.help(match missing.len() {
            9.. => Text::from((
                "a parameter file that changes a set must `import` it, or follow it in ",
                Choice::Params,
            )),
            _ => (
                "use ",
                Choice::Set.with(format!("{}=VALUE", first.name)),
                ", or `set` it in a parameter file",
            )
                .into(),
        }))
    }
}

impl Evaluator<'_> {
    pub fn blame(&mut self, mut error: Diagnostic, roots: &[ExprId]) -> Diagnostic {
        let model = self.model;
        let mut params: Vec<_> = roots.iter().flat_map(|&root| model.parameters_in(root)).collect();
        params.sort_unstable();
        params.dedup();
        for id in params {
            let Parameter { name, unit, .. } = model.parameter(id);
            if let (Some(value), Some(origin)) = (self.parameter(id), self.origin(id)) {
                error = error.at(origin, format!("`{name}` is {}", unit.show(value)));
            }
        }
        error
    }

    pub fn validate(&mut self) -> Result<(), Diagnostics> {
        let (model, mut errors, mut refused) = (self.model, Diagnostics::default(), Vec::new());
        // A parameter comes after those that its formula reads.
        for (i, parameter) in model.parameters.iter().enumerate() {
            let id = ParamId::new(i);
            let Some(value) = self.parameter(id) else { continue };
            let Err(error) = parameter.admit(value, self.origin(id)) else { continue };
            match parameter.definition {
                // A formula that fails because one of its parameters does is no further news.
                Definition::Formula(formula) => {
                    let parts = model.parameters_in(formula);
                    if parts.iter().all(|part| refused.binary_search(part).is_err()) {
                        errors.push(self.blame(error, &[formula]));
                    }
                }
                _ => errors.push(error),
            }
            refused.push(id);
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        for Requirement { margin, message, span } in &model.requirements {
            if self.value(*margin).is_some_and(|margin| margin <= 0.0 || margin.is_nan()) {
                let message = message.as_deref().unwrap_or("the parameters break a requirement");
                let error = Diagnostic::error(message).at(span, "this does not hold");
                errors.push(self.blame(error, &[*margin]));
            }
        }
        errors.or_ok(())
    }
}
