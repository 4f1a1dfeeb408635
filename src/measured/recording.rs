//! What a cycler measured, in SI units.

use std::path::Path;

use super::table::Table;
use super::unit::Quantity::{Current, Power, Temperature, Time, Voltage};
use crate::diagnostic::Diagnostic;

/// Columns of one length, with one row or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    /// These never fall. Numbers are as in the file; clock times count from the first row.
    pub time: Vec<f64>,
    pub current: Option<Vec<f64>>,
    /// Read only if there is no current.
    pub power: Option<Vec<f64>>,
    pub voltage: Option<Vec<f64>>,
    pub temperature: Option<Vec<f64>>,
    /// Why a temperature column was left out. Exports often have several, or an idle sensor.
    pub warning: Option<Diagnostic>,
}

impl Recording {
    /// Reads a file that has a voltage, with or without a header.
    pub fn read_measured(path: &Path) -> Result<Self, Diagnostic> {
        let layouts: [&[_]; 3] =
            [&[Time, Voltage], &[Time, Current, Voltage], &[Time, Current, Voltage, Temperature]];
        let table = Table::read(path, &layouts)?;
        let recording = Self::from_table(&table)?;
        if recording.voltage.is_none() {
            return Err(table.lacks(&[Voltage]));
        }
        Ok(recording)
    }

    fn from_table(table: &Table) -> Result<Self, Diagnostic> {
        let time = table.times()?;
        let load = |kind| if table.load() == Some(kind) { table.values(kind) } else { Ok(None) };
        let (current, power, voltage) = (load(Current)?, load(Power)?, table.values(Voltage)?);
        let (temperature, warning) = match table.values(Temperature) {
            Ok(temperature) => (temperature, None),
            Err(error) => {
                let warning = Diagnostic::warning("the measured temperature is left out");
                (None, Some(warning.note(error.message())))
            }
        };
        Ok(Self { time, current, power, voltage, temperature, warning })
    }
}
