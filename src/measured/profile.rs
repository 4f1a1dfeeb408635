//! A current or a power that varies with time, for a step to follow.

use std::path::{Path, PathBuf};

use super::table::Table;
use super::unit::Quantity;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProfileKind {
    Current,
    Power,
}

/// Two or more samples, with straight lines between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// The file that it came from.
    pub path: PathBuf,
    pub kind: ProfileKind,
    /// Seconds from 0. They never fall, and a repeated time is a jump.
    pub times: Vec<f64>,
    /// Amperes or watts, positive in discharge.
    pub values: Vec<f64>,
}

impl Profile {
    /// Multiplies the values by `scale`. A file with no header holds time and current.
    pub fn read(path: &Path, scale: f64) -> Result<Self, Diagnostic> {
        let table = Table::read(path, &[&[Quantity::Time, Quantity::Current]])?;
        let (kind, quantity) = match table.load() {
            Some(Quantity::Power) => (ProfileKind::Power, Quantity::Power),
            Some(_) => (ProfileKind::Current, Quantity::Current),
            None => return Err(table.lacks(&[Quantity::Current, Quantity::Power])),
        };
        let mut times = table.times()?;
        let mut values = table.values(quantity)?.unwrap_or_default();
        let start = times.first().copied().unwrap_or_default();
        times.iter_mut().for_each(|time| *time -= start);
        values.iter_mut().for_each(|value| *value *= scale);

        let refuse = |why| Diagnostic::error(format!("the profile `{}` {why}", path.display()));
        if times.last().is_none_or(|&end| end == 0.0) {
            return Err(refuse("lasts no time").help("it needs rows at two times or more"));
        }
        if !times.iter().chain(&values).all(|number| number.is_finite()) {
            return Err(refuse("has numbers that are too large"));
        }
        Ok(Self { path: path.into(), kind, times, values })
    }
}
