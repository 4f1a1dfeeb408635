//! Expressions, from the loosest operator to the tightest.

use super::{Parsed, Parser};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{Comparison, Expr, ExprKind};
use crate::language::lexer::Kind;
use crate::language::limits;
use crate::symbolic::Binary;

const COMPARISONS: [(&str, Comparison); 4] = [
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    (">", Comparison::Greater),
    (">=", Comparison::AtLeast),
];

type Join = fn(Box<Expr>, Box<Expr>) -> ExprKind;

impl Parser {
    pub(super) fn finish(&self, start: &Span, kind: ExprKind) -> Parsed<Expr> {
        let span = self.since(start);
        let height = 1 + kind.children().iter().map(|child| child.height).max().unwrap_or(0);
        if height > limits::CHAIN {
            let error =
                Diagnostic::error(format!("this chains more than {} operators", limits::CHAIN));
            return Err(error.at(&self.here(), "").help("name some of its parts with `let`"));
        }
        Ok(Expr { kind, span, height })
    }

    fn chain(
        &mut self,
        operators: &[(&str, Join)],
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.here();
        let mut left = operand(self)?;
        while let Some((_, join)) = operators.iter().find(|(text, _)| self.eat_operator(text)) {
            let kind = join(left.into(), operand(self)?.into());
            left = self.finish(&start, kind)?;
        }
        Ok(left)
    }

    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let value = self.chain(&[("or", ExprKind::Or)], |parser| {
            parser.chain(&[("and", ExprKind::And)], Self::compared)
        })?;
        if !self.eat("on") {
            return Ok(value);
        }
        let kind = ExprKind::On(value.into(), self.sum()?.into());
        self.finish(&start, kind)
    }

    pub(super) fn comparison(&mut self) -> Option<Comparison> {
        COMPARISONS
            .into_iter()
            .find(|(text, _)| self.eat_operator(text))
            .map(|(_, comparison)| comparison)
    }

    fn compared(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let left = self.sum()?;
        let Some(comparison) = self.comparison() else { return Ok(left) };
        let kind = ExprKind::Compare(comparison, left.into(), self.sum()?.into());
        self.finish(&start, kind)
    }

    pub(super) fn sum(&mut self) -> Parsed<Expr> {
        let add: Join = |a, b| ExprKind::Binary(Binary::Add, a, b);
        self.chain(&[("+", add), ("-", |a, b| ExprKind::Binary(Binary::Sub, a, b))], Self::product)
    }

    fn product(&mut self) -> Parsed<Expr> {
        let multiply: Join = |a, b| ExprKind::Binary(Binary::Mul, a, b);
        self.chain(
            &[("*", multiply), ("/", |a, b| ExprKind::Binary(Binary::Div, a, b))],
            Self::signed,
        )
    }

    fn signed(&mut self) -> Parsed<Expr> {
        let start = self.here();
        if self.eat("+") {
            return self.nested(Self::signed);
        }
        let kind = if self.eat("-") {
            match self.nested(Self::signed)? {
                // The sign belongs to the number, which matters for `-10 degC`.
                Expr { kind: ExprKind::Number(value, unit), .. } => ExprKind::Number(-value, unit),
                other => ExprKind::Negate(other.into()),
            }
        } else if self.eat("d/dt") {
            ExprKind::Rate(self.postfix()?.into())
        } else {
            let base = self.postfix()?;
            if !self.eat_operator("^") && !self.eat_operator("**") {
                return Ok(base);
            }
            ExprKind::Binary(Binary::Pow, base.into(), self.nested(Self::signed)?.into())
        };
        self.finish(&start, kind)
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let mut value = self.atom()?;
        loop {
            let is_named = matches!(value.kind, ExprKind::Name | ExprKind::Member(..));
            let kind = if is_named && self.eat(".") {
                ExprKind::Member(value.into(), self.name()?)
            } else if is_named && (self.sees("(") || self.sees("'")) {
                let primes = std::iter::from_fn(|| self.eat("'").then_some(())).count();
                let arguments = self.bracketed(["(", ")"], Self::expr)?;
                ExprKind::Call { callee: value.into(), primes, arguments }
            } else if self.eat("at") {
                ExprKind::At(value.into(), self.path()?.into())
            } else {
                return Ok(value);
            };
            value = self.finish(&start, kind)?;
        }
    }

    pub(super) fn path(&mut self) -> Parsed<Expr> {
        let start = self.expect_kind(Kind::Word, "a name, such as `x` or `x.end`")?;
        let mut path = self.finish(&start, ExprKind::Name)?;
        while self.eat(".") {
            let kind = ExprKind::Member(path.into(), self.name()?);
            path = self.finish(&start, kind)?;
        }
        Ok(path)
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let kind = match self.peek().kind {
            Kind::Number => {
                ExprKind::Number(self.number()?, self.unit_after_number()?.map(Box::new))
            }
            Kind::Word => self.name().map(|_| ExprKind::Name)?,
            _ if self.sees("[") => {
                let values = self.bracketed_up_to(usize::MAX, ["[", "]"], Self::signed_number)?;
                ExprKind::List(values, self.unit_after_number()?.map(Box::new))
            }
            _ if self.sees("{") => ExprKind::Cases(self.bracketed(["{", "}"], Self::expr)?),
            _ if self.sees("(") => {
                let inside = <[Expr; 1]>::try_from(self.bracketed(["(", ")"], Self::expr)?);
                let span = self.since(&start);
                let error =
                    |_| Diagnostic::error("expected one value between brackets").at(&span, "");
                let [inside] = inside.map_err(error)?;
                // A name is the text of its span, which therefore cannot take in the brackets.
                let is_name = matches!(inside.kind, ExprKind::Name);
                return Ok(if is_name { inside } else { Expr { span, ..inside } });
            }
            _ => return Err(self.expected("a value")),
        };
        self.finish(&start, kind)
    }
}
