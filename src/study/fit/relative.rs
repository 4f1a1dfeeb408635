//! Compares a model with a spectrum or a fade. Their errors count as parts of what was measured.

use super::least_squares::Residuals;
use crate::battery::{CycleSummary, Halt, Row, Sink, StepSummary};
use crate::measured::{Fade, Spectrum};

/// In the sum of squares, an error of 1% in an impedance counts as 1 mV, and so does 0.1% in a capacity.
pub const VOLTS_PER_IMPEDANCE: f64 = 0.1;
pub const VOLTS_PER_CAPACITY: f64 = 1.0;

/// The real parts, and then the imaginary ones.
pub fn parts(spectrum: &Spectrum) -> Vec<f64> {
    [&spectrum.real[..], &spectrum.imaginary].concat()
}

/// `slopes` has the derivatives of the `model`'s parts by each unknown.
pub fn of_spectrum(measured: &Spectrum, model: &[f64], slopes: &[Vec<f64>]) -> Residuals {
    let sizes: Vec<_> =
        measured.points().map(|[_, real, imaginary]| real.hypot(imaginary)).collect();
    let mut residuals = Residuals::default();
    for (i, (own, size)) in parts(measured).into_iter().zip(sizes.iter().cycle()).enumerate() {
        residuals.values.push((model[i] - own) / size);
        residuals.jacobian.extend(slopes.iter().map(|slopes| slopes[i] / size));
    }
    residuals
}

/// Takes what each measured cycle discharges. Each number is followed by its derivative by each unknown.
pub struct Capacities<'a> {
    fade: &'a Fade,
    chain: &'a [f64],
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
    /// Of the charge, among the values of a row.
    place: usize,
    /// The charge in the last row, and at the end of the step before.
    charge: Vec<f64>,
    before: Vec<f64>,
    discharged: Vec<f64>,
    pub found: Vec<Vec<f64>>,
}

impl<'a> Capacities<'a> {
    pub fn new(
        fade: &'a Fade,
        chain: &'a [f64],
        place: usize,
        is_interrupted: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let (charge, before, found) = Default::default();
        Self {
            fade,
            chain,
            is_interrupted,
            place,
            charge,
            before,
            discharged: vec![0.0; 1 + chain.len()],
            found,
        }
    }

    /// The residuals, and the capacities in the measurement's own terms. A cell that has died keeps its last.
    pub fn compare(&self) -> Option<(Residuals, Vec<f64>)> {
        let (first, last) = (self.found.first().filter(|it| it[0] > 0.0)?, self.found.last()?);
        let (mut residuals, mut values) = (Residuals::default(), Vec::new());
        for (own, measured) in
            self.found.iter().chain(std::iter::repeat(last)).zip(&self.fade.capacities)
        {
            let mut own = own.clone();
            if self.fade.is_relative {
                let (share, scale) = (own[0] / first[0], self.fade.capacities[0] / first[0]);
                (1..own.len()).for_each(|i| own[i] = scale * (own[i] - share * first[i]));
                own[0] *= scale;
            }
            values.push(own[0]);
            residuals.values.push(own[0] / measured - 1.0);
            residuals.jacobian.extend(own[1..].iter().map(|slope| slope / measured));
        }
        Some((residuals, values))
    }
}

impl Sink for Capacities<'_> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let slopes = row.sensitivities.iter().skip(self.place).step_by(row.values.len());
        self.charge.clear();
        self.charge.push(row.values[self.place]);
        self.charge.extend(slopes.zip(self.chain).map(|(slope, factor)| slope * factor));
        if self.before.is_empty() {
            self.before.clone_from(&self.charge);
        }
        Ok(())
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        let moved = self.charge.iter().zip(&self.before).filter(|_| summary.capacity > 0.0);
        self.discharged.iter_mut().zip(moved).for_each(|(sum, (now, before))| *sum += now - before);
        self.before.clone_from(&self.charge);
        Ok(())
    }

    fn cycle(&mut self, summary: &CycleSummary) -> Result<(), Halt> {
        if summary.number as f64 == self.fade.cycles[self.found.len()] {
            self.found.push(self.discharged.clone());
        }
        self.discharged.fill(0.0);
        if self.found.len() == self.fade.cycles.len() { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        if (self.is_interrupted)() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}
