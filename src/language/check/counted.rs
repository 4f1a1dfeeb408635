//! Axes that are counted and not meshed: their counts, sums over them, and neighbours along them.

use super::checker::Checker;
use super::item::{Checked, Context, ScopeId, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{self, ExprKind};
use crate::language::{Domain, Expr, LineId, Side, limits};
use crate::symbolic::Binary;

impl Checker<'_> {
    /// The count of the axis `name`, which is declared as `count(written)`.
    pub(super) fn count_of(&mut self, scope: ScopeId, name: &str, written: &ast::Expr) -> usize {
        let mut asked = self.tailor.wishes.counts.iter().filter(|_| self.scope(scope).depth == 0);
        let count = match (asked.find(|(axis, _)| axis == name), &written.kind) {
            (Some(&(_, count)), _) => count as f64,
            (None, &ExprKind::Number(count, None)) => count,
            _ => f64::NAN,
        };
        let others = (0..self.model.lines.len()).filter_map(|it| self.model.count(LineId::new(it)));
        let error = if count.fract() != 0.0 || count < 1.0 {
            Diagnostic::error("a count is a whole number above 0, written in digits")
        } else if count * others.product::<usize>() as f64 > limits::MEMBERS as f64 {
            Diagnostic::error(format!(
                "the counted axes have more than {} points together",
                limits::MEMBERS
            ))
        } else {
            return count as usize;
        };
        self.faults.is_incomplete = true;
        self.faults.messages.push(error.at(&written.span, ""));
        1
    }

    pub(super) fn counted_axes(
        &mut self,
        context: &Context,
        written: &ast::Expr,
    ) -> Checked<Domain> {
        let domain = self.axis(context, written)?;
        if domain.iter().all(|extent| self.model.count(extent.line).is_some()) {
            return Ok(domain);
        }
        let error = Diagnostic::error(format!("`{}` is not counted", written.span.text()));
        let help = "a counted axis is declared as `count(N)`; along others there are `integral` and `grad`";
        self.report(error.at(&written.span, "").help(help))
    }

    /// `before(value, axis, beyond)` for the side of the start, and `after` for that of the end.
    pub(super) fn beside(
        &mut self,
        context: &Context,
        side: Side,
        [written, axis, outside]: [&ast::Expr; 3],
        span: &Span,
    ) -> Checked<Typed> {
        let [value, beyond] = [written, outside].map(|it| self.value(context, it));
        let (along, value, beyond) = (self.counted_axes(context, axis)?, value?, beyond?);
        let &[extent] = along.extents() else {
            return self
                .report(Diagnostic::error("a neighbour is along one axis").at(&axis.span, ""));
        };
        let value = Typed { domain: value.domain.with(extent), ..value };
        let operands = [(&value, &written.span), (&beyond, &outside.span)];
        operands.iter().try_for_each(|(it, place)| self.expect_cells(it, place, "a neighbour"))?;
        let like = self.combine(context, Binary::Add, operands, span)?;
        let domain = value.domain.spread_over(&like.domain);
        self.make(
            Expr::Beside(value.id, beyond.id, extent.edge(side)),
            like.dimension,
            domain,
            span,
        )
    }
}
