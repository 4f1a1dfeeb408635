//! How far a run is from a measurement.

use std::sync::Arc;

use super::Measurement;
use crate::battery::{Column, Halt, Row, Schedule, Simulator, Sink};

/// Of one measured quantity. Samples past the end of the run are left out.
pub struct Misfit<'a> {
    pub column: Column,
    pub times: &'a [f64],
    pub values: &'a [f64],
    /// How many samples were compared.
    pub count: usize,
    squares: f64,
}

impl Misfit<'_> {
    pub fn rmse(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares / self.count as f64).sqrt())
    }
}

impl Sink for Vec<Misfit<'_>> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        for misfit in self.iter_mut().filter(|_| row.is_sample) {
            let error = row.values[misfit.column.range.start] - misfit.values[misfit.count];
            misfit.squares += error * error;
            misfit.count += 1;
        }
        let is_done = self.iter().all(|misfit| misfit.count == misfit.values.len());
        if is_done { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Measurement {
    /// Solves with a row at each sample, as a fit does, so nothing is interpolated between rows.
    pub fn misfits(&self, simulator: &mut Simulator, schedule: &Schedule) -> Vec<Misfit<'_>> {
        let measured = [("V", Some(&self.voltages)), ("T_mean", self.temperatures.as_ref())];
        let misfits = measured.into_iter().filter_map(|(name, values)| {
            let column = simulator.columns.iter().find(|column| column.name == name)?.clone();
            Some(Misfit { column, times: &self.times, values: values?, count: 0, squares: 0.0 })
        });
        let (mut misfits, mut schedule) = (misfits.collect::<Vec<_>>(), schedule.clone());
        if let Schedule::Protocol { at, .. } = &mut schedule {
            *at = Some(Arc::clone(&self.times));
        }
        // A run that fails has been compared as far as it got.
        let _ = simulator.run(&schedule, &mut misfits);
        misfits
    }
}
