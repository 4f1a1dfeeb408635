//! JSON values that know their path and their place in the file.

use std::fmt;
use std::sync::Arc;

use serde::de::IgnoredAny;

use crate::diagnostic::{Diagnostic, Source, Span};

#[derive(Clone, Debug)]
pub struct Node {
    pub key: String,
    /// The keys from the top down, such as `Parameterisation / Cell / Volume [m3]`.
    pub path: String,
    pub key_span: Span,
    pub span: Span,
}

const MOST_MEMBERS: usize = 1000;
const MOST_NUMBERS: usize = 100_000;
const LONGEST_KEY: usize = 1000;

/// The values inside a valid list, or the keys and values in turn inside a valid object.
fn parts(whole: &Span, opening: char) -> Option<impl Iterator<Item = Span>> {
    let mut rest = whole.text().strip_prefix(opening)?;
    Some(std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ':'));
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        values.next()?.ok()?;
        let start = whole.range.end - rest.len();
        rest = &rest[values.byte_offset()..];
        Some(Span::new(&whole.source, start..start + values.byte_offset()))
    }))
}

impl Node {
    pub fn root(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let text = &source.text;
        serde_json::from_str::<IgnoredAny>(text).map_err(|error| malformed(source, &error))?;
        let span = Span::new(source, text.len() - text.trim_start().len()..text.trim_end().len());
        Ok(Self {
            key: String::new(),
            path: "the top level".into(),
            key_span: first_line(&span),
            span,
        })
    }

    /// A member that is `null` counts as absent.
    pub fn members(&self) -> Result<Vec<Self>, Diagnostic> {
        let parts = parts(&self.span, '{')
            .ok_or_else(|| self.error("must be an object, in `{` and `}`"))?;
        let parts: Vec<_> = parts.take(2 * MOST_MEMBERS + 1).collect();
        if parts.len() > 2 * MOST_MEMBERS {
            return Err(self.error(format!("has more than {MOST_MEMBERS} members")));
        }
        if let Some(key) = parts.iter().step_by(2).find(|key| key.range.len() > LONGEST_KEY) {
            return Err(self.error_at(key, format!("has a key of more than {LONGEST_KEY} bytes")));
        }
        let pairs = parts.as_chunks().0.iter().filter(|[_, value]| value.text() != "null");
        let members = pairs.cloned().map(|[key_span, span]| {
            let key: String =
                serde_json::from_str(key_span.text()).unwrap_or_else(|_| key_span.text().into());
            let path =
                if self.key.is_empty() { key.clone() } else { format!("{} / {key}", self.path) };
            Self { key, path, key_span, span }
        });
        let members: Vec<_> = members.collect();
        let mut seen = rustc_hash::FxHashMap::default();
        let twins = members.iter().find_map(|new| Some((seen.insert(&new.key, new)?, new)));
        match twins {
            Some((first, second)) => Err(second.repeats(first)),
            None => Ok(members),
        }
    }

    pub fn text(&self) -> Option<String> {
        serde_json::from_str(self.span.text()).ok()
    }

    pub fn number(&self) -> Option<f64> {
        number(&self.span)
    }

    pub fn numbers(&self) -> Result<Vec<f64>, Diagnostic> {
        let items =
            parts(&self.span, '[').ok_or_else(|| self.error("must be a list of numbers"))?;
        let each = items.enumerate().map(|(count, span)| match number(&span) {
            _ if count == MOST_NUMBERS => {
                Err(self.error_at(&span, format!("has more than {MOST_NUMBERS} numbers")))
            }
            Some(number) => Ok(number),
            None => Err(self.error_at(&first_line(&span), "must be a list of numbers")),
        });
        each.collect()
    }

    /// An error that marks the value.
    pub fn error(&self, fault: impl fmt::Display) -> Diagnostic {
        self.error_at(&first_line(&self.span), fault)
    }

    pub fn error_at(&self, place: &Span, fault: impl fmt::Display) -> Diagnostic {
        let subject =
            if self.key.is_empty() { self.path.clone() } else { format!("`{}`", self.path) };
        Diagnostic::error(format!("{subject} {fault}")).at(place, "")
    }

    pub fn repeats(&self, first: &Self) -> Diagnostic {
        self.error_at(&self.key_span, "is given twice").at(&first.key_span, "the first")
    }
}

/// A number, in quotes or not.
fn number(span: &Span) -> Option<f64> {
    let written = span.text().trim_matches('"').trim();
    written.parse().ok().filter(|number: &f64| number.is_finite())
}

fn first_line(span: &Span) -> Span {
    let length = span.text().lines().next().map_or(0, str::len);
    Span::new(&span.source, span.range.start..span.range.start + length)
}

fn malformed(source: &Arc<Source>, error: &serde_json::Error) -> Diagnostic {
    let lines = source.text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let start = source.text.floor_char_boundary(offset.min(source.text.trim_end().len()));
    let place = Span::new(source, start..source.text.ceil_char_boundary(start + 1));
    Diagnostic::error(format!("`{}` is not valid JSON: {error}", source.name)).at(&place, "").note(
        "JSON has plain double quotes and decimal points, and no comments, `NaN` or comma before a bracket",
    )
}
