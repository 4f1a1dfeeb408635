//! `d/dt`: the equations of states, and rates that other equations read.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::checker::{Amount, Checker};
use super::item::{Checked, Context, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{self, ExprKind, StatementKind as S};
use crate::language::declaration::Declaration;
use crate::language::{Dimension, Expr, ExprId, Role, Unit, Unknown, UnknownId};
use crate::symbolic::{Binary, Unary};

fn holds(expr: &ast::Expr, state: &Span) -> bool {
    expr.span.range.contains(&state.range.start)
}

/// The operand of the `d/dt` that an equation's left side is a multiple of.
fn amount_in<'a>(left: &'a ast::Expr, state: &Span) -> &'a ast::Expr {
    let inner = left.kind.children().into_iter().find(|child| holds(child, state));
    match (&left.kind, inner) {
        (ExprKind::Rate(amount), _) => amount,
        (_, Some(inner)) => amount_in(inner, state),
        _ => left,
    }
}

impl Checker<'_> {
    pub(super) fn differential(
        &mut self,
        context: &Context,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Checked<()> {
        let (id, b) = (self.subject(context, &[Role::Differential]), self.value(context, right));
        let id = id?;
        let (factor, b) = (self.factor_of(context, left, context.declaration.head())?, b?);
        let amount = amount_in(left, context.declaration.head());
        let value = self.value(context, amount)?;
        let Unknown { domain, unit, .. } = self.model.unknown(id).clone();
        let what = format!("`d/dt {}`", context.declaration.name());
        self.expect_field((&factor, &left.span), &domain, &what)?;
        self.expect_field((&value, &amount.span), &domain, &what)?;
        self.expect_field((&b, &right.span), &domain, &what)?;
        let wanted = factor.dimension.unwrap_or_default() * unit.dimension / Dimension::TIME;
        self.expect_unit((&b, &right.span), wanted, "the left side", Some(&left.span))?;
        let (id, factor) = match self.moving_operand(context, amount)? {
            Some(_) => {
                let outer = self.factor_of(context, left, &amount.span)?;
                (self.declare_amount(context, id, amount, &value)?, outer)
            }
            None => (id, factor),
        };
        let span = &context.declaration.statement.span;
        let rate = match self.constant_value(&factor) {
            Some(1.0) => b.id,
            _ => self.intern(Expr::Binary(Binary::Div, b.id, factor.id), span)?,
        };
        self.set_equation(context, id, rate)
    }

    /// What changes in time in `d/dt (...)`, besides the state.
    fn moving_operand(&mut self, context: &Context, amount: &ast::Expr) -> Checked<Option<Span>> {
        let mut pending = vec![amount];
        while let Some(part) = pending.pop() {
            if holds(part, context.declaration.head()) {
                pending.extend(part.kind.children());
                continue;
            }
            let value = self.value(context, part)?;
            if self.model.facts(value.id).changes_in_time {
                return Ok(Some(part.span.clone()));
            }
        }
        Ok(None)
    }

    /// Makes the whole amount the state, and solves for the old one. The time stepper then
    /// conserves the amount exactly, which it would not after the product rule.
    fn declare_amount(
        &mut self,
        context: &Context,
        state: UnknownId,
        written: &ast::Expr,
        value: &Typed,
    ) -> Checked<UnknownId> {
        let (amount, span) = (UnknownId::new(self.model.unknowns.len()), &written.span);
        self.model.unknowns.push(Unknown {
            name: format!("{}.amount", self.full_name(context)),
            span: span.clone(),
            unit: Unit::si(value.dimension.unwrap_or_default()),
            initial: value.id,
            scale: None,
            ..self.model.unknown(state).clone()
        });
        let own = self.intern(Expr::Unknown(amount), span)?;
        let excess = self.intern(Expr::Binary(Binary::Sub, value.id, own), span)?;
        self.set_equation(context, state, excess)?;
        let factor = self.factor_of(context, written, context.declaration.head())?.id;
        self.postponed.amounts.push(Amount { state, amount, factor });
        Ok(amount)
    }

    /// From here on, a state that has handed its equation to an amount is solved for.
    pub(super) fn hand_over_to_amounts(&mut self) {
        for Amount { state, amount, factor } in std::mem::take(&mut self.postponed.amounts) {
            self.model.unknowns[state.index()].role = Role::Algebraic;
            self.model.amounts.insert(state, amount);
            let (scale, span) =
                (self.model.unknown(state).scale, self.model.unknown(amount).span.clone());
            self.model.unknowns[amount.index()].scale = scale.and_then(|scale| {
                let product = self.intern(Expr::Binary(Binary::Mul, factor, scale), &span).ok()?;
                self.intern(Expr::Unary(Unary::Abs, product), &span).ok()
            });
            if let Some(rate) = self.model.exprs.get_index_of(&Expr::Rate(state)) {
                let name = &self.model.unknown(state).name;
                let error = Diagnostic::error(format!("the rate of `{name}` cannot be read"))
                    .at(&self.model.facts(ExprId::new(rate)).span, "")
                    .at(&span, "its equation gives only the rate of all of this");
                self.faults.messages.push(error);
            }
        }
    }

    /// What the replaced equation makes of the replacement's left side, whose factor may differ.
    pub(super) fn previous_rate(
        &mut self,
        context: &Context,
        old: &Rc<Declaration>,
        [left, right]: [&ast::Expr; 2],
    ) -> Checked<Typed> {
        let before = self.context(context.scope, old);
        let value = self.value(&before, right)?;
        let S::Differential { left: new_left, state, .. } = &context.declaration.statement.kind
        else {
            return Ok(value);
        };
        let amount = amount_in(left, old.head());
        if let Some(moving) = self.moving_operand(&before, amount)?
            && matches!(amount_in(new_left, state).kind, ExprKind::Name)
        {
            let message = format!("this leaves out the change in `{}`", moving.text());
            let help = format!("to conserve it, write `replace d/dt {} = ...`", amount.span.text());
            let warning = Diagnostic::warning(message).at(&new_left.span, "");
            self.model.remarks.push(warning.at(&amount.span, "this was conserved").help(help));
        }
        let was = self.factor_of(&before, left, old.head())?;
        let is = self.factor_of(context, new_left, state)?;
        if was == is {
            return Ok(value);
        }
        let span = &new_left.span;
        let rate =
            self.combine(context, Binary::Div, [(&value, &right.span), (&was, &left.span)], span)?;
        self.combine(context, Binary::Mul, [(&is, span), (&rate, &right.span)], span)
    }

    /// What multiplies the rate of `part` in the left side of a differential equation.
    fn factor_of(&mut self, context: &Context, left: &ast::Expr, part: &Span) -> Checked<Typed> {
        let inner = |this: &mut Self, operand: &ast::Expr| {
            this.descend(&operand.span, |this| this.factor_of(context, operand, part))
        };
        let (op, a, b) = match &left.kind {
            _ if left.span.range == part.range => {
                return self.constant(1.0, Some(Dimension::NONE), part);
            }
            _ if !holds(left, part) => return self.value(context, left),
            ExprKind::Rate(a) | ExprKind::Binary(Binary::Add | Binary::Sub, a, _) => {
                return inner(self, a);
            }
            ExprKind::Binary(op, a, b) => (*op, inner(self, a)?, inner(self, b)?),
            ExprKind::Negate(a) => {
                (Binary::Mul, self.constant(-1.0, Some(Dimension::NONE), part)?, inner(self, a)?)
            }
            _ => return self.value(context, left),
        };
        if self.constant_value(&b) == Some(1.0) && b.dimension == Some(Dimension::NONE) {
            return Ok(a);
        }
        self.combine(context, op, [(&a, &left.span), (&b, &left.span)], &left.span)
    }

    /// `d/dt` in an expression.
    pub(super) fn rate(
        &mut self,
        context: &Context,
        of: &ast::Expr,
        span: &Span,
    ) -> Checked<Typed> {
        let value = self.value(context, of)?;
        let is_moving = self.model.facts(value.id).changes_in_time;
        let rate = self.rate_of(value.id, span, &mut FxHashMap::default())?;
        let Some(id) = rate.filter(|_| is_moving) else {
            let message =
                "`d/dt` applies only to states, and to their sums, products and quotients";
            return self.report(Diagnostic::error(message).at(&of.span, "this is none"));
        };
        Ok(Typed { id, dimension: value.dimension.map(|unit| unit / Dimension::TIME), ..value })
    }

    /// By the sum, product and quotient rules. `None` where those do not reach the states.
    fn rate_of(
        &mut self,
        id: ExprId,
        span: &Span,
        known: &mut FxHashMap<ExprId, Option<ExprId>>,
    ) -> Checked<Option<ExprId>> {
        use Binary::{Add, Div, Mul, Sub};
        if let Some(&rate) = known.get(&id) {
            return Ok(rate);
        }
        let rate = match *self.model.expr(id) {
            _ if !self.model.facts(id).changes_in_time => Some(self.constant(0.0, None, span)?.id),
            Expr::Time => Some(self.constant(1.0, None, span)?.id),
            Expr::Unknown(state) if self.model.unknown(state).role == Role::Differential => {
                Some(self.intern(Expr::Rate(state), span)?)
            }
            Expr::Binary(op @ (Add | Sub | Mul | Div), a, b) => {
                let rates = self.rate_of(a, span, known)?.zip(self.rate_of(b, span, known)?);
                let Some((da, db)) = rates else { return Ok(None) };
                let mut join = |op, a, b| self.intern(Expr::Binary(op, a, b), span);
                Some(match op {
                    Mul => {
                        let (first, second) = (join(Mul, da, b)?, join(Mul, a, db)?);
                        join(Add, first, second)?
                    }
                    Div => {
                        let dilution = join(Mul, id, db)?;
                        let net = join(Sub, da, dilution)?;
                        join(Div, net, b)?
                    }
                    _ => join(op, da, db)?,
                })
            }
            _ => None,
        };
        known.insert(id, rate);
        Ok(rate)
    }
}
