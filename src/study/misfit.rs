//! How far a run is from a measurement.

use super::measurement::{LIMITS, Measurement};
use crate::battery::{Column, Halt, Loaded, Row, Simulator, Sink};
use crate::diagnostic::{Choice, Diagnostic};
use crate::symbolic::number;

/// Of one measured quantity. Samples past the end of the run are left out.
pub struct Misfit<'a> {
    pub column: Column,
    /// By the run's clock.
    pub times: Vec<f64>,
    pub values: &'a [f64],
    /// How many samples were compared.
    pub count: usize,
    squares: f64,
}

impl Misfit<'_> {
    pub fn take(&mut self, row: &Row) {
        if row.is_sample {
            self.squares += (row.values[self.column.range.start] - self.values[self.count]).powi(2);
            self.count += 1;
        }
    }

    pub fn rmse(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares / self.count as f64).sqrt())
    }
}

impl Sink for Vec<Misfit<'_>> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.iter_mut().for_each(|misfit| misfit.take(row));
        let is_done = self.iter().all(|misfit| misfit.count == misfit.values.len());
        if is_done { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Measurement {
    /// A warning if the run left out samples, which are often the ones that it fits worst.
    pub fn early_end(&self, misfit: &Misfit, loaded: &Loaded) -> Option<Diagnostic> {
        let reached = misfit.count.checked_sub(1).map_or(0.0, |last| self.times[last]);
        let (left_out, all) = (self.times.len() - misfit.count, self.times.len());
        (reached < Self::COVERED * self.duration()).then(|| {
            let [reached, duration] = [reached, self.duration()].map(number);
            let warning = Diagnostic::warning(format!("the run ends before `{}` does: it reaches the sample at {reached} s, of {duration} s", self.name))
                .note(format!("the RMSE leaves out the last {left_out} of {all} samples, which a fit would count"));
            if self.profile.is_none() {
                return warning;
            }
            let wider = self.wider_cell_limits(loaded);
            let [low, high] =
                [0, 1].map(|side| Choice::Set.with(format!("{}={:.2}", LIMITS[side], wider[side])));
            warning.help(("if it ended at a voltage limit, widen those as a fit does: ", low, " and ", high))
        })
    }

    /// With no sample compared yet. They are a sink for a run with a row at each sample.
    pub fn misfits(&self, simulator: &Simulator) -> Vec<Misfit<'_>> {
        let measured = [("V", Some(&self.voltages)), ("T_mean", self.temperatures.as_ref())];
        let misfits = measured.into_iter().filter_map(|(name, values)| {
            let column = simulator.columns().iter().find(|column| column.name == name)?.clone();
            let times = self.times.iter().map(|time| simulator.start().time() + time).collect();
            Some(Misfit { column, times, values: values?, count: 0, squares: 0.0 })
        });
        misfits.collect()
    }
}
