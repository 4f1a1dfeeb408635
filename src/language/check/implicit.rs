//! `let u: unit where left = right`. The equation is rearranged for `u` if it can be, which costs
//! the solver nothing. Otherwise `u` is an unknown.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::checker::{Call, Checker};
use super::item::{Checked, Context, Typed};
use crate::diagnostic::Span;
use crate::language::ast::{self, Signature, StatementKind as S};
use crate::language::{Domain, Expr, ExprId, Role, Unit, Unknown, UnknownId};
use crate::symbolic::{Binary, Unary};

/// The functions that have an inverse on all of their range.
const INVERSES: [(Unary, Unary); 4] = [
    (Unary::Exp, Unary::Ln),
    (Unary::Ln, Unary::Exp),
    (Unary::Sinh, Unary::Asinh),
    (Unary::Asinh, Unary::Sinh),
];

impl Checker<'_> {
    pub(super) fn implicit(&mut self, context: &Context, sides: [&ast::Expr; 2]) -> Checked<Typed> {
        let S::Let { signature: Signature { unit: Some(unit), .. }, .. } =
            &context.declaration.statement.kind
        else {
            unreachable!("the parser allows `where` only in a `let` with a unit")
        };
        // `previous` may ask for it many times, and there must be one unknown.
        let key = Call {
            function: Rc::as_ptr(&context.declaration) as usize,
            scope: context.scope,
            arguments: Vec::new(),
            instance: None,
            is_among_members: false,
        };
        if let Some(known) = self.memo.calls.get(&key) {
            return known.clone();
        }
        let value = self.solution(context, unit, sides);
        self.memo.calls.insert(key, value.clone());
        value
    }

    fn solution(
        &mut self,
        context: &Context,
        unit: &Unit,
        sides: [&ast::Expr; 2],
    ) -> Checked<Typed> {
        let (span, dimension) = (context.declaration.head(), Some(unit.dimension));
        let zero = self.constant(0.0, None, span)?.id;
        let stand_in =
            self.make(Expr::Argument(self.trail.steps, zero), dimension, Domain::default(), span)?;
        let (trial, [left, right]) = self.residual(context, &stand_in, sides)?;
        if let Some(id) = self.isolate(stand_in.id, [left, right], span)? {
            return Ok(Typed { id, dimension, domain: trial.domain });
        }

        let (id, domain) =
            (UnknownId::new(self.model.unknowns.len()), context.ambient.spread_over(&trial.domain));
        let mut name = self.full_name(context);
        while self.model.unknowns.iter().any(|other| other.name == name) {
            name.push('\'');
        }
        self.model.unknowns.push(Unknown {
            name,
            span: span.clone(),
            role: Role::Algebraic,
            unit: unit.clone(),
            domain: domain.clone(),
            initial: zero,
            scale: None,
            equation: zero,
            equation_span: span.clone(),
        });
        let unknown = self.make(Expr::Unknown(id), dimension, domain, span)?;
        let (residual, _) = self.residual(context, &unknown, sides)?;
        self.set_equation(context, id, residual.id).map(|()| unknown)
    }

    /// The left side less the right, and each of them, where the name stands for `value`.
    fn residual(
        &mut self,
        context: &Context,
        value: &Typed,
        [left, right]: [&ast::Expr; 2],
    ) -> Checked<(Typed, [ExprId; 2])> {
        let within = Context {
            locals: vec![(context.declaration.name(), value.clone())],
            ..context.clone()
        };
        let (a, b) = (self.value(&within, left), self.value(&within, right));
        let (a, b, span) = (a?, b?, left.span.to(&right.span));
        let residual =
            self.combine(&within, Binary::Sub, [(&a, &left.span), (&b, &right.span)], &span)?;
        self.expect_cells(&residual, &span, "an equation after `where`")?;
        Ok((residual, [a.id, b.id]))
    }

    /// Undoes the operations around `sought` one by one, if it occurs once.
    fn isolate(
        &mut self,
        sought: ExprId,
        sides: [ExprId; 2],
        span: &Span,
    ) -> Checked<Option<ExprId>> {
        // An expression comes after its operands.
        let mut holders = FxHashSet::from_iter([sought]);
        for id in (sought.index()..self.model.exprs.len()).map(ExprId::new) {
            if self.model.expr(id).children().iter().any(|child| holders.contains(child)) {
                holders.insert(id);
            }
        }
        let which = |[a, b]: [ExprId; 2]| match (holders.contains(&a), holders.contains(&b)) {
            (true, false) => Some((a, b)),
            (false, true) => Some((b, a)),
            _ => None,
        };
        let Some((mut side, mut value)) = which(sides) else { return Ok(None) };
        while side != sought {
            let undone = match *self.model.expr(side) {
                Expr::Unary(op, a) => INVERSES
                    .iter()
                    .find(|(own, _)| *own == op)
                    .map(|&(_, inverse)| (a, Expr::Unary(inverse, value))),
                Expr::Binary(op, a, b) => which([a, b])
                    .and_then(|(inner, other)| Some((inner, undo(op, inner == a, other, value)?))),
                _ => None,
            };
            let Some((inner, inverse)) = undone else { return Ok(None) };
            (side, value) = (inner, self.intern(inverse, span)?);
        }
        Ok(Some(value))
    }
}

/// The operand that, with `other`, gives `result`.
fn undo(op: Binary, is_first: bool, other: ExprId, result: ExprId) -> Option<Expr> {
    Some(match (op, is_first) {
        (Binary::Add, _) => Expr::Binary(Binary::Sub, result, other),
        (Binary::Mul, _) => Expr::Binary(Binary::Div, result, other),
        (Binary::Sub, true) => Expr::Binary(Binary::Add, result, other),
        (Binary::Div, true) => Expr::Binary(Binary::Mul, result, other),
        (Binary::Sub | Binary::Div, false) => Expr::Binary(op, other, result),
        _ => return None,
    })
}
