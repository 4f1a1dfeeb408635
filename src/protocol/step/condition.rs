//! What a step says of a name of the model: a value for it, or a level that it is to pass.

use super::words::{Words, expected};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::{Direction, Unit};
use crate::measured::read_unit;

/// A name and a number. What the number's unit means depends on the name, which only a model knows.
#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub name: Span,
    number: f64,
    unit: Option<Span>,
    /// The number with its unit.
    pub place: Span,
}

/// Such as `T > 35 degC`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub level: Named,
    pub direction: Direction,
}

impl Named {
    /// Takes the number and its unit.
    pub(super) fn parse(name: Span, words: &mut Words) -> Result<Self, Diagnostic> {
        let first = words.peek();
        let (number, unit) = (words.number()?, words.take_unit());
        Ok(Self { name, number, place: first.to(unit.as_ref().unwrap_or(&first)), unit })
    }

    /// A number with no unit is in `own`, the unit of the name.
    pub fn in_si(&self, own: &Unit) -> Result<f64, Diagnostic> {
        let refuse = |message: String| Diagnostic::error(message).at(&self.place, "");
        let unit = match &self.unit {
            None => own.clone(),
            Some(text) => read_unit(text.text(), Some(own.dimension))
                .ok_or_else(|| expected(&format!("a unit such as `{}`", own.text), text))?,
        };
        let (name, value) = (self.name.text(), unit.to_si(self.number));
        if unit.dimension != own.dimension {
            Err(refuse(format!(
                "units clash: `{name}` is in {}, but this is in {}",
                own.text, unit.text
            )))
        } else if value.abs() >= Self::LARGEST {
            Err(refuse("this number is too large".into()))
        } else {
            Ok(value)
        }
    }

    pub fn has_unit(&self) -> bool {
        self.unit.is_some()
    }

    /// In SI. It leaves room for a level that is never reached.
    pub const LARGEST: f64 = 1e90;
}

impl Condition {
    /// Takes a name and a comparison, if those come next.
    pub(super) fn opening(words: &mut Words) -> Option<(Span, Direction)> {
        let mut ahead = words.clone();
        let opening = (ahead.take_name()?, ahead.take_comparison()?);
        *words = ahead;
        Some(opening)
    }

    /// A text that holds one condition and no more.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let mut words = Words::new(span);
        let with_example =
            |error: Diagnostic| error.help("for example, `V < 3.05 V` or `T > 45 degC`");
        let Some((name, direction)) = Self::opening(&mut words) else {
            return Err(with_example(
                Diagnostic::error("expected a name, `<` or `>`, and a value").at(span, ""),
            ));
        };
        let level = Named::parse(name, &mut words).map_err(with_example)?;
        if !words.at_end() {
            return Err(with_example(expected("the end of the condition", &words.peek())));
        }
        Ok(Self { level, direction })
    }

    /// Whether it is on a cycle's capacity, and not on a quantity of the model.
    pub fn is_on_capacity(&self) -> bool {
        self.level.name.text() == "capacity"
    }

    /// As it was written.
    pub fn text(&self) -> String {
        self.level.name.to(&self.level.place).text().into()
    }
}
