//! A user's own word on which column holds what, for a file that no rule can read.

use super::quantity::Quantity;
use crate::diagnostic::{Diagnostic, Span, list};

const EXAMPLE: &str = "write them as in `time=Zeit[min],current=3,temperature=none`";

/// Headings or numbers of columns. The default names none, and so leaves all to the rules.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns(Vec<(Quantity, Span)>);

impl Columns {
    /// Reads `time=NAME,current=NAME`. A quantity may be given again, for files that differ.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let mut entries: Vec<(Quantity, Span)> = Vec::new();
        let mut start = span.range.start;
        for part in span.text().split(',') {
            let end = start + part.len();
            let piece = |from: usize| Span::new(&span.source, from..end);
            match (part.split_once('='), entries.last_mut()) {
                (Some((key, _)), _) => {
                    entries.push((quantity(key, &piece(start))?, piece(start + key.len() + 1)));
                }
                // A heading may hold a comma.
                (None, Some((_, name))) => name.range.end = end,
                (None, None) => {
                    let error = Diagnostic::error("expected a quantity, `=` and its column");
                    return Err(error.at(&piece(start), "").help(EXAMPLE));
                }
            }
            start = end + 1;
        }
        match entries.iter().find(|(_, name)| name.text().trim().is_empty()) {
            Some((quantity, name)) => {
                let message = format!("expected the column of the {}", quantity.name());
                Err(Diagnostic::error(message).at(name, "").help(EXAMPLE))
            }
            None => Ok(Self(entries)),
        }
    }

    /// Each name that was given for `quantity`.
    pub(super) fn names(&self, quantity: Quantity) -> impl Iterator<Item = &Span> + Clone {
        self.0.iter().filter(move |(own, _)| *own == quantity).map(|(_, name)| name)
    }
}

fn quantity(key: &str, place: &Span) -> Result<Quantity, Diagnostic> {
    let (key, names) = (key.trim(), Quantity::ALL.map(Quantity::name));
    Quantity::ALL.into_iter().find(|it| key.eq_ignore_ascii_case(it.name())).ok_or_else(|| {
        let error = Diagnostic::error(format!("no column is read as `{key}`")).at(place, "");
        error.suggest(key, names).note(format!("the quantities are {}", list(names)))
    })
}
