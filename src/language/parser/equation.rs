//! Statements that start with no keyword.

use super::{KEYWORDS, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::language::ast::{Expr, ExprKind, Instance, Name, StatementKind};
use crate::language::lexer::Kind;
use crate::symbolic::Binary;

impl Parser {
    /// What starts with no keyword: a term, an instance, a differential equation or a condition.
    pub(super) fn equation(&mut self) -> Parsed<StatementKind> {
        let start = self.here();
        let is_word = |by| self.ahead(by).kind == Kind::Word;
        if is_word(0) && is_word(1) && self.text(self.ahead(1)) != "at" {
            let error = Diagnostic::error(format!("no statement starts with `{}`", start.text()));
            return Err(error.at(&start, "").suggest(start.text(), KEYWORDS));
        }
        let signs = [("+=", Binary::Add), ("-=", Binary::Sub)];
        if let Some((_, op)) = signs.into_iter().find(|(sign, _)| self.text(self.ahead(1)) == *sign)
        {
            let name = self.name()?;
            self.next = self.past_newlines(self.next + 1);
            return Ok(StatementKind::Term { name, op, value: self.expr()? });
        }
        let is_call = is_word(2) && ["(", "["].contains(&self.text(self.ahead(3)));
        if is_word(0) && self.text(self.ahead(1)) == "=" && is_call {
            let first = self.next;
            match self.instance() {
                Ok(instance) if self.ends_line() => return Ok(StatementKind::Instance(instance)),
                Err(error) => return Err(error),
                Ok(_) => self.next = first,
            }
        }
        let (left, right) = (self.expr()?, self.value()?);
        if let Some(state) = differentiated(&left) {
            return Ok(StatementKind::Differential { state: state.clone(), left, right });
        }
        let span = left.span.clone();
        match left.kind {
            ExprKind::At(subject, boundary) => Ok(StatementKind::Condition {
                subject: *subject,
                boundary: *boundary,
                value: right,
            }),
            ExprKind::Name => Err(Diagnostic::error("this statement has no keyword")
                .at(&span, "")
                .help(format!("define a quantity with `let {} = ...`", span.text()))
                .help(format!("give a parameter its value with `set {} = ...`", span.text()))),
            _ => Err(Diagnostic::error("this equation does not say what it determines")
                .at(&span, "")
                .help("a state's equation is `d/dt c = ...` or `a * d/dt c = ...`")
                .help("an unknown's is `solve u: ... = ...`")
                .help("a boundary condition is `N at x.end = ...` or `(-D * N) at x.end = ...`")),
        }
    }

    pub(super) fn ends_line(&self) -> bool {
        matches!(self.peek().kind, Kind::Newline | Kind::End) || self.sees("}")
    }

    fn instance(&mut self) -> Parsed<Instance> {
        let name = self.name()?;
        self.expect("=")?;
        let argument = |parser: &mut Self| {
            let is_named = parser.text(parser.ahead(1)) == "=";
            let name = is_named.then(|| parser.name()).transpose()?;
            parser.eat("=");
            Ok((name, parser.expr()?))
        };
        Ok(Instance {
            name,
            component: self.name()?,
            subscript: self.subscript()?,
            arguments: self.bracketed(["(", ")"], argument)?,
            on: self.eat("on").then(|| self.sum()).transpose()?,
        })
    }
}

/// The state in `d/dt state`, where that is a factor of `left`.
fn differentiated(left: &Expr) -> Option<&Name> {
    match &left.kind {
        ExprKind::Rate(amount) => leading_name(amount),
        ExprKind::Binary(Binary::Mul, a, b) => differentiated(b).or_else(|| differentiated(a)),
        ExprKind::Binary(Binary::Div, a, _) | ExprKind::Negate(a) => differentiated(a),
        _ => None,
    }
}

/// The last factor of the first term: `c` in `eps * c`, in `c / 2` and in `c - c_ref`.
fn leading_name(amount: &Expr) -> Option<&Name> {
    match &amount.kind {
        ExprKind::Name => Some(&amount.span),
        ExprKind::Binary(Binary::Mul, a, b) => leading_name(b).or_else(|| leading_name(a)),
        ExprKind::Binary(Binary::Div | Binary::Add | Binary::Sub, a, _) => leading_name(a),
        _ => None,
    }
}
