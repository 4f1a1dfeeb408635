//! The built-in functions and operators of calculus.

use std::sync::Arc;

use super::checker::{CheckedTable, Checker};
use super::item::{Checked, Context, Item, Typed};
use crate::diagnostic::{Diagnostic, Span, counted};
use crate::language::ast::{self, ExprKind};
use crate::language::{Boundary, Dimension, Domain, Expr, LineId, Side};
use crate::symbolic::{Binary, Table, TableId, Unary};

pub const BUILTINS: [&str; 18] = [
    "initial", "grad", "div", "dot", "outward", "mean", "integral", "covers", "min", "max",
    "table", "as_given", "centred", "upwind", "sign", "sum", "before", "after",
];

pub fn exists(name: &str) -> bool {
    BUILTINS.contains(&name) || Unary::named(name).is_some()
}

fn usage(name: &str) -> String {
    let arguments = match name {
        "grad" => "field, axis",
        "div" => "flux, axis",
        "dot" => "flux, flux",
        "upwind" => "velocity, field",
        "outward" | "centred" => "flux",
        "mean" | "integral" => "field, axis or boundary",
        "sum" => "field, counted axis",
        "before" | "after" => "field, counted axis, value beyond its end",
        "covers" => "boundary",
        "min" | "max" => "a, b, ...",
        "table" => "x, [xs], [ys]",
        "as_given" => "parameter",
        _ => "x",
    };
    format!("{name}({arguments})")
}

