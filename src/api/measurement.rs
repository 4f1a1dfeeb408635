//! What a fit is to match.

use std::path::Path;

use super::columns::Columns;
use super::error::Error;
use super::protocol::Protocol;
use super::start::Start;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::measured::{Fade, Recording, Spectrum};
use crate::study::differential::{Differential, differentiate};
use crate::study::{self, Kind, Terms};

/// A cell's voltage or temperature against time, and what drove the cell: its current, or else some
/// steps. It may also be a spectrum, or capacity against cycle number.
///
/// [`Fit`](super::Fit) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Measurement {
    name: String,
    pub(super) recording: Recording,
    pub(super) scale: f64,
    pub(super) steps: Option<Protocol>,
    kind: Kind,
    pub(super) terms: Terms,
}

impl Measurement {
    fn of(name: String, recording: Recording) -> Self {
        Self {
            name,
            recording,
            scale: 1.0,
            steps: None,
            kind: Kind::InTime,
            terms: Terms::default(),
        }
    }

    fn of_kind(path: &Path, kind: Kind, remarks: Diagnostics) -> Self {
        let recording = Recording { remarks, ..Recording::default() };
        Self { kind, ..Self::of(path.display().to_string(), recording) }
    }

    /// Times in s, which never fall, and a voltage in V at each.
    pub fn new(time: impl Into<Vec<f64>>, voltage: impl Into<Vec<f64>>) -> Self {
        let (time, voltage) = (time.into(), Some(voltage.into()));
        Self::of("data".into(), Recording { time, voltage, ..Recording::default() })
    }

    /// The two parts of the impedance in Ohm, at each frequency in Hz.
    pub fn spectrum(
        frequencies: impl Into<Vec<f64>>,
        real: impl Into<Vec<f64>>,
        imaginary: impl Into<Vec<f64>>,
    ) -> Self {
        let spectrum = Spectrum {
            frequencies: frequencies.into(),
            real: real.into(),
            imaginary: imaginary.into(),
        };
        Self { kind: Kind::Spectrum(spectrum), ..Self::of("spectrum".into(), Recording::default()) }
    }

    /// What each of some cycles discharged, in A·h. Its [steps](Self::steps) are repeated as far as the last.
    pub fn fade(cycles: impl Into<Vec<f64>>, capacities: impl Into<Vec<f64>>) -> Self {
        let fade =
            Fade { cycles: cycles.into(), capacities: capacities.into(), is_relative: false };
        Self { kind: Kind::Fade(fade), ..Self::of("fade".into(), Recording::default()) }
    }

    /// `--data`: a file of any of the three kinds, which its headings tell apart.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_with(path, &Columns::default())
    }

    /// The same, from these of its columns.
    pub fn read_with(path: impl AsRef<Path>, columns: &Columns) -> Result<Self, Error> {
        let path = path.as_ref();
        let recording = Recording::read_measured(path, &columns.0);
        let spectrum = || -> Result<_, Diagnostic> {
            let found = Spectrum::find_in(path, &columns.0)?;
            Ok(found.map(|(own, remarks)| Self::of_kind(path, Kind::Spectrum(own), remarks)))
        };
        let fade = || -> Result<_, Diagnostic> {
            let found = Fade::find_in(path)?;
            Ok(found.map(|(own, remarks)| Self::of_kind(path, Kind::Fade(own), remarks)))
        };
        // A potentiostat's spectrum has times and voltages too, as a summary of cycles may. A pipe
        // can be read only once.
        let other = match &recording {
            _ if !path.is_file() => None,
            Ok(own) if own.has_row_for_each_cycle => fade()?,
            Ok(own) if own.time.len() > Spectrum::MOST_FREQUENCIES => None,
            Ok(_) => spectrum().ok().flatten(),
            Err(_) => spectrum()?.map_or_else(fade, |own| Ok(Some(own)))?,
        };
        other.map_or_else(|| Ok(Self::of(path.display().to_string(), recording?)), Ok)
    }

    /// `cellc impedance --data`: a file that is known to hold a spectrum. That may be a small part of
    /// its rows, or three columns with no header: the frequency in Hz, and the two parts in Ohm.
    pub fn read_spectrum(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (spectrum, remarks) = Spectrum::read(path.as_ref())?;
        Ok(Self::of_kind(path.as_ref(), Kind::Spectrum(spectrum), remarks))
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
        self.terms.start = Some(start.into());
        self
    }

    /// `--ambient`: that of the cell at its start and of its surroundings, in K.
    pub fn ambient(mut self, kelvin: f64) -> Self {
        self.terms.temperature = Some(kelvin);
        self
    }

    /// `--weight`: what a fit multiplies its squared errors by. The default is 1.
    pub fn weight(mut self, weight: f64) -> Self {
        self.terms.weight = weight;
        self
    }

    /// `cellc dqdv`: each of its charges and discharges, smoothed with a Gaussian of this deviation in V.
    pub fn dqdv(&self, smooth: f64) -> Result<Vec<Differential>, Error> {
        Ok(differentiate(&self.of_voltage()?, smooth)?)
    }

    /// Whether it has a current or a power, or is a spectrum, and so needs no steps.
    pub fn has_load(&self) -> bool {
        self.recording.current.is_some()
            || self.recording.power.is_some()
            || matches!(self.kind, Kind::Spectrum(_))
    }

    /// For what can take only a voltage against time.
    pub(super) fn of_voltage(&self) -> Result<study::Measurement, Error> {
        let own = self.checked()?;
        if own.voltages.is_empty() {
            let error =
                || Diagnostic::error(format!("`{}` has no voltage against time", self.name));
            return Err(self.recording.no_voltage.clone().unwrap_or_else(error).into());
        }
        Ok(own)
    }

    pub(super) fn checked(&self) -> Result<study::Measurement, Error> {
        let (name, mut checked) = (self.name.clone(), study::Measurement::default());
        let remarks = self.recording.remarks.iter().cloned();
        match &self.kind {
            Kind::InTime => {
                self.recording.check(&name)?;
                checked =
                    study::Measurement::new(name.clone(), self.recording.clone(), self.scale)?;
                let alone = || {
                    Diagnostic::warning(format!(
                        "`{name}` has no voltage, so only its temperature counts"
                    ))
                };
                checked.warnings.extend(checked.voltages.is_empty().then(alone));
            }
            Kind::Spectrum(spectrum) => {
                checked.warnings.extend(remarks.chain(spectrum.check(&name)?))
            }
            Kind::Fade(fade) => fade.check(&name).map(|()| checked.warnings.extend(remarks))?,
        }
        (checked.name, checked.kind, checked.terms) = (name, self.kind.clone(), self.terms.clone());
        self.steps.iter().try_for_each(|it| checked.drive_with(&it.0))?;
        Ok(checked)
    }
}
