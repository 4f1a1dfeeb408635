//! What a fit is to match.

use std::path::Path;

use super::columns::Columns;
use super::error::Error;
use super::protocol::Protocol;
use super::start::Start;
use crate::measured::Recording;
use crate::study;

/// A cell's voltage against time, and what drove the cell: its current, or else some steps.
///
/// [`Fit`](super::Fit) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Measurement {
    name: String,
    pub(super) recording: Recording,
    pub(super) scale: f64,
    pub(super) steps: Option<Protocol>,
    start: Option<Start>,
}

impl Measurement {
    fn of(name: String, recording: Recording) -> Self {
        Self { name, recording, scale: 1.0, steps: None, start: None }
    }

    /// Times in s, which never fall, and a voltage in V at each.
    pub fn new(time: impl Into<Vec<f64>>, voltage: impl Into<Vec<f64>>) -> Self {
        let (time, voltage) = (time.into(), Some(voltage.into()));
        Self::of("data".into(), Recording { time, voltage, ..Recording::default() })
    }

    /// `--data`: a file with time and voltage, and perhaps current and temperature.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_with(path, &Columns::default())
    }

    /// The same, from these of its columns.
    pub fn read_with(path: impl AsRef<Path>, columns: &Columns) -> Result<Self, Error> {
        let recording = Recording::read_measured(path.as_ref(), &columns.0)?;
        Ok(Self::of(path.as_ref().display().to_string(), recording))
    }

    /// From columns with headings such as `Time [s]` and `I/mA`, which are known as those of a file are.
    /// The `name` is for messages.
    pub fn from_columns(name: &str, columns: Vec<(String, Vec<f64>)>) -> Result<Self, Error> {
        Ok(Self::of(name.into(), Recording::from_columns(name, columns)?))
    }

    /// The current in A at each time, positive in discharge. The model follows it.
    pub fn current(mut self, amperes: impl Into<Vec<f64>>) -> Self {
        self.recording.current = Some(amperes.into());
        self
    }

    /// The temperature in K at each time. A thermal model is fitted to it too.
    pub fn temperature(mut self, kelvin: impl Into<Vec<f64>>) -> Self {
        self.recording.temperature = Some(kelvin.into());
        self
    }

    /// `--scale-current`: -1 if a charge is positive in the data.
    pub fn scale_current(mut self, factor: f64) -> Self {
        self.scale = factor;
        self
    }

    /// `--step`: what drove the cell from t = 0, if there is no current.
    pub fn steps(mut self, protocol: Protocol) -> Self {
        self.steps = Some(protocol);
        self
    }

    /// Where the cell was at its start, in place of the setup's.
    pub fn start(mut self, start: Start) -> Self {
        self.start = Some(start);
        self
    }

    /// Whether it has a current or a power, and so needs no steps.
    pub fn has_load(&self) -> bool {
        self.recording.current.is_some() || self.recording.power.is_some()
    }

    pub(super) fn checked(&self) -> Result<study::Measurement, Error> {
        self.recording.check(&self.name)?;
        let mut checked =
            study::Measurement::new(self.name.clone(), self.recording.clone(), self.scale)?;
        self.steps.iter().try_for_each(|it| checked.drive_with(&it.0))?;
        Ok(study::Measurement { start: self.start.clone().map(Into::into), ..checked })
    }
}
