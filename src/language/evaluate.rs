//! The values of expressions that follow from the parameters alone.

use rustc_hash::FxHashMap;

use super::{Definition, Expr, ExprId, Model, ParamId};
use crate::diagnostic::Span;
use crate::symbolic::TableRead;

/// A number for a parameter, in SI.
#[derive(Clone, Debug)]
pub(super) struct Given {
    pub value: f64,
    pub origin: Span,
}

/// Expressions share their parts, so each is worked out once.
pub(super) struct Evaluator<'a> {
    pub model: &'a Model,
    /// For each parameter, a number that takes the place of the model's own. It may be empty.
    given: &'a [Option<Given>],
    /// The one whose own values count, in place of the common ones.
    pub member: Option<usize>,
    /// Whether a derivative is taken as a central difference, where it would have no value.
    pub takes_differences: bool,
    values: FxHashMap<ExprId, Option<f64>>,
    lacking: FxHashMap<ExprId, bool>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self::with(model, &[])
    }

    pub fn with(model: &'a Model, given: &'a [Option<Given>]) -> Self {
        Self {
            model,
            given,
            member: None,
            takes_differences: false,
            values: FxHashMap::default(),
            lacking: FxHashMap::default(),
        }
    }

    /// Where a parameter got its value.
    pub fn origin(&self, id: ParamId) -> Option<&'a Span> {
        let variation = self.model.parameter(id).variation.as_ref().zip(self.member);
        if let Some(own) = variation.and_then(|(it, member)| it.origins.get(member)?.as_ref()) {
            return Some(own);
        }
        match self.given.get(id.index()) {
            Some(Some(given)) => Some(&given.origin),
            _ => self.model.parameter(id).origin.as_ref(),
        }
    }

    pub fn parameter(&mut self, id: ParamId) -> Option<f64> {
        if let Some(Some(given)) = self.given.get(id.index()) {
            return Some(given.value);
        }
        match self.model.parameter(id).definition {
            Definition::Value(value) => Some(value),
            Definition::Formula(formula) => self.value(formula),
            Definition::Missing | Definition::Function => None,
        }
    }

    /// Forgets what it has worked out.
    pub fn turn_to(&mut self, member: usize) {
        self.member = Some(member);
        self.values.retain(|id, _| self.model.facts(*id).domain.is_empty());
    }

    /// As the equations read it: with its factor, and as the member has it.
    pub fn effective(&mut self, id: ParamId) -> Option<f64> {
        let common = self.parameter(id)? * self.factor(id)?;
        Some(self.varied(id, common))
    }

    fn factor(&mut self, id: ParamId) -> Option<f64> {
        self.model.parameter(id).factor.map_or(Some(1.0), |factor| self.parameter(factor))
    }

    fn varied(&self, id: ParamId, common: f64) -> f64 {
        let variation = self.model.parameter(id).variation.as_ref().zip(self.member);
        variation.map_or(common, |(it, member)| it.weights[member] * common + it.offsets[member])
    }

    pub fn value(&mut self, id: ExprId) -> Option<f64> {
        if let Some(&known) = self.values.get(&id) {
            return known;
        }
        let value = self.work_out(id);
        self.values.insert(id, value);
        value
    }

    fn work_out(&mut self, id: ExprId) -> Option<f64> {
        let model = self.model;
        match *model.expr(id) {
            Expr::Const(bits) => Some(f64::from_bits(bits)),
            Expr::Applied(param, body)
                if model.parameter(param).definition == Definition::Function =>
            {
                Some(self.value(body)? * self.factor(param)?)
            }
            Expr::Param(param) | Expr::Applied(param, _) => {
                Some(self.parameter(param)? * self.factor(param)?)
            }
            Expr::Varied(param, common) => self.value(common).map(|it| self.varied(param, it)),
            Expr::Coordinate(line) => {
                let own = model.place_of(self.member?).into_iter().find(|(own, _)| *own == line);
                own.map(|(_, index)| (index + 1) as f64)
            }
            Expr::Fallback(first, second) => {
                let chosen = self.choose(first, second);
                self.value(chosen)
            }
            Expr::Unary(op, a) => Some(op.apply(self.value(a)?)),
            Expr::Binary(op, a, b) => Some(op.apply(self.value(a)?, self.value(b)?)),
            Expr::Table(table, a) => {
                Some(model.tables[table.index()].read(TableRead::Value, self.value(a)?))
            }
            Expr::Mean(a, _) => self.value(a),
            Expr::Argument(_, a) if self.takes_differences => self.value(a),
            Expr::Derivative(body, argument) if self.takes_differences => {
                self.difference(body, argument)
            }
            _ => None,
        }
    }

    fn difference(&mut self, body: ExprId, argument: ExprId) -> Option<f64> {
        let middle = self.value(argument)?;
        let step = 1e-6 * (middle.abs() + 1e-3);
        let [low, high] = [middle - step, middle + step].map(|beside| {
            // The arguments of the derivatives around this one stay where they were moved.
            let mut values = self.values.clone();
            values.retain(|id, _| matches!(self.model.expr(*id), Expr::Argument(..)));
            values.insert(argument, Some(beside));
            Self { values, lacking: FxHashMap::default(), ..*self }.value(body)
        });
        Some((high? - low?) / (2.0 * step))
    }

    fn choose(&mut self, first: ExprId, second: ExprId) -> ExprId {
        if self.lacks_a_parameter(first) { second } else { first }
    }

    fn lacks_a_parameter(&mut self, id: ExprId) -> bool {
        if let Some(&known) = self.lacking.get(&id) {
            return known;
        }
        let model = self.model;
        let lacks = match *model.expr(id) {
            Expr::Param(param) if model.parameter(param).definition == Definition::Missing => true,
            Expr::Fallback(a, b) => self.lacks_a_parameter(a) && self.lacks_a_parameter(b),
            _ => model.live_children(id).into_iter().any(|part| self.lacks_a_parameter(part)),
        };
        self.lacking.insert(id, lacks);
        lacks
    }
}

impl Model {
    /// The side of an `or` that holds.
    pub fn choose(&self, first: ExprId, second: ExprId) -> ExprId {
        Evaluator::new(self).choose(first, second)
    }

    pub fn value_of(&self, id: ParamId) -> Option<f64> {
        Evaluator::new(self).parameter(id)
    }

    /// The value of an expression of parameters alone, if they all have values.
    pub fn evaluate(&self, root: ExprId) -> Option<f64> {
        Evaluator::new(self).value(root)
    }
}
