//! What a cycler measured, in SI units.

use std::path::Path;

use super::columns::Columns;
use super::quantity::Quantity::{Current, Temperature, Time, Voltage};
use super::reading::{Load, LoadKind, Reading};
use super::signs::Signs;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// Columns of one length, with one row or more.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recording {
    /// These never fall. Numbers are as in the file; clock times count from the first row.
    pub time: Vec<f64>,
    pub current: Option<Vec<f64>>,
    /// Read only if there is no current.
    pub power: Option<Vec<f64>>,
    pub voltage: Option<Vec<f64>>,
    pub temperature: Option<Vec<f64>>,
    /// What to say of a file that has only a temperature, where a voltage is needed.
    pub no_voltage: Option<Diagnostic>,
    /// Of the current or the power.
    pub signs: Signs,
    /// Whether it is more likely a summary of cycles than a course in time.
    pub has_row_for_each_cycle: bool,
    /// How the file was read, and what in it is doubtful.
    pub remarks: Diagnostics,
}

impl Recording {
    /// Reads a file that has a voltage or a temperature, with or without a header.
    pub fn read_measured(path: &Path, columns: &Columns) -> Result<Self, Diagnostic> {
        let layouts: [&[_]; 3] =
            [&[Time, Voltage], &[Time, Current, Voltage], &[Time, Current, Voltage, Temperature]];
        let mut reading = Reading::open(path, &layouts, columns)?;
        let mut this = Self { time: reading.times()?, ..Self::default() };
        if let Some(Load { kind, values, signs }) = reading.load(&this.time)? {
            this.signs = signs;
            match kind {
                LoadKind::Current => this.current = Some(values),
                LoadKind::Power => this.power = Some(values),
                LoadKind::Rate => {
                    let message = format!("the current in `{}` is in C-rates", path.display());
                    return Err(
                        Diagnostic::error(message).help("a measured one must be in A or mA")
                    );
                }
            }
        }
        this.voltage = reading.voltages()?;
        this.temperature = reading.temperatures(&this.time)?;
        this.no_voltage = this.voltage.is_none().then(|| reading.lacks(&[Voltage]));
        if let Some(error) = this.no_voltage.take_if(|_| this.temperature.is_none()) {
            return Err(error);
        }
        this.has_row_for_each_cycle =
            !columns.names_any_column() && reading.has_row_for_each_cycle();
        Ok(Self { remarks: reading.remarks(), ..this })
    }
}
