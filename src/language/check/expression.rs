//! Checks expressions, and expands calls of functions.

use std::rc::Rc;

use super::scopes::ScopeId;
use super::typed::{Context, Item, Typed};
use super::{Checked, Checker, Reported};
use crate::language::assemble::Declaration;
use crate::language::ast::{self, Comparison, ExprKind, Signature, StatementKind as S};
use crate::language::{Boundary, Diagnostic, Dimension, Domain, Expr, Extent, Role, Span, counted};
use crate::symbolic::Binary;

const DEEPEST: usize = 2000;
/// The most operations that a model's functions and components may expand to.
const MOST_STEPS: usize = 200_000;

impl Checker<'_> {
    pub(super) fn value(&mut self, context: &Context, expr: &ast::Expr) -> Checked<Typed> {
        self.steps += 1;
        if self.steps > MOST_STEPS + 1 {
            return Err(Reported);
        }
        if self.steps > MOST_STEPS || self.depth > DEEPEST {
            self.steps = MOST_STEPS + 1;
            let message = format!(
                "the model expands to more than {MOST_STEPS} operations, or more than {DEEPEST} deep"
            );
            return self
                .report(Diagnostic::error(message).at(&expr.span, "the limit is reached here"));
        }
        self.depth += 1;
        let value = self.value_within_limits(context, expr);
        self.depth -= 1;
        value
    }

    /// Checks both before it gives up on either, so that each one's faults are reported.
    fn pair(&mut self, context: &Context, a: &ast::Expr, b: &ast::Expr) -> Checked<(Typed, Typed)> {
        let (a, b) = (self.value(context, a), self.value(context, b));
        Ok((a?, b?))
    }

    fn value_within_limits(&mut self, context: &Context, expr: &ast::Expr) -> Checked<Typed> {
        let span = &expr.span;
        match &expr.kind {
            ExprKind::Number(value, Some(unit)) => {
                self.constant(unit.to_si(*value), Some(unit.dimension), span)
            }
            ExprKind::Number(value, None) => {
                self.constant(*value, (*value != 0.0).then_some(Dimension::NONE), span)
            }
            ExprKind::Name | ExprKind::Member(..) => {
                let item = self.item(context, expr)?;
                self.value_of_item(item, span)
            }
            ExprKind::Call { callee, primes, arguments } => {
                self.call(context, callee, *primes, arguments, span)
            }
            ExprKind::Negate(operand) => {
                let (minus, value) = (
                    self.constant(-1.0, Some(Dimension::NONE), span)?,
                    self.value(context, operand)?,
                );
                self.combine(context, Binary::Mul, [(&minus, span), (&value, &operand.span)], span)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = self.pair(context, left, right)?;
                self.combine(context, *op, [(&a, &left.span), (&b, &right.span)], span)
            }
            ExprKind::Or(first, second) => {
                let (a, b) = self.pair(context, first, second)?;
                let like = self.combine(
                    context,
                    Binary::Add,
                    [(&a, &first.span), (&b, &second.span)],
                    span,
                )?;
                self.make(Expr::Fallback(a.id, b.id), like.dimension, like.domain, span)
            }
            ExprKind::Rate(state) => self.rate(context, state, span),
            ExprKind::At(value, boundary) => self.at(context, value, boundary, span),
            ExprKind::On(value, axis) => self.on(context, value, axis).map(|(value, _)| value),
            ExprKind::Cases(pieces) => self.cases(context, pieces, span),
            ExprKind::List(..) => self.report(
                Diagnostic::error("a list is a part of a table")
                    .at(span, "")
                    .help("write `table(x, [xs], [ys])`"),
            ),
            ExprKind::Compare(..) | ExprKind::And(..) => self.report(
                Diagnostic::error("a comparison has no value")
                    .at(span, "")
                    .help("`step(a - b)` is 1 where `a` is the greater, and 0 elsewhere"),
            ),
        }
    }

    fn value_of_item(&mut self, item: Item, span: &Span) -> Checked<Typed> {
        match item {
            Item::Value(value) => Ok(value),
            Item::Axis(domain) if domain.extents().len() == 1 => {
                let line = domain.extents()[0].line;
                self.make(
                    Expr::Coordinate(line),
                    Some(self.model.line(line).dimension),
                    domain,
                    span,
                )
            }
            other => {
                let error = Diagnostic::error(format!(
                    "expected a quantity, but `{}` is {}",
                    span.text(),
                    other.kind()
                ));
                let help = match other {
                    Item::Function(..) | Item::FunctionParam(..) => "give it its arguments",
                    Item::Instance(_) => "name one of its quantities after a point",
                    Item::Axis(_) => "only a single axis stands for its coordinate",
                    Item::Boundary(_) => "take a quantity `at` it",
                    _ => return self.report(error.at(span, "")),
                };
                self.report(error.at(span, "").help(help))
            }
        }
    }

    /// A value that is positive while a condition holds.
    pub(super) fn margin(&mut self, context: &Context, condition: &ast::Expr) -> Checked<Typed> {
        let span = &condition.span;
        match &condition.kind {
            ExprKind::Compare(comparison, left, right) => {
                let (a, b) = self.pair(context, left, right)?;
                let mut sides = [(&a, &left.span), (&b, &right.span)];
                if matches!(comparison, Comparison::Less | Comparison::AtMost) {
                    sides.reverse();
                }
                let margin = self.combine(context, Binary::Sub, sides, span)?;
                self.expect_cells(&margin, span, "a condition")?;
                Ok(Typed { dimension: None, ..margin })
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let (a, b) = (self.margin(context, left), self.margin(context, right));
                let op = if matches!(condition.kind, ExprKind::And(..)) {
                    Binary::Min
                } else {
                    Binary::Max
                };
                self.combine(context, op, [(&a?, &left.span), (&b?, &right.span)], span)
            }
            _ => self
                .report(Diagnostic::error("expected a comparison, such as `c < 0`").at(span, "")),
        }
    }

    fn rate(&mut self, context: &Context, state: &ast::Expr, span: &Span) -> Checked<Typed> {
        let value = self.value(context, state)?;
        match *self.model.expr(value.id) {
            Expr::Unknown(id) if self.model.unknown(id).role == Role::Differential => self.make(
                Expr::Rate(id),
                value.dimension.map(|unit| unit / Dimension::TIME),
                value.domain,
                span,
            ),
            _ => self.report(
                Diagnostic::error("`d/dt` applies only to a `state`")
                    .at(&state.span, "this is none"),
            ),
        }
    }

    pub(super) fn boundary(&mut self, context: &Context, expr: &ast::Expr) -> Checked<Boundary> {
        match self.item(context, expr)? {
            Item::Boundary(boundary) => Ok(boundary),
            other => {
                let name = expr.span.text();
                let error = Diagnostic::error(format!(
                    "expected a boundary, but `{name}` is {}",
                    other.kind()
                ));
                self.report(
                    error
                        .at(&expr.span, "")
                        .help("the ends of an axis `x` are `x.start` and `x.end`"),
                )
            }
        }
    }

    /// Refuses a value that is on a line but not on all of the wanted extent of it.
    pub(super) fn expect_reaches(
        &mut self,
        (value, span): (&Typed, &Span),
        wanted: &Domain,
        place: &Span,
    ) -> Checked<()> {
        let short =
            |extent: &Extent| value.domain.along(extent.line).filter(|own| !own.covers(*extent));
        let Some(own) = wanted.extents().iter().find_map(short) else { return Ok(()) };
        let own = self.model.extent_name(own);
        let error =
            Diagnostic::error(format!("a field on `{own}` has no value at `{}`", place.text()));
        self.report(
            error.at(span, format!("this is on `{own}`")).at(place, "this reaches outside it"),
        )
    }

    fn at(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        place: &ast::Expr,
        span: &Span,
    ) -> Checked<Typed> {
        let (value, boundary) = (self.value(context, written), self.boundary(context, place));
        let (value, Boundary::Edge(edge)) = (value?, boundary?) else {
            let error =
                Diagnostic::error("a field has many values on this boundary").at(&place.span, "");
            return self.report(error.help(format!("take `mean(..., {})`", place.span.text())));
        };
        self.expect_reaches(
            (&value, &written.span),
            &Domain::default().with(edge.extent()),
            &place.span,
        )?;
        if self.model.facts(value.id).flux.extents().len() > 1 {
            let error = Diagnostic::error("a flux in a plane is a vector").at(&written.span, "");
            return self.report(error.help("take `outward(...)` of it"));
        }
        self.make(Expr::At(value.id, edge), value.dimension, value.domain.without(edge.line), span)
    }

    /// Spreads a value over an axis, or restricts it to a part of one.
    fn on(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        axis: &ast::Expr,
    ) -> Checked<(Typed, Domain)> {
        let (value, target) = (self.value(context, written), self.axis(context, axis));
        let (value, target) = (value?, target?);
        self.expect_reaches((&value, &written.span), &target, &axis.span)?;
        let domain = value.domain.spread_over(&target);
        Ok((Typed { domain, ..value }, target))
    }

    fn cases(&mut self, context: &Context, written: &[ast::Expr], span: &Span) -> Checked<Typed> {
        const HELP: &str =
            "write `{ a on x_n, b on x_s, c on x_p }`, with neighbouring regions in order";
        let checked = written.iter().map(|piece| match &piece.kind {
            ExprKind::On(value, axis) => self.on(context, value, axis),
            _ => self.report(
                Diagnostic::error("this piece names no region").at(&piece.span, "").help(HELP),
            ),
        });
        let checked: Vec<_> = checked.collect();
        let mut pieces = Vec::<(Extent, _)>::new();
        let mut whole: Option<Typed> = None;
        for (piece, written_piece) in checked.into_iter().zip(written) {
            let ((value, region), place) = (piece?, &written_piece.span);
            self.expect_cells(&value, place, "a piece")?;
            let follows = |region: &&Extent| {
                pieces.last().is_none_or(|(last, _)| {
                    last.line == region.line && last.last + 1 == region.first
                })
            };
            let Some(&region) =
                region.extents().first().filter(follows).filter(|_| region.extents().len() == 1)
            else {
                return self.report(
                    Diagnostic::error("this region does not follow the one before")
                        .at(place, "")
                        .help(HELP),
                );
            };
            pieces.push((region, value.id));
            let value = Typed { domain: value.domain.without(region.line), ..value };
            whole = Some(match &whole {
                Some(before) => self.combine(
                    context,
                    Binary::Max,
                    [(before, &written[0].span), (&value, place)],
                    span,
                )?,
                None => value,
            });
        }
        let Some(whole) = whole else {
            return self
                .report(Diagnostic::error("there are no pieces here").at(span, "").help(HELP));
        };
        let domain =
            whole.domain.with(Extent { last: pieces[pieces.len() - 1].0.last, ..pieces[0].0 });
        self.make(Expr::Cases(pieces), whole.dimension, domain, span)
    }

    pub(super) fn actuals(
        &mut self,
        context: &Context,
        written: &[ast::Expr],
    ) -> Checked<Vec<(Typed, Span)>> {
        let each = written
            .iter()
            .map(|argument| Ok((self.value(context, argument)?, argument.span.clone())));
        each.collect::<Vec<_>>().into_iter().collect()
    }

    fn call(
        &mut self,
        context: &Context,
        callee: &ast::Expr,
        primes: usize,
        written: &[ast::Expr],
        span: &Span,
    ) -> Checked<Typed> {
        let name = callee.span.text();
        let is_builtin = super::builtins::exists(name) && !self.is_function(context, name);
        if is_builtin && primes == 0 {
            return self.builtin(context, name, written, span);
        }
        let function = if is_builtin { Ok(Item::Event) } else { self.item(context, callee) };
        let arguments = self.actuals(context, written);
        let (function, mut arguments) = (function?, arguments?);
        if primes > 0 && (is_builtin || arguments.is_empty()) {
            let error = Diagnostic::error(
                "only a function of your own, with an argument, can take a prime",
            );
            return self.report(error.at(&callee.span, ""));
        }
        if let Some((first, place)) = arguments.first_mut().filter(|_| primes > 0) {
            first.id = self.intern(Expr::Argument(self.steps, first.id), place)?;
        }
        let mut result = match function {
            Item::Function(declaration, scope) => {
                self.call_function(context, &declaration, scope, &arguments, span)?
            }
            Item::FunctionParam(id, declaration) => {
                self.call_parameter(context, (id, declaration.as_deref()), &arguments, span)?
            }
            // An earlier setting may be a plain number where the new one is a function.
            Item::Value(value) if name == "previous" => value,
            other => {
                let error =
                    Diagnostic::error(format!("`{name}` is {}, not a function", other.kind()))
                        .at(&callee.span, "");
                return self.report(error.help(format!("to multiply, write `{name} * (...)`")));
            }
        };
        for _ in 0..primes {
            let argument = &arguments[0].0;
            let dimension =
                result.dimension.map(|unit| unit / argument.dimension.unwrap_or_default());
            result = self.make(
                Expr::Derivative(result.id, argument.id),
                dimension,
                result.domain,
                span,
            )?;
        }
        Ok(result)
    }

    /// Whether the model has a function of this name, which then hides a built-in one.
    fn is_function(&self, context: &Context, name: &str) -> bool {
        let declaration = self
            .owner(context.scope, name)
            .map(|owner| &self.scope(owner).entries[name].declaration);
        declaration.is_some_and(|declaration| match &declaration.statement.kind {
            S::Let { signature, .. } | S::Param { signature, .. } => signature.formals.is_some(),
            _ => false,
        })
    }

    /// Checks the number and units of arguments, and gives a bare 0 the unit that is declared for it.
    pub(super) fn check_actuals(
        &mut self,
        declaration: &Declaration,
        signature: &Signature,
        arguments: &mut [(Typed, Span)],
        span: &Span,
    ) -> Checked<()> {
        let formals = signature.formals.as_deref().unwrap_or_default();
        if formals.len() != arguments.len() {
            let (name, wanted) = (declaration.name(), formals.len());
            let error = Diagnostic::error(format!(
                "`{name}` takes {}, not {}",
                counted(wanted, "argument"),
                arguments.len()
            ));
            return self.report(error.at(span, "").at(&signature.name, "declared here"));
        }
        let each = formals.iter().zip(arguments).map(|(formal, (value, place))| {
            let Some(unit) = &formal.unit else { return Ok(()) };
            let what = format!("the argument `{}`", formal.name.text());
            self.expect_unit((value, place), unit.dimension, &what, Some(&formal.name))?;
            value.dimension = Some(unit.dimension);
            Ok(())
        });
        each.collect::<Vec<_>>().into_iter().collect()
    }

    pub(super) fn call_function(
        &mut self,
        caller: &Context,
        declaration: &Rc<Declaration>,
        scope: ScopeId,
        arguments: &[(Typed, Span)],
        span: &Span,
    ) -> Checked<Typed> {
        let (S::Let { signature, value }
        | S::Set { signature, value }
        | S::Param { signature, default: Some(value), .. }) = &declaration.statement.kind
        else {
            unreachable!("a function has a body")
        };
        let mut arguments = arguments.to_vec();
        self.check_actuals(declaration, signature, &mut arguments, span)?;
        let values: Vec<_> = arguments.into_iter().map(|(value, _)| value).collect();
        let key = (Rc::as_ptr(declaration) as usize, scope, values.clone());
        if let Some(known) = self.calls.get(&key) {
            return known.clone();
        }
        let name = format!("{}{}(…)", self.scope(scope).prefix, declaration.name());
        if self.underway.iter().any(|(open, place)| *open == name && place == &signature.name) {
            return self.report_circle(&name, span);
        }
        let names = signature
            .formals
            .iter()
            .flatten()
            .map(|formal| declaration.subscripts.apply(&formal.name));
        let locals = names.zip(values).collect();
        let context =
            Context { locals, ambient: caller.ambient.clone(), ..self.context(scope, declaration) };
        self.suspect_declaration(declaration);
        let result = self.defining(&name, &signature.name, |this| {
            this.suspect(span, || "in this call".into());
            this.definition(&context, signature, value)
        });
        self.calls.insert(key, result.clone());
        result
    }
}
