//! A schedule as it was written, whose steps may have `{name}` in place of a number.

use std::path::Path;
use std::sync::Arc;

use crate::battery::Schedule;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Source, Span};
use crate::protocol::{Condition, Protocol, Sources, Step};

const USUAL_STEP: &str = "Discharge at 1C";

#[derive(Clone, Debug)]
pub struct Template {
    content: Content,
    /// Of the profiles that the steps follow.
    sources: Sources,
    pub cycles: usize,
    pub every: Option<f64>,
    pub stops: Vec<Span>,
    pub skips: bool,
    /// The only times at which rows are wanted.
    pub at: Option<Arc<[f64]>>,
    /// Whether the user named no steps, so that a measurement may bring its own.
    pub is_usual: bool,
}

#[derive(Clone, Debug)]
enum Content {
    Until(f64),
    /// Steps with no gaps are parsed once, since that reads their profiles.
    Steps(Texts, Option<Protocol>),
}

#[derive(Clone, Debug)]
enum Texts {
    /// One step in each.
    Listed(Vec<Arc<Source>>),
    /// A protocol file, named by its path.
    File(Arc<Source>),
}

impl Texts {
    fn all(&self) -> &[Arc<Source>] {
        match self {
            Self::Listed(texts) => texts,
            Self::File(text) => std::slice::from_ref(text),
        }
    }

    fn parse(&self, values: &[(&str, f64)], sources: &Sources) -> Result<Protocol, Diagnostics> {
        let filled = |source: &Arc<Source>| {
            let put = |text: String, (name, value): &(&str, f64)| {
                text.replace(&format!("{{{name}}}"), &value.to_string())
            };
            source.with_text(values.iter().fold(source.text.clone(), put))
        };
        match self {
            Self::File(text) => {
                Protocol::parse(&filled(text), &Path::new(&text.name).with_file_name(""), sources)
            }
            Self::Listed(texts) => {
                let steps =
                    texts.iter().map(|text| Step::parse(&Span::whole(&filled(text)), sources));
                Diagnostics::gather(steps).map(Protocol::from_steps)
            }
        }
    }
}

/// Each `{name}` outside comments, with its braces.
fn gaps(source: &Arc<Source>) -> impl Iterator<Item = Span> {
    let lines = source.text.split('\n').scan(0, |next, line| {
        let start = std::mem::replace(next, *next + line.len() + 1);
        let end = if line.starts_with('#') { 0 } else { line.find(" #").unwrap_or(line.len()) };
        Some((start, &line[..end]))
    });
    lines.flat_map(move |(start, line)| {
        line.match_indices('{').filter_map(move |(at, _)| {
            let length = line[at + 1..].find(|c: char| !c.is_alphanumeric() && c != '_')?;
            let is_gap = length > 0 && line[at + 1 + length..].starts_with('}');
            is_gap.then(|| Span::new(source, start + at..start + at + length + 2))
        })
    })
}

fn name_in(gap: &Span) -> &str {
    gap.text().trim_matches(['{', '}'])
}

impl Template {
    fn new(content: Content) -> Self {
        Self {
            content,
            sources: Sources::default(),
            cycles: 1,
            every: None,
            stops: Vec::new(),
            skips: false,
            at: None,
            is_usual: false,
        }
    }

    fn written(texts: Texts, sources: Sources) -> Result<Self, Diagnostics> {
        let is_whole = texts.all().iter().flat_map(gaps).next().is_none();
        let parsed = is_whole.then(|| texts.parse(&[], &sources)).transpose()?;
        Ok(Self { sources, ..Self::new(Content::Steps(texts, parsed)) })
    }

    /// A discharge at 1C.
    pub fn usual() -> Self {
        let texts = Texts::Listed(vec![Span::of(Choice::Step, USUAL_STEP).source]);
        Self { is_usual: true, ..Self::new(Content::Steps(texts, None)) }
    }

