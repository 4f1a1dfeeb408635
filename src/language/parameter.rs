//! Parameters: their values, and the rules that those must keep.

use super::ast::{Comparison, Limit};
use super::{Diagnostic, Diagnostics, Expr, ExprId, Model, Span, Unit, list};
use crate::symbolic::{TableRead, number, typed_id};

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

/// A `require`: `margin` must be above zero, or may be zero too unless it is `strict`.
#[derive(Clone, Debug)]
pub(super) struct Requirement {
    pub margin: ExprId,
    pub strict: bool,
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

    /// The side of an `or` that holds.
    pub fn choose(&self, first: ExprId, second: ExprId) -> ExprId {
        let is_missing = |param| self.parameter(param).definition == Definition::Missing;
        if self.parameters_in(first).into_iter().any(is_missing) { second } else { first }
    }

    pub fn value_of(&self, id: ParamId) -> Option<f64> {
        match self.parameter(id).definition {
            Definition::Value(value) => Some(value),
            Definition::Formula(formula) => self.evaluate(formula),
            Definition::Missing | Definition::Function => None,
        }
    }

    /// The value of an expression of parameters alone, if they all have values.
    pub fn evaluate(&self, root: ExprId) -> Option<f64> {
        self.evaluate_sharing(root, &mut Vec::new())
    }

    fn evaluate_sharing(&self, id: ExprId, known: &mut Vec<(ExprId, f64)>) -> Option<f64> {
        if let Ok(at) = known.binary_search_by_key(&id, |(id, _)| *id) {
            return Some(known[at].1);
        }
        let mut of = |id| self.evaluate_sharing(id, known);
        let value = match *self.expr(id) {
            Expr::Const(bits) => return Some(f64::from_bits(bits)),
            Expr::Param(param) | Expr::Applied(param, _) => {
                match self.parameter(param).definition {
                    Definition::Value(value) => return Some(value),
                    Definition::Formula(formula) => of(formula)?,
                    Definition::Function => of(*self.expr(id).children().first()?)?,
                    Definition::Missing => return None,
                }
            }
            Expr::Fallback(first, second) => of(self.choose(first, second))?,
            Expr::Unary(op, a) => op.apply(of(a)?),
            Expr::Binary(op, a, b) => op.apply(of(a)?, of(b)?),
            Expr::Table(table, a) => self.tables[table.index()].read(TableRead::Value, of(a)?),
            Expr::Mean(a, _) => of(a)?,
            _ => return None,
        };
        known.insert(known.partition_point(|(other, _)| *other < id), (id, value));
        Some(value)
    }

    /// Adds the place where each parameter in `roots` got its value.
    pub fn blame(&self, mut error: Diagnostic, roots: &[ExprId]) -> Diagnostic {
        let mut params: Vec<_> = roots.iter().flat_map(|&root| self.parameters_in(root)).collect();
        params.sort_unstable();
        params.dedup();
        for id in params {
            let Parameter { name, unit, origin, .. } = self.parameter(id);
            if let (Some(value), Some(origin)) = (self.value_of(id), origin) {
                error = error.at(origin, format!("`{name}` is {}", unit.show(value)));
            }
        }
        error
    }

    /// Checks each parameter against its limits, and then each `require`.
    pub fn validate(&self) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        for (i, parameter) in self.parameters.iter().enumerate() {
            let value = self.value_of(ParamId::new(i));
            let refusal =
                value.and_then(|value| parameter.admit(value, parameter.origin.as_ref()).err());
            // A formula that fails because one of its parameters does is no further news.
            match parameter.definition {
                Definition::Formula(formula)
                    if self.parameters_in(formula).iter().all(|&p| self.is_admitted(p)) =>
                {
                    errors.extend(refusal.map(|error| self.blame(error, &[formula])));
                }
                Definition::Formula(_) => {}
                _ => errors.extend(refusal),
            }
        }
        errors.clone().or_ok(())?;
        for Requirement { margin, strict, message, span } in &self.requirements {
            if self
                .evaluate(*margin)
                .is_some_and(|margin| !(margin > 0.0 || (margin == 0.0 && !strict)))
            {
                let message =
                    message.clone().unwrap_or("the parameters break a requirement".into());
                errors.push(
                    self.blame(
                        Diagnostic::error(message).at(span, "this does not hold"),
                        &[*margin],
                    ),
                );
            }
        }
        errors.or_ok(())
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

    fn is_admitted(&self, id: ParamId) -> bool {
        self.value_of(id).is_none_or(|value| self.parameter(id).admit(value, None).is_ok())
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
        for Parameter { name, unit, description, .. } in &missing {
            let spare = self
                .spare_parameters
                .iter()
                .filter(|spare| !spare.is_bundled)
                .map(|spare| &spare.name);
            let near = super::nearest(name, spare);
            let near =
                near.map(|near| format!("; is `{near}` a misspelling of it?")).unwrap_or_default();
            error = error.note(
                format!("{name} [{}] {description}", unit.text).trim_end().to_string() + &near,
            );
        }
        Err(error
            .help(format!("use `--set {}=VALUE`, or `set` it in a parameter file", first.name)))
    }
}
