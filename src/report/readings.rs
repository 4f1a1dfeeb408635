//! What a terminal shows of a run beside its steps: the last values, and the misfit to data.

use super::{Align, TextTable};
use crate::battery::{Column, Row};
use crate::diagnostic::{Choice, Diagnostic};
use crate::study::Misfit;
use crate::symbolic::number;

/// In K.
const NOTABLE_GAP: f64 = 1.0;

#[derive(Default)]
pub struct LastRow {
    time: f64,
    values: Vec<f64>,
}

impl LastRow {
    pub fn set(&mut self, row: &Row) {
        self.time = row.time;
        row.values.clone_into(&mut self.values);
    }

    /// Where each of `columns` ended up, if there are any and the run had a row.
    pub fn table<'a>(&self, columns: impl Iterator<Item = &'a Column>) -> Option<String> {
        let mut columns = columns.peekable();
        columns.peek().filter(|_| !self.values.is_empty())?;
        let headings = [format!("At {} s", number(self.time)), String::new()];
        let mut table = TextTable::new(headings.map(|heading| (heading, Align::Left)));
        for column in columns {
            let own = || self.values[column.range.clone()].iter().copied();
            let [least, most] = [f64::min, f64::max].map(|pick| number(own().fold(f64::NAN, pick)));
            let range = if least == most { most } else { format!("{least} to {most}") };
            table.row([column.heading.clone(), range]);
        }
        Some(table.to_string())
    }
}

/// The RMSE, and what it was taken over.
pub fn describe_misfit(misfit: &Misfit) -> String {
    let Misfit { column, count, times, .. } = misfit;
    let (scale, unit) =
        if column.unit.text == "V" { (1e3, "mV") } else { (1.0, &*column.unit.text) };
    let name = column.heading.split(" [").next().unwrap_or_default();
    match misfit.rmse().map(|rmse| rmse * scale) {
        Some(rmse) => {
            format!("{name} RMSE: {rmse:.2} {unit}, over {count} of {} samples", times.len())
        }
        None => format!("{name} RMSE: none, as no sample's time is within the run"),
    }
}

/// A remark, if the measured temperature is not the model's. A fit of the voltage would hide that.
pub fn temperature_gap(misfit: &Misfit) -> Option<Diagnostic> {
    let gap = misfit.rmse().filter(|gap| *gap >= NOTABLE_GAP)?;
    let message = format!("the model's temperature is {gap:.2} K from the measured one; see ");
    Some(Diagnostic::remark((message, Choice::Set.with("T_0=..."), " and ", Choice::Thermal)))
}
