//! Expressions with their units and domains, and the rules for combining them.

use super::checker::Checker;
use super::item::{Checked, Context, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::{Dimension, Domain, Expr, ExprId, limits};
use crate::symbolic::Binary;

fn in_units(dimension: Dimension) -> String {
    if dimension == Dimension::NONE { "has no unit".into() } else { format!("is in {dimension}") }
}

/// The fix for a bare number that should have had a unit.
fn unit_for_number(span: &Span, wanted: Dimension) -> Option<String> {
    let text = span.text();
    let is_bare = text.parse::<f64>().is_ok_and(f64::is_finite);
    is_bare.then(|| format!("give the number its unit: `{text} {wanted}`"))
}

impl Checker<'_> {
    pub(super) fn intern(&mut self, expr: Expr, span: &Span) -> Checked<ExprId> {
        if let Some(known) = self.model.exprs.get_index_of(&expr) {
            return Ok(ExprId::new(known));
        }
        let facts = self.model.facts_of(&expr, span);
        for (count, most, what) in [
            (facts.height, limits::DEPTH, "operations"),
            (facts.order, limits::DERIVATIVES, "derivatives"),
        ] {
            if count > most {
                let error = Diagnostic::error(format!("this is more than {most} {what} deep"));
                return self.report(error.at(span, "with the definitions that it uses"));
            }
        }
        self.model.facts.push(facts);
        Ok(ExprId::new(self.model.exprs.insert_full(expr).0))
    }

    pub(super) fn make(
        &mut self,
        expr: Expr,
        dimension: Option<Dimension>,
        domain: Domain,
        span: &Span,
    ) -> Checked<Typed> {
        let id = self.intern(expr, span)?;
        Ok(Typed {
            id,
            dimension,
            domain: domain.meet(&self.model.facts(id).domain).unwrap_or(domain),
        })
    }

    pub(super) fn constant(
        &mut self,
        value: f64,
        dimension: Option<Dimension>,
        span: &Span,
    ) -> Checked<Typed> {
        self.make(Expr::Const(value.to_bits()), dimension, Domain::default(), span)
    }

    pub(super) fn constant_value(&self, value: &Typed) -> Option<f64> {
        match self.model.expr(value.id) {
            Expr::Const(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    pub(super) fn is_flux(&self, value: &Typed) -> bool {
        !self.model.facts(value.id).flux.is_empty()
    }

    fn place(&self, domain: &Domain) -> String {
        if domain.is_empty() {
            "is one number".into()
        } else {
            format!("is on `{}`", self.model.domain_name(domain))
        }
    }

    /// `what` names the thing that has the unit `wanted`, and `declared` is where that is stated.
    pub(super) fn expect_unit(
        &mut self,
        (value, span): (&Typed, &Span),
        wanted: Dimension,
        what: &str,
        declared: Option<&Span>,
    ) -> Checked<()> {
        let Some(found) = value.dimension.filter(|found| *found != wanted) else { return Ok(()) };
        let mut error = Diagnostic::error(format!(
            "units clash: {what} {}, but this {}",
            in_units(wanted),
            in_units(found)
        ))
        .at(span, format!("this {}", in_units(found)));
        if let Some(declared) = declared {
            error = error.at(declared, format!("this {}", in_units(wanted)));
        }
        let factor = || format!("a factor in {} is missing", wanted / found);
        self.report(error.help(unit_for_number(span, wanted).unwrap_or_else(factor)))
    }

    /// The value must be one for each cell of `target`.
    pub(super) fn expect_field(
        &mut self,
        (value, span): (&Typed, &Span),
        target: &Domain,
        what: &str,
    ) -> Checked<()> {
        self.expect_cells(value, span, what)?;
        self.expect_served((value, span), target, what)
    }

    pub(super) fn expect_served(
        &mut self,
        (value, span): (&Typed, &Span),
        target: &Domain,
        what: &str,
    ) -> Checked<()> {
        let Some(odd) =
            value.domain.iter().find(|own| !Domain::default().with(*own).serves(target))
        else {
            return Ok(());
        };
        let name = self.model.extent_name(odd);
        let error = Diagnostic::error(format!(
            "{what} {}, but this {}",
            self.place(target),
            self.place(&value.domain)
        ))
        .at(span, format!("this {}", self.place(&value.domain)));
        self.report(error.help(match target.along(odd.line) {
            Some(_) => format!("give a value for each region: `{{ ... on {name}, 0 on ... }}`"),
            None => {
                format!("take `mean(..., {name})`, `integral(..., {name})` or `... at {name}.end`")
            }
        }))
    }

    pub(super) fn expect_cells(&mut self, value: &Typed, span: &Span, what: &str) -> Checked<()> {
        let facts = self.model.facts(value.id);
        if facts.needs_boundary {
            let error = Diagnostic::error("`outward` has a value only on a boundary").at(span, "");
            return self
                .report(error.help("use it in a condition, or in `integral(..., axis.rim)`"));
        }
        if facts.flux.is_empty() {
            return Ok(());
        }
        let along = self.model.domain_name(&facts.flux);
        let error = Diagnostic::error(format!(
            "{what} needs a value in each cell, but this is a flux"
        ))
        .at(span, format!("this flows along `{along}`, between the cells"))
        .help(format!(
            "take `div(..., {along})`, its value `at` a boundary, or `centred(...)` for it in the cells"
        ));
        self.report(error)
    }

    /// The domain on which two values can be combined.
    pub(super) fn shared_domain(
        &mut self,
        context: &Context,
        operands: [(&Typed, &Span); 2],
    ) -> Checked<Domain> {
        let [(a, a_span), (b, b_span)] = operands;
        let within =
            |value: &Typed| value.domain.meet(&context.ambient).unwrap_or(value.domain.clone());
        let nested = within(a).has_lines_of(&b.domain) || within(b).has_lines_of(&a.domain);
        let shared = a.domain.meet(&b.domain);
        if let Some(shared) = shared.clone().filter(|_| nested) {
            return Ok(shared);
        }
        let names = [a, b].map(|value| self.model.domain_name(&value.domain));
        let error = Diagnostic::error(format!(
            "a field on `{}` is combined with one on `{}`",
            names[0], names[1]
        ))
        .at(a_span, format!("this {}", self.place(&a.domain)))
        .at(b_span, format!("this {}", self.place(&b.domain)));
        let odd = b.domain.iter().find(|extent| {
            a.domain.along(extent.line).is_none_or(|own| own.overlap(*extent).is_none())
        });
        let odd = odd.map(|extent| self.model.extent_name(extent)).unwrap_or_default();
        let error = error.help(format!(
            "average one of them, as in `mean(..., {odd})`, or take it `at {odd}.end`"
        ));
        self.report(match shared {
            Some(_) => {
                error.help(format!("for a field on both, spread the other: `(... on {odd})`"))
            }
            None => error,
        })
    }

    pub(super) fn combine(
        &mut self,
        context: &Context,
        op: Binary,
        operands: [(&Typed, &Span); 2],
        span: &Span,
    ) -> Checked<Typed> {
        let [(a, _), (b, _)] = operands;
        let dimension = self.result_unit(op, operands);
        let domain = self.shared_domain(context, operands);
        let (dimension, domain) = (dimension?, domain?);
        let fluxes = [a, b].map(|value| self.model.facts(value.id).flux.clone());
        let both = fluxes.iter().all(|flux| !flux.is_empty());
        let widest = fluxes.iter().map(|flux| flux.extents().len()).max().unwrap_or(0);
        let adds = matches!(op, Binary::Add | Binary::Sub);
        let scales = !both && (op == Binary::Mul || (op == Binary::Div && fluxes[1].is_empty()));
        if both && !fluxes[0].has_same_lines(&fluxes[1]) {
            let error = Diagnostic::error("these fluxes flow along different axes");
            let label = |flux| format!("along `{}`", self.model.domain_name(flux));
            return self.report(
                error.at(operands[0].1, label(&fluxes[0])).at(operands[1].1, label(&fluxes[1])),
            );
        }
        if widest > 1 && !(scales || (both && adds)) {
            let error = Diagnostic::error(
                "a flux in a plane is a vector, which can only be scaled or added to another",
            );
            return self.report(error.at(span, "").help("`dot(a, b)` is the product of two"));
        }
        if let (Some(x), Some(y)) = (self.constant_value(a), self.constant_value(b)) {
            return self.make(Expr::Const(op.apply(x, y).to_bits()), dimension, domain, span);
        }
        self.make(Expr::Binary(op, a.id, b.id), dimension, domain, span)
    }

    fn result_unit(
        &mut self,
        op: Binary,
        operands: [(&Typed, &Span); 2],
    ) -> Checked<Option<Dimension>> {
        let [(a, a_span), (b, b_span)] = operands;
        match (op, a.dimension, b.dimension) {
            (Binary::Pow, ..) => self.power_unit(operands),
            (Binary::Mul, Some(x), Some(y)) => Ok(Some(x * y)),
            (Binary::Div, Some(x), Some(y)) => Ok(Some(x / y)),
            (Binary::Mul | Binary::Div, ..) => Ok(None),
            (_, Some(x), Some(y)) if x != y => {
                let error = Diagnostic::error(format!(
                    "units clash: one side {}, and the other {}",
                    in_units(x),
                    in_units(y)
                ))
                .at(b_span, format!("this {}", in_units(y)))
                .at(a_span, format!("this {}", in_units(x)));
                let bare = unit_for_number(b_span, x).or(unit_for_number(a_span, y));
                let factor = || format!("the second lacks a factor in {}", x / y);
                self.report(error.help(bare.unwrap_or_else(factor)))
            }
            (_, x, y) => Ok(x.or(y)),
        }
    }

    fn power_unit(
        &mut self,
        [(base, base_span), exponent]: [(&Typed, &Span); 2],
    ) -> Checked<Option<Dimension>> {
        self.expect_unit(exponent, Dimension::NONE, "an exponent", None)?;
        let Some(unit) = base.dimension.filter(|unit| *unit != Dimension::NONE) else {
            return Ok(Some(Dimension::NONE));
        };
        match self.constant_value(exponent.0).and_then(|exponent| unit.pow(exponent)) {
            Some(result) => Ok(Some(result)),
            None => self.report(
                Diagnostic::error(
                    "a quantity with a unit can only be raised to a fixed, simple fraction",
                )
                .at(base_span, format!("this {}", in_units(unit)))
                .at(exponent.1, "")
                .help(format!("divide it by a reference value first, as in `(... / 1 {unit})^b`")),
            ),
        }
    }
}
