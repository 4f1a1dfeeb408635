//! A recursive-descent parser. After a fault it goes on with the next line.
//!
//! ```text
//! file      = { statement NEWLINE }
//! statement = "import" TEXT
//!           | "option" names [ "needs" names ] block
//!           | "with" TEXT block
//!           | ( "needs" | "excludes" ) TEXT { "," TEXT } [ TEXT ]
//!           | "list" NAME [ "+=" names ]
//!           | NAME ( "+=" | "-=" ) expr
//!           | "for" row "in" row { "," row } block               row = NAME | "(" names ")"
//!           | "extend" NAME [ "[" NAME "]" ] block
//!           | "remove" ( NAME | expr "at" path )
//!           | "require" expr [ TEXT ]
//!           | [ "optional" ] "warn" "when" expr TEXT
//!           | "set" signature "=" expr
//!           | "default" "mesh" NAME "=" [ "spectral" ":" ] NUMBER [ "for" names ]
//!           | [ "replace" ] declaration
//! declaration =
//!             "component" NAME [ "[" NAME "]" ] [ [ "(" formals ")" ] block | "=" TEXT ]
//!           | NAME "=" NAME [ "[" NAME "]" ] "(" [ NAME "=" ] expr, ... ")" [ "on" sum ]
//!           | "param" signature [ range ] [ "of" "(" expr, ... ")" ] [ "on" sum ] [ "=" expr ]
//!           | "input" NAME ":" unit
//!           | "let" signature [ "where" expr ] "=" expr
//!           | [ "optional" ] "output" signature [ "=" expr ]
//!           | ( "state" | "unknown" | "steady" ) NAME ":" unit
//!                 [ "on" sum ] [ "=" expr ] [ "scale" expr ]
//!           | "axis" NAME "=" expr
//!           | "mesh" NAME "=" [ "spectral" ":" ] NUMBER
//!           | "patch" NAME "on" path "at" "(" expr "," expr ")" "width" expr
//!           | [ "final" ] "event" NAME "when" expr [ TEXT ]
//!           | "solve" NAME ":" expr "=" expr
//!           | expr "=" expr                    a differential equation or a boundary condition
//! block     = "{" file "}"
//! signature = NAME [ "(" formals ")" ] [ ":" unit ]
//! range     = ( ">" | ">=" | "<" | "<=" ) NUMBER | "in" ( "(" | "[" ) NUMBER "," NUMBER ( ")" | "]" )
//!
//! expr      = either [ "on" sum ]
//! either    = both { "or" both }
//! both      = compared { "and" compared }
//! compared  = sum [ ( "<" | "<=" | ">" | ">=" ) sum ]
//! sum       = product { ( "+" | "-" ) product }
//! product   = signed { ( "*" | "/" ) signed }
//! signed    = ( "-" | "+" ) signed | "d/dt" postfix | postfix [ "^" signed ]
//! postfix   = atom { "." NAME | { "'" } "(" expr, ... ")" | "at" path }
//! atom      = NUMBER [ unit ] | "[" NUMBER, ... "]" [ unit ] | NAME | "(" expr ")" | "{" expr, ... "}"
//! ```
//!
//! The unit after a number has no spaces in it. A line goes on where it stops inside brackets or
//! after an operator, or where the next one starts with an operator.

mod equation;
mod expression;
mod statement;
mod unit;

use std::sync::Arc;

use super::ast::Body;
use super::lexer::{Kind, Token, tokenise};
use super::{Method, Unit, limits};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};

type Parsed<T> = Result<T, Diagnostic>;

pub const KEYWORDS: [&str; 29] = [
    "default",
    "import",
    "option",
    "with",
    "needs",
    "excludes",
    "list",
    "for",
    "extend",
    "remove",
    "require",
    "warn",
    "set",
    "replace",
    "component",
    "param",
    "input",
    "let",
    "optional",
    "output",
    "state",
    "unknown",
    "steady",
    "axis",
    "mesh",
    "patch",
    "final",
    "event",
    "solve",
];

pub fn parse(source: &Arc<Source>) -> Result<Body, Diagnostics> {
    let mut parser = Parser::new(&Span::whole(source));
    let body = parser.statements();
    parser.diagnostics.sort_by_place();
    parser.diagnostics.or_ok(body)
}

/// A number with or without a unit, such as `85um`.
pub fn parse_quantity(span: &Span) -> Result<(f64, Option<Unit>), Diagnostic> {
    Parser::whole(span, |parser| Ok((parser.signed_number()?, parser.unit_after_number()?)))
}

/// A unit alone, such as `mol/m^3`.
pub fn parse_unit(span: &Span) -> Result<Unit, Diagnostic> {
    Parser::whole(span, Parser::unit)
}

/// A count of finite volumes, or `spectral:N`.
pub fn parse_mesh(span: &Span) -> Result<Method, Diagnostic> {
    Parser::whole(span, Parser::method)
}

struct Parser {
    source: Arc<Source>,
    tokens: Vec<Token>,
    next: usize,
    statement_start: usize,
    /// Inside brackets a line's end means nothing.
    open_brackets: usize,
    depth: usize,
    diagnostics: Diagnostics,
}

impl Parser {
    fn new(span: &Span) -> Self {
        let (source, mut diagnostics) = (&span.source, Diagnostics::default());
        let tokens = tokenise(source, span.range.clone(), &mut diagnostics);
        Self {
            source: Arc::clone(source),
            tokens,
            next: 0,
            statement_start: 0,
            open_brackets: 0,
            depth: 0,
            diagnostics,
        }
    }

