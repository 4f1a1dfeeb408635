//! Messages that name a cause, show its place and offer a fix.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::choice::{Wording, plain_wording};
use super::source::Span;
use super::text::Text;

/// The renderer indexes all of a text, at many times its size, so it gets only excerpts of a longer one.
const LONGEST_SOURCE: usize = 100_000;
/// How far an excerpt reaches to each side, in bytes.
const EXCERPT: usize = 60;
/// A message quotes its input, which may be of any length.
const LONGEST_MESSAGE: usize = 2000;
const MOST_LABELS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Remark,
}

/// One message: an error, a warning or a remark, with its places and its hints.
// Boxed, so that a `Result` that may hold one stays small.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Content>);

#[derive(Clone, Debug, PartialEq)]
struct Content {
    severity: Severity,
    message: Text,
    labels: Vec<(Span, String)>,
    notes: Vec<Text>,
    help: Vec<Text>,
}

impl Diagnostic {
    /// What keeps the work from being done.
    pub fn error(message: impl Into<Text>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// What may make a result other than the user thinks.
    pub fn warning(message: impl Into<Text>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// What the user may like to know, though nothing is amiss.
    pub fn remark(message: impl Into<Text>) -> Self {
        Self::new(Severity::Remark, message.into())
    }

    fn new(severity: Severity, message: Text) -> Self {
        let message = message.cut_to(LONGEST_MESSAGE);
        let (labels, notes, help) = Default::default();
        Self(Box::new(Content { severity, message, labels, notes, help }))
    }

    /// Marks a place. The first one marked is the primary one.
    pub(crate) fn at(mut self, span: &Span, label: impl Into<String>) -> Self {
        if self.0.labels.len() < MOST_LABELS {
            self.0.labels.push((span.clone(), label.into()));
        }
        self
    }

    /// Adds a line on the cause.
    pub fn note(mut self, note: impl Into<Text>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Adds a line on what to do.
    pub fn help(mut self, help: impl Into<Text>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// Offers the candidate that is nearest to a name that was not found, if one is near.
    pub(crate) fn suggest<S: AsRef<str>>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match nearest(name, candidates) {
            Some(near) => self.help(format!("did you mean `{}`?", near.as_ref())),
            None => self,
        }
    }

    /// Whether it is no error or warning, but only of interest.
    pub fn is_remark(&self) -> bool {
        self.0.severity == Severity::Remark
    }

    /// The whole message with no colours, and with a front end's own words for the choices in it.
    pub fn worded(&self, wording: Wording) -> String {
        self.render(Renderer::plain(), wording)
    }

    /// Its first line.
    pub fn message(&self) -> &str {
        self.0.message.plain()
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = &Span> {
        self.0.labels.iter().map(|(span, _)| span)
    }

    /// The message with ANSI colours, and with a front end's own words for the choices in it.
    pub fn styled(&self, wording: Wording) -> String {
        self.render(Renderer::styled(), wording)
    }

    fn render(&self, renderer: Renderer, wording: Wording) -> String {
        let Content { severity, message, labels, notes, help } = &*self.0;
        let level = match severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Remark => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(message.worded(wording)));
        let mut shown = Vec::new();
        for source in labels.iter().map(|(span, _)| &span.source) {
            if shown.contains(&source) {
                continue;
            }
            shown.push(source);
            let here = labels.iter().enumerate().filter(|(_, (span, _))| span.source == *source);
            let mark = |i: usize, range: Range<usize>| {
                let kind = if i == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                kind.span(range).label(Some(labels[i].1.as_str()).filter(|label| !label.is_empty()))
            };
            if source.text.len() > LONGEST_SOURCE {
                for (i, (span, _)) in here {
                    group = with_excerpt(group, span, |range| mark(i, range));
                }
            } else {
                let marks = here.map(|(i, (span, _))| mark(i, span.range.clone()));
                let snippet =
                    Snippet::source(&source.text).path(source.title(wording)).annotations(marks);
                group = group.element(snippet);
            }
        }
        let group = group
            .elements(notes.iter().map(|note| Level::NOTE.message(note.worded(wording))))
            .elements(help.iter().map(|help| Level::HELP.message(help.worded(wording))));
        renderer.render(&[group])
    }
}

/// Adds the part of a line in which `span` starts.
fn with_excerpt<'a>(
    group: Group<'a>,
    span: &'a Span,
    mark: impl FnOnce(Range<usize>) -> Annotation<'a>,
) -> Group<'a> {
    let (before, after) = span.source.text.split_at(span.range.start);
    let before = before.rsplit('\n').next().unwrap_or_default();
    let lead = before.len() - before.ceil_char_boundary(before.len().saturating_sub(EXCERPT));
    let tail = after[..after.floor_char_boundary(EXCERPT)].split('\n').next().map_or(0, str::len);
    let text = &span.source.text[span.range.start - lead..span.range.start + tail];
    let marked = mark(lead..lead + span.range.len().min(tail));
    let snippet = Snippet::source(text).line_start(span.line()).annotation(marked);
    if lead == before.len() {
        return group.element(snippet.path(&span.source.name));
    }
    // The renderer would count the column from the start of the excerpt.
    let origin = Origin::path(&span.source.name).line(span.line());
    group.element(origin.char_column(before.chars().count() + 1)).element(snippet)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Renderer::plain(), plain_wording))
    }
}

