//! Splits the text of a step into words, numbers and signs.

use crate::diagnostic::Span;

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
