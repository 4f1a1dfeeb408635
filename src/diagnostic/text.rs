//! A sentence of a message, with the choices that it mentions kept as values.

use std::ops::Range;

use super::choice::{Choice, Wording, plain_wording};

/// Made from a string, a [`Choice`], or a tuple of these, as in `("raise ", Choice::Every)`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    /// In the plain wording.
    plain: String,
    /// Where each choice stands in it, and the value that goes with it.
    mentions: Vec<(Range<usize>, Choice, String)>,
}

impl Choice {
    /// With no quotes, for a heading.
    pub(crate) fn bare(self) -> Text {
        Text {
            mentions: vec![(0..self.name().len(), self, String::new())],
            plain: self.name().into(),
        }
    }

    /// This choice with a value, as it could be typed.
    pub(crate) fn with(self, value: impl ToString) -> Text {
        let value = value.to_string();
        let plain = format!("`{}`", plain_wording(self, &value));
        Text { mentions: vec![(1..plain.len() - 1, self, value)], plain }
    }
}

impl Text {
    /// One more choice within the quotes that end it.
    pub fn and(mut self, choice: Choice, value: &str) -> Self {
        self.plain.pop();
        let start = self.plain.len() + 1;
        self.plain += &format!(" {}`", plain_wording(choice, value));
        self.mentions.push((start..self.plain.len() - 1, choice, value.into()));
        self
    }

    pub fn plain(&self) -> &str {
        &self.plain
    }

    pub fn worded(&self, wording: Wording) -> String {
        let mut text = self.plain.clone();
        for (place, choice, value) in self.mentions.iter().rev() {
            text.replace_range(place.clone(), &wording(*choice, value));
        }
        text
    }

    /// With no more than about `bytes`.
    pub(super) fn cut_to(mut self, bytes: usize) -> Self {
        if self.plain.len() > bytes {
            self.plain.truncate(self.plain.floor_char_boundary(bytes));
            self.mentions.retain(|(place, ..)| place.end <= self.plain.len());
            self.plain.push('…');
        }
        self
    }

    fn then(mut self, next: Self) -> Self {
        let moved =
            |place: Range<usize>| self.plain.len() + place.start..self.plain.len() + place.end;
        let mentions = next.mentions.into_iter();
        self.mentions.extend(mentions.map(|(place, choice, value)| (moved(place), choice, value)));
        self.plain += &next.plain;
        self
    }
}

impl From<String> for Text {
    fn from(plain: String) -> Self {
        Self { plain, mentions: Vec::new() }
    }
}

impl From<&str> for Text {
    fn from(plain: &str) -> Self {
        plain.to_owned().into()
    }
}

impl From<&String> for Text {
    fn from(plain: &String) -> Self {
        plain.clone().into()
    }
}

impl From<Choice> for Text {
    fn from(choice: Choice) -> Self {
        choice.with("")
    }
}

macro_rules! from_tuple {
    ($($part:ident $place:tt),*) => {
        impl<$($part: Into<Text>),*> From<($($part,)*)> for Text {
            fn from(parts: ($($part,)*)) -> Self {
                Self::default()$(.then(parts.$place.into()))*
            }
        }
    };
}
from_tuple!(A 0, B 1);
from_tuple!(A 0, B 1, C 2);
from_tuple!(A 0, B 1, C 2, D 3);
from_tuple!(A 0, B 1, C 2, D 3, E 4);
from_tuple!(A 0, B 1, C 2, D 3, E 4, F 5);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_choices_are_worded() {
        let text =
            Text::from(("`every` é: raise ", Choice::Every, " or ", Choice::Set.with("a=1")));
        assert_eq!(text.plain(), "`every` é: raise `every` or `set(a=1)`");
        let shouted = text.worded(|choice, value| format!("{choice:?}!{value}"));
        assert_eq!(shouted, "`every` é: raise `Every!` or `Set!a=1`");
        assert_eq!(text.cut_to(21).worded(|_, _| "long".into()), "`every` é: raise `ev…");
    }
}
