//! Texts that the user wrote, and places in them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::choice::{Choice, Wording};

/// A named text: a file, or the value of a choice.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    pub name: String,
    pub text: String,
    choice: Option<Choice>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), choice: None })
    }

    /// Another text under the same name.
    pub fn with_text(&self, text: String) -> Arc<Self> {
        Arc::new(Self { name: self.name.clone(), text, choice: self.choice })
    }

    pub(super) fn title(&self, wording: Wording) -> String {
        self.choice.map_or_else(|| self.name.clone(), |choice| wording(choice, ""))
    }
}

/// A range of bytes in a source. It keeps the source alive, so any stage can show it.
#[derive(Clone, PartialEq, Eq)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        Self { source: Arc::clone(source), range }
    }

    pub fn whole(source: &Arc<Source>) -> Self {
        Self::new(source, 0..source.text.len())
    }

    /// The value of a choice, as a place that a message can show.
    pub fn of(choice: Choice, text: &str) -> Self {
        let (name, text) = (choice.name().into(), text.into());
        Self::whole(&Arc::new(Source { name, text, choice: Some(choice) }))
    }

    /// From the start of this span to the end of a later one in the same source.
    pub fn to(&self, last: &Span) -> Self {
        Self::new(&self.source, self.range.start..last.range.end)
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    pub fn line(&self) -> usize {
        self.source.text[..self.range.start].matches('\n').count() + 1
    }
}

/// `file:line`.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