/// All that one pass found, each message once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// Faults after which a stage gives up. Later ones are mostly echoes of these.
    pub const MOST: usize = 100;

    /// A component that is used twice has each of its faults twice, so repeats are dropped.
    pub fn push(&mut self, new: Diagnostic) {
        let repeats = |old: &Diagnostic| {
            old.0.message == new.0.message && old.0.labels.first() == new.0.labels.first()
        };
        if !self.is_full() && !self.0.iter().any(repeats) {
            self.0.push(new);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it takes no more, so that looking for more is pointless.
    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::MOST
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    /// For messages that are all about one source.
    pub fn sort_by_place(&mut self) {
        self.0.sort_by_key(|diagnostic| diagnostic.places().next().map(|place| place.range.start));
    }

    /// Every value, or else every error.
    pub fn gather<T>(
        results: impl IntoIterator<Item = Result<T, Diagnostic>>,
    ) -> Result<Vec<T>, Self> {
        let mut errors = Self::default();
        let values = results.into_iter().filter_map(|it| it.map_err(|e| errors.push(e)).ok());
        let values = values.collect();
        errors.or_ok(values)
    }

    /// `value` if nothing was found.
    pub fn or_ok<T>(self, value: T) -> Result<T, Self> {
        if self.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, more: I) {
        more.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}

impl FromIterator<Diagnostic> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(all: I) -> Self {
        let mut this = Self::default();
        this.extend(all);
        this
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<_> = self.0.iter().map(Diagnostic::to_string).collect();
        f.write_str(&messages.join("\n\n"))
    }
}

/// The candidate that is a few edits from `name`. Letter case counts for less than an edit.
pub fn nearest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let lower = name.to_lowercase();
    let length = name.chars().count();
    let most = if length == 1 { 0 } else { (length / 3).clamp(1, 4) };
    let scored = candidates.into_iter().filter_map(|candidate| {
        let text = candidate.as_ref();
        if text.len().abs_diff(name.len()) > 4 * most || text == name {
            return None;
        }
        let edits = strsim::osa_distance(&lower, &text.to_lowercase());
        let score = (edits <= most).then(|| (edits, strsim::osa_distance(name, text)))?;
        Some((score, candidate))
    });
    scored.min_by_key(|(score, _)| *score).map(|(_, candidate)| candidate)
}

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `` `a`, `b` and `c` ``.
pub fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}
