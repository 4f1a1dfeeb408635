//! The numbers that a compiled model is run with.

use std::sync::Arc;

use super::evaluate::{Evaluator, Given};
use super::ids::ExprId;
use super::model::Model;
use super::parameter::{Definition, ParamId};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};

/// A value for each of a model's parameters. They start as the model's own, and the model itself
/// never changes.
#[derive(Clone, Debug)]
pub struct Parameters {
    model: Arc<Model>,
    given: Vec<Option<Given>>,
    /// The one whose own values count, in place of the common ones.
    member: Option<usize>,
}

impl Parameters {
    pub fn of(model: &Arc<Model>) -> Self {
        Self { model: Arc::clone(model), given: vec![None; model.parameters.len()], member: None }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// Whether the kernels read it as a number, so that a new one needs no new code.
    pub fn is_free(&self, id: ParamId) -> bool {
        matches!(self.model.parameter(id).definition, Definition::Value(_))
    }

    /// In SI, for a parameter that [is free](Self::is_free).
    pub fn set(&mut self, id: ParamId, value: f64, origin: Span) {
        debug_assert!(self.is_free(id));
        self.given[id.index()] = Some(Given { value, origin });
    }

    /// Each parameter that has been set, with its value and the place where that was given.
    pub fn changes(&self) -> impl Iterator<Item = (ParamId, f64, &Span)> {
        let each = self.given.iter().enumerate();
        each.filter_map(|(i, given)| {
            given.as_ref().map(|it| (ParamId::new(i), it.value, &it.origin))
        })
    }

    fn evaluator(&self) -> Evaluator<'_> {
        let mut evaluator = Evaluator::with(&self.model, &self.given);
        evaluator.member = self.member;
        evaluator
    }

    /// As one member has them.
    pub fn of_member(&self, member: usize) -> Self {
        Self { member: Some(member), ..self.clone() }
    }

    /// Runs a check on the values of each member.
    pub fn check_members(
        &self,
        check: impl Fn(&Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut own = self.clone();
        (0..self.model.member_count()).try_for_each(|member| {
            own.member = Some(member);
            check(&own).map_err(|error| error.note(self.model.in_member(member)))
        })
    }

    /// As the equations read it, which is with any factor.
    pub fn effective(&self, id: ParamId) -> Option<f64> {
        self.evaluator().effective(id)
    }

    pub fn value_of(&self, id: ParamId) -> Option<f64> {
        self.evaluator().parameter(id)
    }

    /// In the unit of its declaration.
    pub fn in_own_unit(&self, name: &str) -> Option<f64> {
        let id = self.model.find_parameter(name)?;
        self.value_of(id).map(|value| self.model.parameter(id).unit.of_si(value))
    }

    /// The value of an expression of parameters alone, if they all have values.
    pub fn evaluate(&self, root: ExprId) -> Option<f64> {
        self.evaluator().value(root)
    }

    /// The same, with a difference for each function's derivative.
    pub fn estimate(&self, root: ExprId) -> Option<f64> {
        let mut evaluator = self.evaluator();
        evaluator.takes_differences = true;
        evaluator.value(root)
    }

    /// Adds the place where each parameter in `roots` got its value.
    pub fn blame(&self, error: Diagnostic, roots: &[ExprId]) -> Diagnostic {
        self.evaluator().blame(error, roots)
    }

    /// Refuses both what is missing among `needed` and what the model rules out.
    pub fn check(&self, needed: impl IntoIterator<Item = ParamId>) -> Result<(), Diagnostics> {
        let mut errors = self.evaluator().validate().err().unwrap_or_default();
        errors.extend(self.model.require_values(needed).err());
        errors.or_ok(())
    }
}
