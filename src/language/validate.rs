//! Finds the parameters that a model reads, and refuses values that are missing or ruled out.

use super::evaluate::Evaluator;
use super::parameter::{Definition, ParamId, Parameter, Requirement};
use super::{Expr, ExprId, Model};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Text, list};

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
        let read = self.parts(root, |_| true).into_iter().filter_map(parameter);
        read.flat_map(|id| self.parameter(id).factor.into_iter().chain([id])).collect()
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
            if let (Some(value), Some(origin)) = (self.effective(id), self.origin(id)) {
                error = error.at(origin, format!("`{name}` is {}", unit.show(value)));
            }
        }
        error
    }

    /// The common values, and then those of each member up to the first that is at fault.
    pub fn validate(&mut self) -> Result<(), Diagnostics> {
        self.validate_one(|_| true)?;
        let model = self.model;
        let differs = |parameter: &Parameter| match parameter.definition {
            Definition::Formula(formula) if !model.facts(formula).domain.is_empty() => true,
            _ => parameter.variation.is_some(),
        };
        for member in (0..model.member_count()).take_while(|_| model.parameters.iter().any(differs))
        {
            self.turn_to(member);
            let noted = |errors: Diagnostics| {
                let mut all = Diagnostics::default();
                all.extend(errors.into_iter().map(|error| error.note(model.in_member(member))));
                all
            };
            self.validate_one(differs).map_err(noted)?;
        }
        Ok(())
    }

    fn validate_one(&mut self, is_due: impl Fn(&Parameter) -> bool) -> Result<(), Diagnostics> {
        let (model, mut errors, mut refused) = (self.model, Diagnostics::default(), Vec::new());
        // A parameter comes after those that its formula reads.
        for (i, parameter) in model.parameters.iter().enumerate().filter(|(_, it)| is_due(it)) {
            let id = ParamId::new(i);
            let Some(value) = self.effective(id) else { continue };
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
