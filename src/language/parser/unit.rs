//! Units: `mol/m^3`, `J/(mol*K)`, `A.h`, `s^-1`.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::language::lexer::Kind;
use crate::language::{Dimension, Unit, limits};

/// Words that may follow a number without being its unit.
const CONNECTIVES: [&str; 8] = ["on", "at", "in", "or", "and", "scale", "when", "width"];

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    /// After a number a space ends the unit, so that `2 m * x` is a product.
    Tight,
    Free,
}

impl Parser {
    pub(super) fn unit(&mut self) -> Parsed<Unit> {
        self.unit_product(Spacing::Free)
    }

    pub(super) fn unit_after_number(&mut self) -> Parsed<Option<Unit>> {
        let word = self.peek().kind == Kind::Word && !CONNECTIVES.contains(&self.text(self.peek()));
        let per = self.sees("1") && self.text(self.ahead(1)) == "/";
        let same_line = self.position() == self.next;
        let starts = same_line && (word || per || self.sees("%"));
        starts.then(|| self.unit_product(Spacing::Tight)).transpose()
    }

    /// Whether the next token is `symbol` and belongs to the unit.
    fn continues_unit(&self, symbol: &str, spacing: Spacing) -> bool {
        let (before, token, after) = (&self.tokens[self.next - 1], self.peek(), self.ahead(1));
        let touches = before.range.end == token.range.start && token.range.end == after.range.start;
        let is_factor = symbol != "^" && after.kind == Kind::Number;
        self.sees(symbol) && (spacing == Spacing::Free || (touches && !is_factor))
    }

    fn unit_product(&mut self, spacing: Spacing) -> Parsed<Unit> {
        let start = self.here();
        let mut unit = self.unit_power(spacing)?;
        while let Some(op) = ["*", ".", "/"].into_iter().find(|op| self.continues_unit(op, spacing))
        {
            self.advance();
            let next = self.unit_power(spacing)?;
            (unit.dimension, unit.factor) = match op {
                "/" => (unit.dimension / next.dimension, unit.factor / next.factor),
                _ => (unit.dimension * next.dimension, unit.factor * next.factor),
            };
            // In a compound unit a degree Celsius is a difference.
            unit.offset = 0.0;
        }
        let span = self.since(&start);
        if !unit.factor.is_normal() || span.range.len() > limits::NAME {
            return Err(
                Diagnostic::error("this unit is too large, too small or too long").at(&span, "")
            );
        }
        // A unit may go over lines inside brackets, but a heading must not.
        let words: Vec<_> = span.text().split_whitespace().collect();
        Ok(Unit { text: words.join(" "), ..unit })
    }

    fn unit_power(&mut self, spacing: Spacing) -> Parsed<Unit> {
        let start = self.here();
        let base = self.unit_atom(spacing)?;
        if !self.continues_unit("^", spacing) {
            return Ok(base);
        }
        self.advance();
        let exponent = self.signed_number()?;
        let dimension = base.dimension.pow(exponent).ok_or_else(|| {
            Diagnostic::error("a unit's exponent must be a simple fraction")
                .at(&self.since(&start), "")
        })?;
        Ok(Unit { dimension, factor: base.factor.powf(exponent), offset: 0.0, ..base })
    }

    fn unit_atom(&mut self, spacing: Spacing) -> Parsed<Unit> {
        if self.eat("1") {
            return Ok(Unit::si(Dimension::NONE));
        }
        if self.eat("(") {
            let unit = self.nested(|parser| parser.unit_product(Spacing::Free))?;
            return self.expect(")").map(|()| unit);
        }
        if self.peek().kind != Kind::Word && !self.sees("%") {
            return Err(self.expected("a unit").help("a quantity without a unit has the unit `1`"));
        }
        let word = self.advance();
        Unit::named(word.text()).ok_or_else(|| {
            let name = word.text();
            let error = Diagnostic::error(format!("unknown unit `{name}`")).at(&word, "");
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            if stem != name && Unit::named(stem).is_some() {
                return error.help(format!("write a power as `{stem}^{}`", &name[stem.len()..]));
            }
            let symbols = Unit::symbols().map(|(symbol, ..)| symbol).filter(|_| name.len() > 2);
            let error = error.suggest(name, symbols);
            match spacing {
                Spacing::Tight => error.help(format!(
                    "a word next to a number is its unit; if `{name}` is a quantity, \
                     put an operator between spaces before it, as in `2 * {name}`"
                )),
                Spacing::Free => {
                    let symbols: Vec<_> = Unit::symbols().map(|(symbol, ..)| symbol).collect();
                    error.note(format!("units are made of {}", symbols.join(" ")))
                }
            }
        })
    }
}
