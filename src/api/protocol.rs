//! What a model is put through.

use std::path::Path;

use super::Error;
use crate::battery::{self, Schedule, Step, flag};

/// The steps that drive a battery, or how long to run any other model, and the time between rows.
#[derive(Clone, Debug)]
pub struct Protocol(pub(super) Schedule);

impl Protocol {
    /// Steps in PyBaMM's language, such as `"Charge at C/2 until 4.2 V"`. Rows are 10 s apart.
    pub fn steps<S: AsRef<str>>(steps: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        let steps = steps.into_iter().map(|text| Step::parse(&flag("step", text.as_ref())));
        let steps = steps.collect::<Result<_, _>>().map_err(Error::refused)?;
        Ok(Self(Schedule::protocol(battery::Protocol::from_steps(steps))))
    }

    /// A protocol file. Rows are 10 s apart.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        battery::Protocol::read(path.as_ref())
            .map(Schedule::protocol)
            .map(Self)
            .map_err(Error::refused)
    }

    /// For a model that is no battery: from 0 to `seconds`, in a hundred intervals.
    pub fn until(seconds: f64) -> Self {
        Self(Schedule::until(seconds))
    }

    /// Runs the steps `count` times over. It has no effect on [`Protocol::until`].
    #[must_use]
    pub fn cycles(mut self, count: usize) -> Self {
        if let Schedule::Protocol { protocol, .. } = &mut self.0 {
            *protocol = protocol.clone().repeated(count);
        }
        self
    }

    /// Sets the time between rows. Each step also has a row at its start and at its end.
    #[must_use]
    pub fn every(self, seconds: f64) -> Self {
        Self(self.0.every(seconds))
    }
}
