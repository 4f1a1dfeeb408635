//! Splits the text of a step into words, numbers and signs.

use crate::diagnostic::{Diagnostic, Span};
use crate::language::Direction;

/// A cursor over a step.
#[derive(Clone)]
pub struct Words {
    rest: Span,
}

impl Words {
    pub fn new(span: &Span) -> Self {
        let mut words = Self { rest: span.clone() };
        words.take_bytes(0);
        words
    }

    /// All that has not been taken.
    pub fn rest(&self) -> &Span {
        &self.rest
    }

    /// The next word, which is empty at the end of the step.
    pub fn peek(&self) -> Span {
        self.clone().take()
    }

    pub fn take(&mut self) -> Span {
        self.take_bytes(word_length(self.rest.text()))
    }

    /// Takes the next word if it is `word`, in any letter case.
    pub fn accept(&mut self, word: &str) -> Option<Span> {
        self.peek().text().eq_ignore_ascii_case(word).then(|| self.take())
    }

    /// Takes a name of the language, with the components that it is in, if one comes next.
    pub fn take_name(&mut self) -> Option<Span> {
        let text = self.rest.text();
        let after = text.trim_start_matches(|c: char| c.is_alphanumeric() || "_.".contains(c));
        let length = text.len() - after.len();
        text.starts_with(|c: char| c.is_alphabetic() || c == '_').then(|| self.take_bytes(length))
    }

    /// Takes all that comes before the next ending or period, if anything does.
    pub fn take_unit(&mut self) -> Option<Span> {
        let text = self.rest.text();
        let is_keyword =
            |word: &str| ["or", "for", "until"].iter().any(|it| word.eq_ignore_ascii_case(it));
        let mut length = 0;
        for word in text.split_inclusive(char::is_whitespace) {
            let is_period = word.strip_prefix('(').is_some_and(|it| number_length(it) > 0);
            if is_keyword(word.trim()) || is_period {
                break;
            }
            length += word.len();
        }
        let length = text[..length].split(',').next().unwrap_or_default().trim_end().len();
        (length > 0).then(|| self.take_bytes(length))
    }

    /// Takes `<`, `>`, `<=` or `>=`.
    pub fn take_comparison(&mut self) -> Option<Direction> {
        let signs = [("<", Direction::Below), (">", Direction::Above)];
        let direction = signs.iter().find_map(|&(sign, side)| self.accept(sign).map(|_| side))?;
        self.accept("=");
        Some(direction)
    }

    pub fn require(&mut self, word: &str) -> Result<Span, Diagnostic> {
        self.accept(word).ok_or_else(|| expected(&format!("`{word}`"), &self.peek()))
    }

    pub fn number(&mut self) -> Result<f64, Diagnostic> {
        let (numeric, word) = (self.at_number(), self.take());
        match word.text().replace('−', "-").parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) if numeric => Err(Diagnostic::error("this number is too large").at(&word, "")),
            Err(_) if numeric && word.text().contains(',') => Err(expected("a number", &word)
                .help("write decimals with a point, and thousands with no separator")),
            _ => Err(expected("a number", &word)),
        }
    }

    pub fn take_bytes(&mut self, length: usize) -> Span {
        let start = self.rest.range.start;
        let after = self.rest.text()[length..].trim_start().len();
        self.rest.range.start = self.rest.range.end - after;
        Span::new(&self.rest.source, start..start + length)
    }

    pub fn at_end(&self) -> bool {
        self.rest.range.is_empty()
    }

    pub fn at_number(&self) -> bool {
        number_length(self.rest.text()) > 0
    }
}

pub fn expected(what: &str, found: &Span) -> Diagnostic {
    let message = match found.text() {
        "" => format!("expected {what}, but the step ends"),
        word => format!("expected {what}, found `{word}`"),
    };
    Diagnostic::error(message).at(found, "")
}

/// The quotation mark that ends what `opening` begins. Word processors curl them.
pub fn closing_quote(opening: char) -> Option<char> {
    match opening {
        '"' | '\'' => Some(opening),
        '“' => Some('”'),
        '‘' => Some('’'),
        _ => None,
    }
}

fn word_length(text: &str) -> usize {
    let letters = text.len() - text.trim_start_matches(char::is_alphabetic).len();
    let sign = text.chars().next().map_or(0, char::len_utf8);
    [number_length(text), letters].into_iter().find(|&length| length > 0).unwrap_or(sign)
}

/// Malformed numbers such as `1,5` and `1.2.3` are one word, so that they are marked whole.
fn number_length(text: &str) -> usize {
    let is_digit = |c: char| c.is_ascii_digit();
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
    if !unsigned.trim_start_matches('.').starts_with(is_digit) {
        return 0;
    }
    let mut rest = unsigned.trim_start_matches(|c| is_digit(c) || c == '.' || c == ',');
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if digits.starts_with(is_digit) {
            rest = digits.trim_start_matches(is_digit);
        }
    }
    text[..text.len() - rest.len()].trim_end_matches(',').len()
}
