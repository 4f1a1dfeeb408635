//! `--data`: measurements to hold a run against.

use std::path::Path;

use crate::battery::{Column, Recording};
use crate::cli::flags::ScheduleFlags;
use crate::cli::show;
use crate::language::Diagnostic;
use crate::report::Misfit;

/// Rows are this close by default, so that the line between two adds little to the RMSE.
const PERIOD: f64 = 1.0;

pub struct Measured {
    name: String,
    recording: Recording,
}

impl Measured {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let recording = Recording::read_measured(path)?;
        show(&recording.warning);
        Ok(Self { name: path.display().to_string(), recording })
    }

    fn has_load(&self) -> bool {
        self.recording.current.is_some() || self.recording.power.is_some()
    }

    /// Fills in what the flags leave open.
    pub fn complete(&self, mut flags: ScheduleFlags) -> ScheduleFlags {
        if self.has_load() && !flags.names_steps() {
            flags.step.push(format!("Follow \"{}\"", self.name));
        }
        flags.every.get_or_insert(PERIOD);
        flags
    }

    /// A file with its load starts at its first row, as it does when it is followed.
    pub fn misfits(self, columns: &[Column]) -> Vec<Misfit> {
        let origin = if self.has_load() { self.recording.time[0] } else { 0.0 };
        let Recording { time, voltage, temperature, .. } = self.recording;
        let misfits =
            [("V", voltage), ("T_mean", temperature)].into_iter().filter_map(|(name, values)| {
                let column = columns.iter().find(|column| column.name == name)?;
                let times = time.iter().map(|time| time - origin).collect();
                Some(Misfit::new(column.range.start, times, values?))
            });
        misfits.collect()
    }
}

/// A line that gives the RMSE, and what it was taken over.
pub fn describe(misfit: &Misfit, column: &Column) -> String {
    let (count, all) = (misfit.count, misfit.times.len());
    let (scale, unit) =
        if column.unit.text == "V" { (1e3, "mV") } else { (1.0, &*column.unit.text) };
    let name = column.heading.split(" [").next().unwrap_or_default();
    match misfit.rmse() {
        Some(rmse) => {
            format!("{name} RMSE: {:.2} {unit}, over {count} of {all} samples", rmse * scale)
        }
        None => format!("{name} RMSE: none, as no sample's time is within the run"),
    }
}
