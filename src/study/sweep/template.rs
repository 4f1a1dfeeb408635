//! A schedule whose steps may have `{name}` in place of a number.

use std::path::PathBuf;
use std::sync::Arc;

use crate::battery::{Protocol, Schedule, Step};
use crate::language::{Diagnostic, Diagnostics, Source, Span};

#[derive(Clone, Debug)]
pub enum Template {
    Fixed(Schedule),
    Steps { steps: Steps, cycles: usize, every: Option<f64> },
}

#[derive(Clone, Debug)]
pub enum Steps {
    /// One step in each text.
    Listed(Vec<Arc<Source>>),
    /// The text of a protocol file, and the folder that its profiles are in.
    File(Arc<Source>, PathBuf),
}

impl Template {
    fn texts(&self) -> &[Arc<Source>] {
        match self {
            Self::Fixed(_) => &[],
            Self::Steps { steps: Steps::Listed(texts), .. } => texts,
            Self::Steps { steps: Steps::File(text, _), .. } => std::slice::from_ref(text),
        }
    }

    /// Where `{name}` first stands, outside comments.
    pub(super) fn find(&self, name: &str) -> Option<Span> {
        let gap = format!("{{{name}}}");
        self.texts().iter().find_map(|source| {
            let is_live = |&(at, _): &(usize, &str)| {
                let line = source.text[..at].rsplit('\n').next().unwrap_or_default();
                !line.starts_with('#') && !line.contains(" #")
            };
            let (at, _) = source.text.match_indices(&gap).find(is_live)?;
            Some(Span::new(source, at..at + gap.len()))
        })
    }

    /// The schedule with each `{name}` replaced by its value.
    pub fn fill(&self, values: &[(&str, f64)]) -> Result<Schedule, Diagnostics> {
        let (steps, cycles, every) = match self {
            Self::Fixed(schedule) => return Ok(schedule.clone()),
            Self::Steps { steps, cycles, every } => (steps, *cycles, *every),
        };
        let filled = |source: &Arc<Source>| {
            let put = |text: String, (name, value): &(&str, f64)| {
                text.replace(&format!("{{{name}}}"), &value.to_string())
            };
            Source::new(&source.name, values.iter().fold(source.text.clone(), put))
        };
        let protocol = match steps {
            Steps::File(text, folder) => Protocol::parse(&filled(text), folder)?,
            Steps::Listed(texts) => {
                let mut errors = Diagnostics::default();
                let steps = texts.iter().map(filled).filter_map(|text| {
                    let step = Step::parse(&Span::whole(&text));
                    step.map_err(|error| errors.push(hint_at_gap(error, &text.text))).ok()
                });
                let steps = steps.collect();
                Protocol::from_steps(errors.or_ok(steps)?)
            }
        };
        Ok(every.into_iter().fold(Schedule::protocol(protocol.repeated(cycles)), Schedule::every))
    }
}

fn hint_at_gap(error: Diagnostic, text: &str) -> Diagnostic {
    match text.split_once('{').and_then(|(_, rest)| rest.split_once('}')) {
        Some((name, _)) => error
            .help(format!("`{{{name}}}` takes its values from `cellc sweep --vary {name}=...`")),
        None => error,
    }
}
