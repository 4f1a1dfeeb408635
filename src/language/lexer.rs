//! Splits a source into tokens.

use std::ops::Range;
use std::sync::Arc;

use super::limits;
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Text,
    Symbol,
    Newline,
    /// What the lexer has reported already.
    Invalid,
    End,
}

impl Kind {
    fn longest(self) -> Option<usize> {
        match self {
            Self::Word | Self::Number => Some(limits::NAME),
            Self::Text => Some(limits::QUOTE),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub range: Range<usize>,
}

const SYMBOLS: [&str; 24] = [
    "+=", "-=", "<=", ">=", "**", "<", ">", "=", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{",
    "}", ",", ":", ".", "'", "%",
];

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '°'
}

pub fn tokenise(
    source: &Arc<Source>,
    part: Range<usize>,
    diagnostics: &mut Diagnostics,
) -> Vec<Token> {
    let text = &source.text[..part.end];
    let mut tokens = Vec::new();
    let mut start = part.start;
    while let Some(first) = text[start..].chars().next().filter(|_| !diagnostics.is_full()) {
        let rest = &text[start..];
        let line = || &rest[..rest.find('\n').unwrap_or(rest.len())];
        let mut invalid = |length: usize, error: Diagnostic| {
            diagnostics.push(error.at(&Span::new(source, start..start + length), ""));
            (Some(Kind::Invalid), length)
        };
        let (kind, length) = match first {
            '\n' if tokens.last().is_some_and(|last: &Token| last.kind == Kind::Newline) => {
                (None, 1)
            }
            '\n' => (Some(Kind::Newline), 1),
            '#' => (None, line().len()),
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '"' => {
                match rest[1..].find(['"', '\n']).filter(|&end| rest[1 + end..].starts_with('"')) {
                    Some(inside) => (Some(Kind::Text), inside + 2),
                    None => {
                        invalid(line().len(), Diagnostic::error("this text has no closing quote"))
                    }
                }
            }
            _ if starts_number(rest) && !follows_word(&tokens, start) => {
                (Some(Kind::Number), number_length(rest))
            }
            _ if rest
                .strip_prefix("d/dt")
                .is_some_and(|after| !after.starts_with(is_word_part)) =>
            {
                (Some(Kind::Symbol), 4)
            }
            _ if is_word_part(first) => {
                (Some(Kind::Word), rest.find(|c| !is_word_part(c)).unwrap_or(rest.len()))
            }
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (Some(Kind::Symbol), symbol.len()),
                None => invalid(first.len_utf8(), stray(first)),
            },
        };
        let (kind, length) = match kind.and_then(Kind::longest) {
            Some(most) if length > most => {
                invalid(length, Diagnostic::error(format!("this is more than {most} bytes long")))
            }
            _ => (kind, length),
        };
        tokens.extend(kind.map(|kind| Token { kind, range: start..start + length }));
        start += length;
    }
    let end = text.trim_end().len().max(part.start);
    tokens.push(Token { kind: Kind::End, range: end..end });
    tokens
}

/// Characters that come along when an equation is pasted from a paper have a plain twin.
fn stray(found: char) -> Diagnostic {
    let error = Diagnostic::error(format!("`{}` has no meaning here", found.escape_debug()));
    match found {
        '−' | '–' | '—' => error.help("write a minus sign as `-`"),
        '·' | '×' | '⋅' => error.help("write a product with `*`"),
        '“' | '”' => error.help("write text between plain quotes, `\"`"),
        '∇' | '∂' => error.help("write `grad(f, x)`, `div(N, x)` or `d/dt f`"),
        ';' => error.help("a statement ends with its line"),
        _ => error,
    }
}

fn starts_number(text: &str) -> bool {
    text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

fn follows_word(tokens: &[Token], start: usize) -> bool {
    tokens.last().is_some_and(|last| last.kind == Kind::Word && last.range.end == start)
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let mut end = digits(0);
    // In `m^2.s` the point joins two units.
    let is_letter = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphabetic);
    let is_exponent = matches!(bytes.get(end + 1), Some(b'e' | b'E')) && !is_letter(end + 2);
    let joins = is_letter(end + 1) && !is_exponent;
    if bytes.get(end) == Some(&b'.') && !joins {
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if is_digit(exponent) {
            end = digits(exponent);
        }
    }
    end
}
