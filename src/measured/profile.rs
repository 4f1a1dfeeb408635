//! A current, a power or a voltage that varies with time, for a step to follow.

use std::path::{Path, PathBuf};

use super::columns::Columns;
use super::quantity::Quantity;
use super::reading::{Load, LoadKind, Reading};
use super::recording::Recording;
use super::signs::Signs;
use crate::diagnostic::{Diagnostic, Diagnostics};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProfileKind {
    Current,
    /// A current in C-rates.
    Rate,
    Power,
    /// Of a file that has no current and no power.
    Voltage,
}

/// Two or more samples, with straight lines between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// The file that it came from.
    pub path: PathBuf,
    pub kind: ProfileKind,
    /// Seconds from 0. They never fall, and a repeated time is a jump.
    pub times: Vec<f64>,
    /// Volts, or else amperes, C-rates or watts that are positive in discharge.
    pub values: Vec<f64>,
    /// How the file was read, and what in it is doubtful.
    pub remarks: Diagnostics,
}

impl Profile {
    /// Multiplies the values by `scale`. A file with no header holds time and current.
    pub fn read(path: &Path, scale: f64, columns: &Columns) -> Result<Self, Diagnostic> {
        let mut reading = Reading::open(path, &[&[Quantity::Time, Quantity::Current]], columns)?;
        let times = reading.times()?;
        let (kind, values, signs) = match reading.load(&times)? {
            Some(Load { kind, values, signs }) => {
                let kind = match kind {
                    LoadKind::Current => ProfileKind::Current,
                    LoadKind::Rate => ProfileKind::Rate,
                    LoadKind::Power => ProfileKind::Power,
                };
                (kind, values, signs)
            }
            None => {
                let wanted = [Quantity::Current, Quantity::Power, Quantity::Voltage];
                let volts = reading.voltages()?.ok_or_else(|| reading.lacks(&wanted))?;
                (ProfileKind::Voltage, volts, Signs::default())
            }
        };
        Self { path: path.into(), kind, times, values, remarks: reading.remarks() }
            .scaled(signs, scale)
    }

    /// The first that it has of a current, a power and a voltage.
    pub fn of(name: &str, recording: &Recording, scale: f64) -> Result<Self, Diagnostic> {
        recording.check(name)?;
        let Recording { time, current, power, voltage, remarks, .. } = recording.clone();
        let all = [
            (ProfileKind::Current, current),
            (ProfileKind::Power, power),
            (ProfileKind::Voltage, voltage),
        ];
        let Some((kind, Some(values))) = all.into_iter().find(|(_, values)| values.is_some())
        else {
            return Err(Diagnostic::error(format!("`{name}` has no current, power or voltage")));
        };
        Self { path: name.into(), kind, times: time, values, remarks }
            .scaled(recording.signs, scale)
    }

    /// With its times counted from the first.
    fn scaled(self, signs: Signs, scale: f64) -> Result<Self, Diagnostic> {
        let Self { path, kind, mut times, mut values, mut remarks } = self;
        let start = times.first().copied().unwrap_or_default();
        times.iter_mut().for_each(|time| *time -= start);
        let (name, factor) = (path.display().to_string(), signs.factor(scale));
        values.iter_mut().for_each(|value| *value *= factor);
        if factor > 0.0 && signs == Signs::ChargePositive {
            remarks.push(
                Diagnostic::warning(format!("`{name}` seems to have the opposite sign"))
                    .note("its discharges are negative, and so are followed as charges")
                    .help(format!("turn it round with `scaled by {}`", -factor)),
            );
        }

        let refuse = |why| Diagnostic::error(format!("the profile `{name}` {why}"));
        if times.last().is_none_or(|&end| end == 0.0) {
            return Err(refuse("lasts no time").help("it needs rows at two times or more"));
        }
        if !times.iter().chain(&values).all(|number| number.is_finite()) {
            return Err(refuse("has numbers that are too large"));
        }
        if kind == ProfileKind::Voltage {
            remarks.push(Diagnostic::remark(format!("`{name}` is followed as a voltage")));
        }
        Ok(Self { path, kind, times, values, remarks })
    }
}
