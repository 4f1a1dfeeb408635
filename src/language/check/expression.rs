//! Checks expressions.

use super::checker::Checker;
use super::item::{Checked, Context, Item, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{self, Comparison, ExprKind};
use crate::language::{Boundary, Dimension, Domain, Expr, ExprId, Extent};
use crate::symbolic::Binary;

/// Whether `<=` and `>=` hold where the two sides are equal. An event has no use for that point.
#[derive(Clone, Copy, PartialEq)]
pub enum Equality {
    Counts,
    Ignored,
}

impl Checker<'_> {
    pub(super) fn value(&mut self, context: &Context, expr: &ast::Expr) -> Checked<Typed> {
        self.descend(&expr.span, |this| this.value_within_limits(context, expr))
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
            ExprKind::Binary(Binary::Add, _, right) if is_celsius(right) => self.report(
                Diagnostic::error("a temperature in degrees Celsius is no difference to add")
                    .at(&right.span, "this counts from absolute zero")
                    .help("write a difference in `K`, and the temperature first: `20 degC + 5 K`"),
            ),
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
            ExprKind::Where(left, right) => self.implicit(context, [left, right]),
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

    pub(super) fn value_of_item(&mut self, item: Item, span: &Span) -> Checked<Typed> {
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
    pub(super) fn margin(
        &mut self,
        context: &Context,
        condition: &ast::Expr,
        equality: Equality,
    ) -> Checked<Typed> {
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
                let margin = Typed { dimension: None, ..margin };
                let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
                if is_strict || equality == Equality::Ignored {
                    return Ok(margin);
                }
                let least = self.constant(0.0_f64.next_up(), None, span)?;
                self.combine(context, Binary::Add, [(&margin, span), (&least, span)], span)
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let [a, b] = [left, right].map(|side| self.margin(context, side, equality));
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
        let id = self.uniform_piece(value.id, &target).unwrap_or(value.id);
        Ok((Typed { id, domain, ..value }, target))
    }

    /// The piece that a field is on a region, if it is one number there, which costs less.
    fn uniform_piece(&self, field: ExprId, region: &Domain) -> Option<ExprId> {
        let Expr::Cases(pieces) = self.model.expr(field) else { return None };
        let region = region.along(pieces[0].0.line)?;
        let &(_, piece) = pieces.iter().find(|(extent, _)| extent.covers(region))?;
        self.model.facts(piece).domain.along(region.line).is_none().then_some(piece)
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
}

fn is_celsius(expr: &ast::Expr) -> bool {
    matches!(&expr.kind, ExprKind::Number(_, Some(unit)) if unit.offset != 0.0)
}