impl Checker<'_> {
    pub(super) fn builtin(
        &mut self,
        context: &Context,
        name: &str,
        arguments: &[ast::Expr],
        span: &Span,
    ) -> Checked<Typed> {
        match (name, arguments, Unary::named(name)) {
            (_, [x], Some(op)) => {
                let value = self.value(context, x)?;
                self.unary(op, (value, &x.span), span)
            }
            ("grad", [field, axis], _) => self.grad(context, field, axis, span),
            ("div", [flux, axis], _) => self.div(context, flux, axis, span),
            ("dot", [a, b], _) => self.dot(context, [a, b], span),
            ("outward", [flux], _) => {
                let flux = self.flux(context, flux)?;
                self.make(Expr::Outward(flux.id), flux.dimension, flux.domain, span)
            }
            ("centred", [flux], _) => self.centred(context, flux, span),
            ("upwind", [velocity, field], _) => self.upwind(context, [velocity, field], span),
            ("sign", [x], _) => self.sign(context, x, span),
            ("integral", [field, over], _) => {
                self.gathered(context, Gather::Integral, [field, over], span)
            }
            ("mean", [field, over], _) => self.gathered(context, Gather::Mean, [field, over], span),
            ("sum", [field, over], _) => {
                self.counted_axes(context, over)?;
                self.gathered(context, Gather::Integral, [field, over], span)
            }
            ("before" | "after", [field, axis, beyond], _) => {
                let side = if name == "before" { Side::Start } else { Side::End };
                self.beside(context, side, [field, axis, beyond], span)
            }
            ("covers", [boundary], _) => {
                let boundary = self.boundary(context, boundary)?;
                let id = self.intern(Expr::Covers(boundary), span)?;
                Ok(Typed {
                    id,
                    dimension: Some(Dimension::NONE),
                    domain: self.model.facts(id).domain.clone(),
                })
            }
            ("min" | "max", [_, _, ..], _) => {
                let op = if name == "min" { Binary::Min } else { Binary::Max };
                let values = self.actuals(context, arguments)?;
                values[1..].iter().try_fold(values[0].0.clone(), |all, (next, place)| {
                    self.combine(context, op, [(&all, &values[0].1), (next, place)], span)
                })
            }
            ("table", [x, xs, ys], _) => self.table(context, x, [xs, ys], span),
            ("initial", [quantity], _) => {
                let value = self.value(context, quantity)?;
                match self.model.facts(value.id).changes_in_time {
                    true => self.make(Expr::Initial(value.id), value.dimension, value.domain, span),
                    false => Ok(value),
                }
            }
            ("as_given", [parameter], _) => {
                let value = self.value(context, parameter)?;
                match self.model.evaluate(value.id) {
                    Some(given) => {
                        self.make(Expr::Const(given.to_bits()), value.dimension, value.domain, span)
                    }
                    None => Ok(value),
                }
            }
            _ => self.report(
                Diagnostic::error(format!(
                    "`{name}` cannot take {}",
                    counted(arguments.len(), "argument")
                ))
                .at(span, "")
                .help(format!("write `{}`", usage(name))),
            ),
        }
    }

    fn unary(&mut self, op: Unary, (x, written): (Typed, &Span), span: &Span) -> Checked<Typed> {
        let dimension = match (op, x.dimension) {
            (Unary::Abs, unit) => unit,
            (Unary::Sqrt, Some(unit)) if unit.pow(0.5).is_some() => unit.pow(0.5),
            (Unary::Step, _) | (_, None | Some(Dimension::NONE)) => Some(Dimension::NONE),
            (_, Some(unit)) => {
                let error =
                    Diagnostic::error(format!("`{}` needs a number without a unit", op.name()))
                        .at(written, format!("this is in {unit}"))
                        .help(format!("divide it by a reference value in {unit}"));
                return self.report(error);
            }
        };
        if self.model.facts(x.id).flux.extents().len() > 1 {
            self.expect_cells(&x, written, &format!("`{}`", op.name()))?;
        }
        let folded = self.constant_value(&x).map(|value| Expr::Const(op.apply(value).to_bits()));
        self.make(folded.unwrap_or(Expr::Unary(op, x.id)), dimension, x.domain, span)
    }

    fn sign(&mut self, context: &Context, written: &ast::Expr, span: &Span) -> Checked<Typed> {
        let x = self.value(context, written)?;
        let above = self.unary(Unary::Step, (x.clone(), &written.span), span)?;
        let minus = self.constant(-1.0, None, span)?;
        let opposite = self.intern(Expr::Binary(Binary::Mul, minus.id, x.id), span)?;
        let below = self.intern(Expr::Unary(Unary::Step, opposite), span)?;
        self.make(Expr::Binary(Binary::Sub, above.id, below), above.dimension, above.domain, span)
    }

    fn centred(&mut self, context: &Context, written: &ast::Expr, span: &Span) -> Checked<Typed> {
        let flux = self.flux(context, written)?;
        if self.model.facts(flux.id).flux.extents().len() > 1 {
            let error = Diagnostic::error("a flux in a plane is a vector").at(&written.span, "");
            return self
                .report(error.help("take the `grad` along one axis, or `dot(a, b)` of two"));
        }
        self.make(Expr::Centred(flux.id), flux.dimension, flux.domain, span)
    }

    fn upwind(
        &mut self,
        context: &Context,
        written: [&ast::Expr; 2],
        span: &Span,
    ) -> Checked<Typed> {
        let [velocity, field] = written.map(|operand| self.value(context, operand));
        let (velocity, field) = (velocity?, field?);
        self.expect_cells(&field, &written[1].span, "what `upwind` carries")?;
        let operands = [(&velocity, &written[0].span), (&field, &written[1].span)];
        let product = self.combine(context, Binary::Mul, operands, span)?;
        self.make(Expr::Upwind(velocity.id, field.id), product.dimension, product.domain, span)
    }

    /// The operand and axis of `grad` or `div`, and the type of the result.
    fn along(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        axis: &ast::Expr,
    ) -> Checked<(Typed, Domain)> {
        let (value, along) = (self.value(context, written), self.axis(context, axis));
        let (value, along) = (value?, along?);
        if along.is_empty() {
            return self
                .report(Diagnostic::error("nothing varies along a point").at(&axis.span, ""));
        }
        if along.iter().any(|extent| self.model.count(extent.line).is_some()) {
            let error = Diagnostic::error("nothing flows along a counted axis").at(&axis.span, "");
            return self.report(error.help("read a neighbour with `before` or `after`"));
        }
        self.expect_reaches((&value, &written.span), &along, &axis.span)?;
        let local = value.domain.iter().any(|own| context.ambient.along(own.line).is_none());
        if local && along.iter().all(|extent| value.domain.along(extent.line).is_none()) {
            let on = self.model.domain_name(&value.domain);
            let error =
                Diagnostic::error(format!("this does not vary along `{}`", axis.span.text()));
            return self
                .report(error.at(&written.span, format!("it is on `{on}`")).at(&axis.span, ""));
        }
        let length = self.model.line(along.extents()[0].line).dimension;
        let domain = value.domain.spread_over(&along);
        Ok((Typed { dimension: value.dimension.map(|unit| unit / length), domain, ..value }, along))
    }

    fn grad(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        axis: &ast::Expr,
        span: &Span,
    ) -> Checked<Typed> {
        let (field, along) = self.along(context, written, axis)?;
        self.expect_cells(&field, &written.span, "`grad`")?;
        self.make(Expr::Grad(field.id, along), field.dimension, field.domain, span)
    }

    fn div(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        axis: &ast::Expr,
        span: &Span,
    ) -> Checked<Typed> {
        let (flux, along) = self.along(context, written, axis)?;
        let flows = &self.model.facts(flux.id).flux;
        let is_carried = flows.is_empty() && along.extents().len() == 1;
        if !is_carried && !flows.has_same_lines(&along) {
            let error = Diagnostic::error(format!("this is no flux along `{}`", axis.span.text()));
            return self.report(
                error
                    .at(&written.span, "")
                    .help("a flux is a multiple of a `grad` along the same axis"),
            );
        }
        let div = self.make(Expr::Div(flux.id, along), flux.dimension, flux.domain, span)?;
        self.postponed.divergences.push((div.id, span.clone()));
        Ok(div)
    }

    fn flux(&mut self, context: &Context, written: &ast::Expr) -> Checked<Typed> {
        let value = self.value(context, written)?;
        if self.is_flux(&value) {
            return Ok(value);
        }
        self.report(
            Diagnostic::error("expected a flux").at(&written.span, "this has a value in each cell"),
        )
    }

    fn dot(&mut self, context: &Context, written: [&ast::Expr; 2], span: &Span) -> Checked<Typed> {
        let [a, b] = written.map(|flux| self.flux(context, flux));
        let (a, b) = (a?, b?);
        // Adding them checks that they flow along the same axes.
        let unitless = Typed { dimension: None, ..b.clone() };
        let sum = self.combine(
            context,
            Binary::Add,
            [(&a, &written[0].span), (&unitless, &written[1].span)],
            span,
        )?;
        let product = self.intern(Expr::Binary(Binary::Mul, a.id, b.id), span)?;
        self.make(
            Expr::Centred(product),
            a.dimension.zip(b.dimension).map(|(a, b)| a * b),
            sum.domain,
            span,
        )
    }

    fn gathered(
        &mut self,
        context: &Context,
        how: Gather,
        [written, over]: [&ast::Expr; 2],
        span: &Span,
    ) -> Checked<Typed> {
        let value = self.value(context, written);
        if matches!(over.kind, ExprKind::Name | ExprKind::Member(..))
            && let Item::Boundary(boundary) = self.item(context, over)?
        {
            return self.on_boundary(how, (&value?, &written.span), (boundary, &over.span), span);
        }
        let (mut value, along) = (value?, self.axis(context, over)?);
        self.expect_reaches((&value, &written.span), &along, &over.span)?;
        if self.model.facts(value.id).flux.extents().len() == 1 {
            value.id = self.intern(Expr::Centred(value.id), span)?;
        }
        self.expect_cells(&value, &written.span, "a mean or an integral")?;
        for extent in along.iter() {
            let volume = self.volume_unit(extent.line);
            let (expr, dimension) = match how {
                Gather::Mean => (Expr::Mean(value.id, extent), value.dimension),
                Gather::Integral => {
                    (Expr::Integral(value.id, extent), value.dimension.map(|unit| unit * volume))
                }
            };
            value = self.make(expr, dimension, value.domain.without(extent.line), span)?;
        }
        Ok(value)
    }

    fn on_boundary(
        &mut self,
        how: Gather,
        value: (&Typed, &Span),
        (boundary, place): (Boundary, &Span),
        span: &Span,
    ) -> Checked<Typed> {
        let lines = self.model.domain_of(&boundary);
        if lines.iter().any(|extent| self.model.count(extent.line).is_some()) {
            let error = Diagnostic::error("a counted axis has no surface").at(place, "");
            return self.report(error.help("take its first or last value with `at`"));
        }
        self.expect_reaches(value, &lines, place)?;
        if self.is_flux(value.0) {
            let error = Diagnostic::error("a flux has a direction").at(value.1, "");
            return self.report(error.help("take `outward(...)` of it"));
        }
        let length = self.model.line(lines.extents()[0].line).dimension;
        if lines.iter().any(|extent| self.model.line(extent.line).dimension != length) {
            let error = Diagnostic::error("the edges of this boundary have different units");
            return self.report(error.at(place, "").help("take each edge by itself, with `at`"));
        }
        let domain =
            lines.iter().fold(value.0.domain.clone(), |rest, gone| rest.without(gone.line));
        let mut id = self.intern(Expr::BoundaryIntegral(value.0.id, boundary.clone()), span)?;
        let mut dimension = value.0.dimension;
        if how == Gather::Mean {
            let one = self.constant(1.0, None, span)?.id;
            let size = self.intern(Expr::BoundaryIntegral(one, boundary), span)?;
            id = self.intern(Expr::Binary(Binary::Div, id, size), span)?;
        } else {
            // A boundary has the unit of what it bounds, less one length.
            let size =
                lines.iter().fold(Dimension::NONE, |all, it| all * self.volume_unit(it.line));
            dimension = dimension.map(|unit| unit * size / length);
        }
        let domain = domain.meet(&self.model.facts(id).domain).unwrap_or(domain);
        Ok(Typed { id, dimension, domain })
    }

    fn volume_unit(&self, line: LineId) -> Dimension {
        let line = self.model.line(line);
        (0..line.geometry.area_power()).fold(line.dimension, |unit, _| unit * line.dimension)
    }

    fn table(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        lists: [&ast::Expr; 2],
        span: &Span,
    ) -> Checked<Typed> {
        let (x, key) = (self.value(context, written), std::ptr::from_ref(lists[0]).addr());
        let table = self.memo.tables.get(&key).copied().unwrap_or_else(|| self.points(lists));
        self.memo.tables.insert(key, table);
        let (x, CheckedTable { id, x_unit, y_unit }) = (x?, table?);
        self.expect_unit((&x, &written.span), x_unit, "the table's first list", None)?;
        if self.model.facts(x.id).flux.extents().len() > 1 {
            self.expect_cells(&x, &written.span, "`table`")?;
        }
        self.make(Expr::Table(id, x.id), Some(y_unit), x.domain, span)
    }

    fn points(&mut self, lists: [&ast::Expr; 2]) -> Checked<CheckedTable> {
        let [xs, ys] = lists.map(|list| match &list.kind {
            ExprKind::List(values, None) => Ok((values.clone(), Dimension::NONE)),
            ExprKind::List(values, Some(unit)) => {
                Ok((values.iter().map(|&x| unit.to_si(x)).collect(), unit.dimension))
            }
            _ => self.report(
                Diagnostic::error("expected a list, such as `[3.0, 3.7, 4.2] V`")
                    .at(&list.span, ""),
            ),
        });
        let ((xs, x_unit), (ys, y_unit)): ((Vec<_>, _), _) = (xs?, ys?);
        if !xs.iter().chain(&ys).all(|number| number.is_finite()) {
            let error = Diagnostic::error("the table has a number that is too large");
            return self.report(error.at(&lists[0].span.to(&lists[1].span), ""));
        }
        let table = Table::new(xs, ys)
            .or_else(|fault| self.report(Diagnostic::error(fault).at(&lists[0].span, "")))?;
        let known = self.model.tables.iter().position(|known| **known == table);
        let id = known.unwrap_or_else(|| {
            self.model.tables.push(Arc::new(table));
            self.model.tables.len() - 1
        });
        Ok(CheckedTable { id: TableId::new(id), x_unit, y_unit })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Gather {
    Mean,
    Integral,
}