    pub fn until(end: f64) -> Self {
        Self::new(Content::Until(end))
    }

    /// One step in each text.
    pub fn listed(texts: Vec<Arc<Source>>, sources: Sources) -> Result<Self, Diagnostics> {
        if texts.is_empty() {
            return Err(Diagnostic::error("a protocol needs a step").into());
        }
        Self::written(Texts::Listed(texts), sources)
    }

    pub fn read(protocol_file: &Path, sources: Sources) -> Result<Self, Diagnostics> {
        Self::parse(Protocol::text(protocol_file)?, sources)
    }

    /// The text of a protocol file, which is named by its path.
    pub fn parse(text: Arc<Source>, sources: Sources) -> Result<Self, Diagnostics> {
        Self::written(Texts::File(text), sources)
    }

    /// With other steps in place of its own.
    pub fn with_steps(&self, protocol: Protocol) -> Self {
        Self { content: Content::Steps(Texts::Listed(Vec::new()), Some(protocol)), ..self.clone() }
    }

    /// With a time in place of its steps.
    pub fn with_end(&self, end: f64) -> Self {
        Self { content: Content::Until(end), ..self.clone() }
    }

    /// The protocol file, if it came from one.
    pub fn file(&self) -> Option<&Path> {
        let Content::Steps(Texts::File(text), _) = &self.content else { return None };
        Some(Path::new(&text.name))
    }

    pub(super) fn texts(&self) -> &[Arc<Source>] {
        match &self.content {
            Content::Until(_) => &[],
            Content::Steps(texts, _) => texts.all(),
        }
    }

    /// That in which the steps' profiles are.
    pub(super) fn folder(&self) -> &Path {
        match &self.content {
            Content::Steps(Texts::File(text), _) => Path::new(&text.name).parent(),
            _ => None,
        }
        .unwrap_or(Path::new(""))
    }

    /// Where `{name}` first stands.
    pub(super) fn find(&self, name: &str) -> Option<Span> {
        self.texts().iter().flat_map(gaps).find(|gap| name_in(gap) == name)
    }

    pub fn schedule(&self) -> Result<Schedule, Diagnostics> {
        self.fill(&[])
    }

    /// The schedule with each `{name}` replaced by its value.
    pub(super) fn fill(&self, values: &[(&str, f64)]) -> Result<Schedule, Diagnostics> {
        let repeated = |protocol: Protocol| Schedule::protocol(protocol.repeated(self.cycles));
        let schedule = match (&self.content, self.cycles) {
            (Content::Until(end), 1) => Schedule::until(*end),
            (Content::Until(_), _) => Err(Diagnostic::error("only steps can be run in cycles"))?,
            (_, 0) => Err(Diagnostic::error("a protocol needs at least one cycle"))?,
            (Content::Steps(_, Some(protocol)), _) => repeated(protocol.clone()),
            (Content::Steps(texts, None), _) => repeated(
                texts
                    .parse(values, &self.sources)
                    .map_err(|errors| self.blame_gap(errors, values))?,
            ),
        };
        let schedule = Schedule {
            stops: Diagnostics::gather(self.stops.iter().map(Condition::parse))?,
            skips: self.skips,
            at: self.at.clone(),
            ..schedule
        };
        Ok(self.every.into_iter().fold(schedule, Schedule::every))
    }

    /// A gap that has no value is the likely cause of `errors`.
    fn blame_gap(&self, errors: Diagnostics, values: &[(&str, f64)]) -> Diagnostics {
        let is_open = |gap: &Span| values.iter().all(|(name, _)| *name != name_in(gap));
        let Some(gap) = self.texts().iter().flat_map(gaps).find(is_open) else { return errors };
        let help = (
            "it takes its values from a sweep's ",
            Choice::Vary.with(format!("{}=...", name_in(&gap))),
        );
        Diagnostic::error(format!("`{}` has no value", gap.text())).at(&gap, "").help(help).into()
    }
}
