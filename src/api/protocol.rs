//! What a model is put through.

use std::path::Path;

use super::columns::Profiles;
use super::error::Error;
use crate::diagnostic::{Choice, Source, Span};
use crate::study::Template;

/// The steps that drive a battery, or how long to run any other model, and the time between rows.
///
/// In a step, `{name}` stands for a number that a [`Sweep`](super::Sweep) varies.
///
/// ```
/// use cellc::{Protocol, Setup};
///
/// let pulses = Protocol::steps(["Discharge at 2C for 10 seconds", "Rest for 20 seconds"])?;
/// let solution = Setup::new("spm").compile()?.solve(&pulses.cycles(3).every(1.0))?;
/// assert_eq!(solution.steps().len(), 6);
/// assert_eq!(solution.time().last(), Some(&90.0));
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Protocol(pub(super) Template);

impl Protocol {
    /// Steps in PyBaMM's language, such as `"Charge at C/2 until 4.2 V"`. Rows are 10 s apart.
    pub fn steps<S: AsRef<str>>(steps: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        Self::steps_with(steps, &Profiles::default())
    }

    /// The same, with a say in what the steps follow.
    pub fn steps_with<S: AsRef<str>>(
        steps: impl IntoIterator<Item = S>,
        profiles: &Profiles,
    ) -> Result<Self, Error> {
        let texts = steps.into_iter().map(|text| Span::of(Choice::Step, text.as_ref()).source);
        Ok(Self(Template::listed(texts.collect(), profiles.0.clone())?))
    }

    /// A protocol file. Rows are 10 s apart.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_with(path, &Profiles::default())
    }

    /// The same, with a say in what the steps follow.
    pub fn read_with(path: impl AsRef<Path>, profiles: &Profiles) -> Result<Self, Error> {
        Ok(Self(Template::read(path.as_ref(), profiles.0.clone())?))
    }

    /// The text of a protocol file. Paths in it are relative to the working directory.
    pub fn parse(text: &str, profiles: &Profiles) -> Result<Self, Error> {
        Ok(Self(Template::parse(Source::new("<protocol>", text), profiles.0.clone())?))
    }

    /// For a model that is no battery: from 0 to `seconds`, in a hundred intervals.
    pub fn until(seconds: f64) -> Self {
        Self(Template::until(seconds))
    }

    /// Runs the steps `count` times over.
    pub fn cycles(mut self, count: usize) -> Self {
        self.0.cycles = count;
        self
    }

    /// `--stop`: a condition such as `"V < 3.05 V"` or `"capacity < 80%"` that ends the whole run.
    pub fn stop(mut self, condition: &str) -> Self {
        self.0.stops.push(Span::of(Choice::Stop, condition));
        self
    }

    /// `--skip-cycles`: steps over cycles under an error test. Those have a summary, but no rows.
    pub fn skip_cycles(mut self) -> Self {
        self.0.skips = true;
        self
    }

    /// Has a [`Solution`](super::Solution) keep rows at just these times since the run's start, as far as
    /// the run gets. Their sensitivities are at those fixed times.
    pub fn times(mut self, seconds: impl Into<Vec<f64>>) -> Self {
        self.0.at = Some(seconds.into().into());
        self
    }

    /// Sets the time between rows. Each step also has a row at its start and at its end.
    pub fn every(mut self, seconds: f64) -> Self {
        self.0.every = Some(seconds);
        self
    }
}

/// A discharge at 1C, or else the current of the measurement that a run is compared with.
impl Default for Protocol {
    fn default() -> Self {
        Self(Template::usual())
    }
}