    /// Parses all of a part of a source with one rule.
    fn whole<T>(span: &Span, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let mut parser = Self::new(span);
        if let Some(first) = parser.diagnostics.iter().next() {
            return Err(first.clone());
        }
        let value = rule(&mut parser)?;
        if parser.peek().kind == Kind::End {
            Ok(value)
        } else {
            Err(parser.expected("nothing more"))
        }
    }

    /// The lexer makes one token of any number of line ends.
    fn past_newlines(&self, index: usize) -> usize {
        index + usize::from(self.tokens[index].kind == Kind::Newline)
    }

    fn position(&self) -> usize {
        if self.open_brackets > 0 { self.past_newlines(self.next) } else { self.next }
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.position()]
    }

    fn ahead(&self, by: usize) -> &Token {
        &self.tokens[(self.position() + by).min(self.tokens.len() - 1)]
    }

    fn text(&self, token: &Token) -> &str {
        &self.source.text[token.range.clone()]
    }

    fn here(&self) -> Span {
        Span::new(&self.source, self.peek().range.clone())
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: &Span) -> Span {
        let end = self.tokens[self.next.saturating_sub(1)].range.end;
        Span::new(&self.source, start.range.start..end.max(start.range.start))
    }

    fn advance(&mut self) -> Span {
        let span = self.here();
        self.next = (self.position() + 1).min(self.tokens.len() - 1);
        span
    }

    fn sees(&self, text: &str) -> bool {
        self.text(self.peek()) == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        if found {
            self.advance();
        }
        found
    }

    /// Takes an operator on this line or at the start of the next, and any line ends after it.
    fn eat_operator(&mut self, text: &str) -> bool {
        let at = self.past_newlines(self.next);
        let found = self.text(&self.tokens[at]) == text;
        if found {
            self.next = self.past_newlines(at + 1);
        }
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expect_kind(&mut self, kind: Kind, what: &str) -> Parsed<Span> {
        if self.peek().kind == kind { Ok(self.advance()) } else { Err(self.expected(what)) }
    }

    fn name(&mut self) -> Parsed<Span> {
        self.expect_kind(Kind::Word, "a name")
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek().kind {
            Kind::Newline => "the end of the line".into(),
            Kind::End => "the end".into(),
            _ => format!("`{}`", self.text(self.peek())),
        };
        let mut place = self.here();
        if self.next > 0 && self.tokens[self.position() - 1].kind == Kind::Newline {
            // A line that was left unfinished is at fault, and not the next one.
            let last = self.tokens[..self.next].iter().rfind(|token| token.kind != Kind::Newline);
            if let Some(last) = last.filter(|_| self.position() != self.statement_start) {
                let end = Span::new(&self.source, last.range.end..last.range.end);
                return Diagnostic::error(format!("expected {what}, found {found}"))
                    .at(&end, "the line stops here");
            }
        }
        if self.peek().kind == Kind::Newline {
            place.range.end = place.range.start;
        }
        Diagnostic::error(format!("expected {what}, found {found}")).at(&place, "")
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::NESTING {
            let error = Diagnostic::error(format!("this is nested more than {} deep", self.depth));
            return Err(error.at(&self.here(), "").help("name some of its parts with `let`"));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// Refuses another item after `count` of them.
    fn expect_room(&self, count: usize, most: usize) -> Parsed<()> {
        let error = || Diagnostic::error(format!("there are more than {most} items here"));
        if count < most { Ok(()) } else { Err(error().at(&self.here(), "")) }
    }

    /// Items separated by commas, between two brackets.
    fn bracketed<T>(
        &mut self,
        brackets: [&str; 2],
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.bracketed_up_to(limits::ITEMS, brackets, item)
    }

    fn bracketed_up_to<T>(
        &mut self,
        most: usize,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let opening = self.here();
        self.expect(open)?;
        self.open_brackets += 1;
        let mut items = Vec::new();
        while !self.sees(close) {
            self.expect_room(items.len(), most)?;
            items.push(self.nested(&mut item)?);
            if !self.eat(",") && !self.sees(close) {
                return Err(self.expected(&format!("`{close}`")).at(&opening, "to close this"));
            }
        }
        self.advance();
        self.open_brackets -= 1;
        items.shrink_to_fit();
        Ok(items)
    }

    fn number(&mut self) -> Parsed<f64> {
        let span = self.expect_kind(Kind::Number, "a number")?;
        let value = span.text().parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| Diagnostic::error("this number is too large").at(&span, ""))
    }

    fn signed_number(&mut self) -> Parsed<f64> {
        if self.eat("-") {
            return Ok(-self.number()?);
        }
        self.eat("+");
        self.number()
    }

    fn method(&mut self) -> Parsed<Method> {
        const HELP: &str =
            "give a number of finite volumes, such as `20`, or of modes: `spectral:8`";
        let spectral = self.eat("spectral");
        if spectral {
            self.expect(":").map_err(|error| error.help(HELP))?;
        }
        let start = self.here();
        let count = self.signed_number().map_err(|error| error.help(HELP))?;
        let (least, most, what) = match spectral {
            true => (2.0, limits::MODES, "modes"),
            false => (1.0, limits::VOLUMES, "finite volumes"),
        };
        if count.fract() != 0.0 || count < least || count > most as f64 {
            let error = Diagnostic::error(format!("a mesh cannot have {count} {what}"));
            let label = format!("must be a whole number from {least} to {most}");
            return Err(error.at(&self.since(&start), label));
        }
        Ok(if spectral {
            Method::Spectral(count as usize)
        } else {
            Method::Volumes(count as usize)
        })
    }
}
