//! Parameters that are not the same everywhere: in one instance of a component, or among the members.

use super::checker::Checker;
use super::item::{Checked, Context, ScopeId, Typed};
use crate::diagnostic::Span;
use crate::language::{Definition, Domain, Expr, ExprId, LineId, ParamId, Parameter, Variation};

impl Checker<'_> {
    /// Those of the first component that is on counted axes, or else all such axes.
    pub(super) fn find_members(&mut self) {
        let model = &self.model;
        let counted = |domain: &Domain| -> Domain {
            domain.iter().filter(|extent| model.count(extent.line).is_some()).collect()
        };
        let all = (0..model.lines.len()).map(|line| model.whole(LineId::new(line))).collect();
        let own = model.replications.iter().map(counted).find(|it| !it.is_empty());
        self.model.members = own.unwrap_or_else(|| counted(&all));
    }

    /// A scope and the instances that it is inside, innermost first.
    fn lineage(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&it| Some(self.scope(it).made_by.as_ref()?.0))
    }

    /// Each parameter of which just this instance is to have its own: as it was asked for, and its name.
    fn asked_of(&self, scope: ScopeId) -> impl Iterator<Item = (&str, &str)> {
        let path = format!(".{}", self.scope(scope).prefix);
        self.tailor.wishes.of_instances.iter().filter_map(move |asked| {
            let (owner, name) = asked.rsplit_once('.')?;
            path.ends_with(&format!(".{owner}.")).then_some((asked.as_str(), name))
        })
    }

    /// The nearest instance around a scope that has parameters of its own.
    pub(super) fn instance_with_own(&self, scope: ScopeId) -> Option<ScopeId> {
        let mut around =
            self.lineage(scope).take_while(|_| !self.tailor.wishes.of_instances.is_empty());
        around.find(|&it| self.asked_of(it).next().is_some())
    }

    /// An instance has its own copy of what it is asked to, and of each formula that reads that.
    pub(super) fn own_parameter(
        &mut self,
        id: ParamId,
        instance: Option<ScopeId>,
    ) -> Checked<ParamId> {
        let id = self.model.parameter(id).original.unwrap_or(id);
        let Some(scope) = instance else { return Ok(id) };
        let common = self.model.parameter(id).clone();
        let asked = self
            .lineage(scope)
            .flat_map(|it| self.asked_of(it))
            .find(|(_, name)| *name == common.name);
        let (name, definition) =
            match (asked.map(|(asked, _)| asked.to_string()), common.definition) {
                (Some(asked), definition) => (asked, definition),
                (None, Definition::Formula(formula)) => match self.localised(formula, instance)? {
                    own if own == formula => return Ok(id),
                    own => (
                        format!("{}{}", self.scope(scope).prefix, common.name),
                        Definition::Formula(own),
                    ),
                },
                _ => return Ok(id),
            };
        Ok(self.model.find_parameter(&name).unwrap_or_else(|| {
            let (original, origin, variation) = (Some(id), None, None);
            self.model.parameters.push(Parameter {
                name,
                definition,
                original,
                origin,
                variation,
                ..common
            });
            ParamId::new(self.model.parameters.len() - 1)
        }))
    }

    /// An expression of parameters alone, with an instance's own in it, or else with the common ones.
    pub(super) fn localised(&mut self, id: ExprId, instance: Option<ScopeId>) -> Checked<ExprId> {
        if self.tailor.wishes.of_instances.is_empty() {
            return Ok(id);
        } else if let Some(&known) = self.tailor.formulas.get(&(id, instance)) {
            return Ok(known);
        }
        let mut expr = self.model.expr(id).clone();
        if let Expr::Param(param) | Expr::Applied(param, _) = &mut expr {
            *param = self.own_parameter(*param, instance)?;
        }
        let parts = match &mut expr {
            Expr::Applied(_, a)
            | Expr::Varied(_, a)
            | Expr::Unary(_, a)
            | Expr::Table(_, a)
            | Expr::Argument(_, a) => vec![a],
            Expr::Fallback(a, b) | Expr::Binary(_, a, b) | Expr::Derivative(a, b) => vec![a, b],
            _ => Vec::new(),
        };
        for part in parts {
            *part = self.localised(*part, instance)?;
        }
        let span = self.model.facts(id).span.clone();
        self.intern(expr, &span)
            .inspect(|&own| _ = self.tailor.formulas.insert((id, instance), own))
    }

    /// Whether parameters are read here as each member has them. Elsewhere they have their common values.
    pub(super) fn is_among_members(&self, context: &Context) -> bool {
        let is_formula = context.is_formula || self.scope(context.scope).is_parameter_file;
        is_formula || context.ambient.has_lines_of(&self.model.members)
    }

    /// A value as each member has it, if it is a parameter that differs among them.
    pub(super) fn varied(
        &mut self,
        context: &Context,
        value: Typed,
        span: &Span,
    ) -> Checked<Typed> {
        let (Expr::Param(id) | Expr::Applied(id, _)) = *self.model.expr(value.id) else {
            return Ok(value);
        };
        let is_asked = self.tailor.wishes.varied.contains(&self.model.parameter(id).name);
        if !is_asked || !self.is_among_members(context) {
            return Ok(value);
        }
        let count = self.model.member_count();
        self.model.parameters[id.index()].variation.get_or_insert_with(|| Variation {
            weights: vec![1.0; count],
            offsets: vec![0.0; count],
            origins: vec![None; count],
        });
        self.make(Expr::Varied(id, value.id), value.dimension, value.domain, span)
    }

    /// A parameter, or a definition in a parameter file, as it is read here.
    pub(super) fn as_read(
        &mut self,
        context: &Context,
        value: Typed,
        span: &Span,
    ) -> Checked<Typed> {
        let id = self.localised(value.id, context.instance)?;
        self.varied(context, Typed { id, ..value }, span)
    }
}
