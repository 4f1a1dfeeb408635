//! What a cycler measured, in SI units.

use std::path::Path;

use super::columns::Columns;
use super::quantity::Quantity::{Current, Power, Temperature, Time, Voltage};
use super::table::Table;
use crate::diagnostic::{Diagnostic, Diagnostics};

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
    /// How the file was read, and what in it is doubtful.
    pub remarks: Diagnostics,
}

impl Recording {
    /// Reads a file that has a voltage, with or without a header.
    pub fn read_measured(path: &Path, columns: &Columns) -> Result<Self, Diagnostic> {
        let layouts: [&[_]; 3] =
            [&[Time, Voltage], &[Time, Current, Voltage], &[Time, Current, Voltage, Temperature]];
        let table = Table::read(path, &layouts, columns)?;
        let recording = Self::from_table(&table)?;
        if recording.voltage.is_none() {
            return Err(table.lacks(&[Voltage]));
        }
        Ok(recording)
    }

    fn from_table(table: &Table) -> Result<Self, Diagnostic> {
        let time = table.times()?;
        if table.is_in_c_rates()? {
            return Err(Diagnostic::error("a measured current must be in A or mA, not in C-rates"));
        }
        let load = |kind| if table.load() == Some(kind) { table.values(kind) } else { Ok(None) };
        let (current, power, voltage) = (load(Current)?, load(Power)?, table.values(Voltage)?);
        let (temperature, remarks) = match table.values(Temperature) {
            Ok(temperature) => (temperature, Diagnostics::default()),
            Err(error) => {
                let warning = Diagnostic::warning("the measured temperature is left out");
                (None, warning.note(error.message()).into())
            }
        };
        Ok(Self { time, current, power, voltage, temperature, remarks })
    }
}
