//! What a fit is to match.

use std::path::Path;

use super::columns::Columns;
use super::error::Error;
use super::protocol::Protocol;
use crate::battery::Start;
use crate::diagnostic::Diagnostic;
use crate::measured::Recording;
use crate::study;

/// A cell's voltage against time, and what drove the cell: its current, or else some steps.
///
/// [`Fit`](super::Fit) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Measurement {
    name: String,
    recording: Recording,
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

    /// The state of charge at its start, in place of the setup's.
    pub fn soc(mut self, state_of_charge: f64) -> Self {
        self.start = Some(Start::Soc(state_of_charge));
        self
    }

    /// The voltage at which the cell rested at its start, in place of the setup's start.
    pub fn rest_voltage(mut self, volts: f64) -> Self {
        self.start = Some(Start::Voltage(volts));
        self
    }

    /// Whether it has a current or a power, and so needs no steps.
    pub fn has_load(&self) -> bool {
        self.recording.current.is_some() || self.recording.power.is_some()
    }

    pub(super) fn checked(&self) -> Result<study::Measurement, Error> {
        let Recording { time, current, power, voltage, temperature, .. } = &self.recording;
        let columns = || [current, power, voltage, temperature].into_iter().flatten();
        let refuse = |why| Err(Diagnostic::error(format!("`{}` {why}", self.name)).into());
        if time.is_empty() || columns().any(|column| column.len() != time.len()) {
            return refuse("needs a time, and one value of each quantity at each");
        } else if !columns().chain([time]).flatten().all(|value| value.is_finite()) {
            return refuse("has a value that is not a finite number");
        } else if !time.is_sorted() {
            return refuse("has a time that goes backward");
        }
        let mut checked =
            study::Measurement::new(self.name.clone(), self.recording.clone(), self.scale)?;
        self.steps.iter().try_for_each(|it| checked.drive_with(&it.0))?;
        Ok(study::Measurement { start: self.start.clone(), ..checked })
    }
}
