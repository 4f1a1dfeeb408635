//! Checks every statement of a scope, and gives each unknown its equation.

use std::rc::Rc;

use super::checker::Checker;
use super::expression::Equality;
use super::item::{Checked, Context, Item, Lazy, ScopeId, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{self, ExprKind, Signature, StatementKind as S, Variable};
use crate::language::declaration::{Declaration, Key};
use crate::language::parameter::Requirement;
use crate::language::{Event, Expr, ExprId, Quantity, Role, Unit, UnknownId, Warning};
use crate::symbolic::Binary;

impl Checker<'_> {
    pub(super) fn check_scope(&mut self, scope: ScopeId) {
        let assembly = Rc::clone(&self.scope(scope).assembly);
        let declarations: Vec<_> = assembly
            .declarations
            .values()
            .chain(&assembly.others)
            .filter(|d| !self.is_left_out(scope, d))
            .collect();
        for declaration in declarations {
            if self.faults.has_given_up {
                return;
            }
            self.trail.suspects.clear();
            let _ = self.check_declaration(&self.context(scope, declaration));
        }
    }

    /// Whether it is `optional`, and reads something which an instance lacks.
    fn is_left_out(&self, scope: ScopeId, declaration: &Declaration) -> bool {
        let (S::Output { value: Some(value), optional: true, .. }
        | S::Warn { condition: value, optional: true, .. }) = &declaration.statement.kind
        else {
            return false;
        };
        let mut pending = vec![value];
        while let Some(expr) = pending.pop() {
            if let ExprKind::Member(owner, member) = &expr.kind
                && let Some(entry) =
                    self.scope(scope).entries.get(&declaration.subscripts.apply(&owner.span))
                && let Lazy::Done(Ok(Item::Instance(inner))) = entry.item
                && self
                    .scope(inner)
                    .entries
                    .get(&declaration.subscripts.apply(member))
                    .is_none_or(|it| self.is_left_out(inner, &it.declaration))
            {
                return true;
            }
            pending.extend(expr.kind.children());
        }
        false
    }

    fn check_declaration(&mut self, context: &Context) -> Checked<()> {
        let declaration = &context.declaration;
        let is_declared = || {
            self.scope(context.scope)
                .entries
                .get(&declaration.name())
                .is_some_and(|e| Rc::ptr_eq(&e.declaration, declaration))
        };
        match &declaration.statement.kind {
            S::Differential { left, right, .. } => self.differential(context, left, right),
            S::Algebraic { left, right, .. } => self.algebraic(context, left, right),
            S::Condition { subject, boundary, value } => {
                let checked = self.condition(context, subject, boundary, value);
                self.faults.lacks_condition |= checked.is_err();
                checked
            }
            S::Event { condition, message, is_final, .. } => {
                self.event(context, condition, message.as_ref(), *is_final)
            }
            S::Warn { condition, message, .. } => self.warning(context, condition, message),
            S::Require { condition, message } => {
                self.requirement(context, condition, message.as_ref())
            }
            S::Output { signature, optional, .. } if !is_declared() => {
                self.mark_output(context, signature, *optional)
            }
            S::Param { .. } if !is_declared() => Ok(()),
            S::Mesh { .. } | S::DefaultMesh { .. } | S::Set { .. } | S::Extend { .. } => Ok(()),
            _ => self.named(context),
        }
    }

    pub(super) fn full_name(&self, context: &Context) -> String {
        format!("{}{}", self.scope(context.scope).prefix, context.declaration.name())
    }

    fn named(&mut self, context: &Context) -> Checked<()> {
        let declaration = &context.declaration;
        let value = match self.entry(context.scope, &declaration.name(), declaration.head())? {
            Item::Value(value) => value,
            Item::Function(..) => return self.try_function(context),
            _ => return Ok(()),
        };
        let stated = match &declaration.statement.kind {
            S::Variable(variable) => {
                let _ = self.complete(context, variable, &value);
                Some(&variable.unit)
            }
            S::Input { unit, .. } => Some(unit),
            S::Let { signature, .. } | S::Output { signature, .. } | S::Param { signature, .. } => {
                signature.unit.as_ref()
            }
            _ => None,
        };
        let (span, facts) = (declaration.head(), self.model.facts(value.id));
        let is_private = span.text().starts_with('_') && self.is_bundled(span);
        if is_private || facts.needs_boundary || facts.flux.extents().len() > 1 {
            return Ok(());
        }
        let cells = if self.is_flux(&value) {
            self.intern(Expr::Centred(value.id), span)?
        } else {
            value.id
        };
        self.model.quantities.push(Quantity {
            name: self.full_name(context),
            description: declaration.statement.description(),
            value: cells,
            domain: value.domain,
            unit: stated.cloned().unwrap_or_else(|| Unit::si(value.dimension.unwrap_or_default())),
            span: span.clone(),
            is_listed: false,
        });
        Ok(())
    }

    /// A function is checked at each call. One whose arguments all have units is checked uncalled too.
    fn try_function(&mut self, context: &Context) -> Checked<()> {
        let S::Let { signature, .. } = &context.declaration.statement.kind else { return Ok(()) };
        let mut arguments = Vec::new();
        for formal in signature.formals.iter().flatten() {
            let Some(unit) = &formal.unit else { return Ok(()) };
            let one = self.constant(1.0, Some(unit.dimension), &formal.name)?;
            arguments.push((
                Typed { id: self.intern(Expr::Argument(0, one.id), &formal.name)?, ..one },
                formal.name.clone(),
            ));
        }
        self.call_function(
            context,
            &context.declaration,
            context.scope,
            &arguments,
            &signature.name,
        )
        .map(drop)
    }

    fn mark_output(
        &mut self,
        context: &Context,
        signature: &Signature,
        optional: bool,
    ) -> Checked<()> {
        let (name, full_name) = (context.declaration.name(), self.full_name(context));
        let description = context.declaration.statement.description();
        if let Some(quantity) =
            self.model.quantities.iter_mut().find(|quantity| quantity.name == full_name)
        {
            quantity.is_listed = true;
            if !description.is_empty() {
                quantity.description = description;
            }
            // A definition's unit has been dealt with, or else it has been replaced.
            let is_mark =
                matches!(context.declaration.statement.kind, S::Output { value: None, .. });
            let Some(unit) = signature.unit.as_ref().filter(|_| is_mark) else { return Ok(()) };
            let own = std::mem::replace(&mut quantity.unit, unit.clone());
            if own.dimension == unit.dimension {
                return Ok(());
            }
            let message = format!("units clash: `{name}` is in {}, not {}", own.text, unit.text);
            return self.report(Diagnostic::error(message).at(&signature.name, ""));
        }
        if optional {
            return Ok(());
        }
        let place = context.declaration.head();
        let error = match self.scope(context.scope).entries.contains_key(&name) {
            true => self.entry(context.scope, &name, place).map(|_| {
                Diagnostic::error(format!("`{name}` cannot be an output"))
                    .note("an output has one value in each cell")
            })?,
            false => Diagnostic::error(format!("unknown name `{name}`"))
                .suggest(&name, self.scope(context.scope).entries.keys()),
        };
        self.report(error.at(place, ""))
    }

    /// Checks a variable's initial value and scale, and that it has an equation.
    fn complete(&mut self, context: &Context, variable: &Variable, value: &Typed) -> Checked<()> {
        let Expr::Unknown(id) = *self.model.expr(value.id) else {
            unreachable!("a variable is an unknown")
        };
        let (name, role) = (context.declaration.name(), self.model.unknown(id).role);
        if !self
            .scope(context.scope)
            .assembly
            .declarations
            .contains_key(&Key::Equation(name.clone()))
        {
            let form = if role == Role::Differential {
                format!("d/dt {name} = ...")
            } else {
                format!("solve {name}: ... = ...")
            };
            let error =
                Diagnostic::error(format!("`{name}` has no equation")).at(&variable.name, "");
            self.faults.messages.push(error.help(format!("add `{form}`")));
        }
        let [initial, scale] = [&variable.initial, &variable.scale].map(|written| {
            let Some(written) = written else { return Ok(None) };
            let given = self.value(context, written)?;
            let what = format!("`{name}`");
            self.expect_unit(
                (&given, &written.span),
                variable.unit.dimension,
                &what,
                Some(&variable.name),
            )?;
            self.expect_field((&given, &written.span), &value.domain, &what)
                .map(|()| Some(given.id))
        });
        let initial = match initial? {
            Some(initial) => initial,
            None if role == Role::Differential => {
                let error = Diagnostic::error(format!("the state `{name}` has no initial value"))
                    .at(&variable.name, "");
                return self.report(
                    error.help(format!(
                        "write `{} = ...`",
                        context.declaration.statement.span.text()
                    )),
                );
            }
            None => self.constant(0.0, None, &variable.name)?.id,
        };
        let unknown = &mut self.model.unknowns[id.index()];
        (unknown.initial, unknown.scale) = (initial, scale?);
        Ok(())
    }

    /// The unknown that an equation is for, which must have one of the given roles.
    pub(super) fn subject(&mut self, context: &Context, roles: &[Role]) -> Checked<UnknownId> {
        let (name, place) = (context.declaration.name(), context.declaration.head());
        let Some(entry) = self.scope(context.scope).entries.get(&name) else {
            let keyword = if roles.contains(&Role::Differential) { "state" } else { "unknown" };
            let error = Diagnostic::error(format!(
                "this is an equation for `{name}`, which is not declared here"
            ))
            .at(place, "")
            .suggest(&name, self.scope(context.scope).entries.keys());
            return self.report(error.help(format!("declare it: `{keyword} {name}: UNIT = ...`")));
        };
        let declaration = Rc::clone(&entry.declaration);
        let help = match self.entry(context.scope, &name, place)? {
            Item::Value(value) if matches!(declaration.statement.kind, S::Variable(_)) => {
                let Expr::Unknown(id) = *self.model.expr(value.id) else {
                    unreachable!("a variable is an unknown")
                };
                if roles.contains(&self.model.unknown(id).role) {
                    return Ok(id);
                }
                "a `state` has a `d/dt` equation, and an `unknown` or a `steady` one a `solve` equation"
            }
            _ => "only a `state`, an `unknown` or a `steady` unknown has an equation",
        };
        let error = Diagnostic::error(format!("`{name}` cannot have this kind of equation"));
        self.report(error.at(place, "").at(declaration.head(), "declared here").help(help))
    }

    fn algebraic(&mut self, context: &Context, left: &ast::Expr, right: &ast::Expr) -> Checked<()> {
        let id = self.subject(context, &[Role::Algebraic, Role::Steady]);
        let (a, b) = (self.value(context, left), self.value(context, right));
        let (id, a, b) = (id?, a?, b?);
        let domain = self.model.unknown(id).domain.clone();
        let what = format!("the equation for `{}`", context.declaration.name());
        self.expect_field((&a, &left.span), &domain, &what)?;
        self.expect_field((&b, &right.span), &domain, &what)?;
        let span = &context.declaration.statement.span;
        let within = Context { ambient: domain, ..context.clone() };
        let residual =
            self.combine(&within, Binary::Sub, [(&a, &left.span), (&b, &right.span)], span)?;
        self.set_equation(context, id, residual.id)
    }

    pub(super) fn set_equation(
        &mut self,
        context: &Context,
        id: UnknownId,
        equation: ExprId,
    ) -> Checked<()> {
        let unknown = &mut self.model.unknowns[id.index()];
        (unknown.equation, unknown.equation_span) =
            (equation, context.declaration.statement.span.clone());
        Ok(())
    }

    fn event(
        &mut self,
        context: &Context,
        condition: &ast::Expr,
        message: Option<&Span>,
        is_final: bool,
    ) -> Checked<()> {
        let holds = self.margin(context, condition, Equality::Ignored)?;
        let minus = self.constant(-1.0, None, &condition.span)?;
        let margin = self.intern(Expr::Binary(Binary::Mul, minus.id, holds.id), &condition.span)?;
        let (name, span) = (self.full_name(context), context.declaration.head().clone());
        let message = message.map(|message| message.text().into());
        self.model.events.push(Event {
            name,
            message,
            is_final,
            margin,
            domain: holds.domain,
            span,
        });
        Ok(())
    }

    fn warning(&mut self, context: &Context, condition: &ast::Expr, message: &Span) -> Checked<()> {
        let Typed { id: excess, domain, .. } = self.margin(context, condition, Equality::Counts)?;
        let (message, span) = (message.text().into(), condition.span.clone());
        self.model.warnings.push(Warning { message, excess, domain, span });
        Ok(())
    }

    fn requirement(
        &mut self,
        context: &Context,
        condition: &ast::Expr,
        message: Option<&Span>,
    ) -> Checked<()> {
        let margin = self.margin(context, condition, Equality::Counts)?;
        self.expect_parameters_only(&margin, &condition.span, "each side of a requirement")?;
        let is_calculus = |&part: &ExprId| {
            use Expr::*;
            matches!(
                self.model.expr(part),
                Coordinate(_)
                    | Integral(..)
                    | Derivative(..)
                    | At(..)
                    | Cases(_)
                    | BoundaryIntegral(..)
            )
        };
        if self.model.parts(margin.id, |_| true).iter().any(is_calculus) {
            let error = Diagnostic::error("a requirement can only do arithmetic on parameters");
            let help = "to end a step when a field leaves its range, use an `event`";
            return self.report(
                error.at(&condition.span, "this needs the mesh or a derivative").help(help),
            );
        }
        let (message, span) =
            (message.map(|message| message.text().into()), condition.span.clone());
        self.model.requirements.push(Requirement { margin: margin.id, message, span });
        Ok(())
    }
}
