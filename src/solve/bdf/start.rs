//! Where the past is no guide: the start, a jump in the inputs, and a corner in them.

use super::Bdf;
use super::control::Control;
use super::corrector::Corrector;
use super::times::{POINTS, Times};
use crate::solve::failure::Fault;
use crate::solve::machine::{Machine, Ramp};

impl Bdf {
    /// Goes to the model's initial values, which may not satisfy its algebraic equations yet.
    pub fn initialise(&mut self, machine: &mut Machine) {
        let Corrector { newton, excess, change, slopes, .. } = &mut self.corrector;
        self.history
            .values
            .iter_mut()
            .chain([excess, change, slopes])
            .for_each(|vector| vector.fill(0.0));
        newton.initialise(machine, &mut self.history.values[0]);
        self.forget();
    }

    fn forget(&mut self) {
        (self.times, self.degree) = (Times::default(), 0);
        self.times.push(0.0);
        self.corrector.forget();
    }

    /// Takes these as the unknowns and their sensitivities. Only a restart can follow.
    pub fn replace(&mut self, values: &[f64]) {
        self.history.values[0].copy_from_slice(values);
    }

    /// Sets the clock to 0 and solves the algebraic equations. If it cannot, the state is unchanged.
    pub fn restart(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        self.forget();
        machine.set_clock(0.0);
        let [latest, settled, ..] = &mut self.history.values;
        settled.copy_from_slice(latest);
        self.corrector.newton.settle(machine, settled)?;
        std::mem::swap(latest, settled);
        Ok(())
    }

    /// Chooses the first step, and makes up a point before the start that gives the right slope.
    pub fn begin(&mut self, machine: &mut Machine, stop: f64) {
        let (Corrector { newton, slopes: rates, excess: spare, change, .. }, now) =
            (&mut self.corrector, self.times.at[0]);
        let [y, before, trial, ..] = &mut self.history.values;
        machine.set_clock(now);
        newton.residual(machine, y, rates);
        newton.space.mix(spare, rates, [0.0, 1.0], [0.0, 0.0]);
        let speed = newton.space.norm(spare, &newton.weights);

        // A probe along the states' slopes shows their curvature, and the other unknowns' slopes.
        let probe = (1e-3 * (stop - now)).min(1.0 / speed);
        trial.copy_from_slice(y);
        newton.space.add(trial, spare, [probe; 2]);
        machine.set_clock(now + probe);
        newton.residual(machine, trial, change);
        newton.space.add(change, rates, [-1.0; 2]);
        newton.space.mix(spare, change, [0.0, 1.0 / probe], [0.0, 0.0]);
        let curvature = newton.space.norm(spare, &newton.weights);
        let drift = newton.algebraic_correction(machine, change);
        let size = (0.5 / curvature).sqrt().min(100.0 * probe / drift.max(1.0));
        let size = if size > 0.0 { size } else { probe };

        before.copy_from_slice(y);
        newton.space.mix(before, rates, [1.0, -size], [1.0, 0.0]);
        newton.space.mix(
            before,
            change,
            [1.0, 0.0],
            [1.0, if drift.is_finite() { size / probe } else { 0.0 }],
        );
        (self.times, self.control) = (Times::default(), Control::start(size));
        [now - size, now].into_iter().for_each(|time| self.times.push(time));
    }

    /// Takes up new slopes of the inputs, at a corner, without losing the history.
    ///
    /// The past is redrawn as if the new slopes had always held: an algebraic unknown's by a kink,
    /// and a state's by a jump in its curvature. The error test judges how well that worked.
    pub fn bend(&mut self, machine: &mut Machine, old: &mut Vec<Ramp>) {
        let Corrector { newton, factors: Some(factors), excess: unbent, change, .. } =
            &mut self.corrector
        else {
            return;
        };
        let (now, rate, y) = (self.times.at[0], factors.rate, &self.history.values[0]);
        for values in [&mut *change, &mut *unbent] {
            machine.set_clock(now + 1.0 / rate);
            newton.residual(machine, y, values);
            std::mem::swap(&mut machine.inputs, old);
        }
        newton.space.mix(change, unbent, [-rate, rate], [-rate, rate]);
        newton.solve(machine, change);
        if newton.space.norm(change, &newton.weights).is_finite() {
            self.times.count = self.times.count.min(self.control.order + 2).min(POINTS - 1);
            for (past, time) in
                self.history.values.iter_mut().zip(self.times.at).take(self.times.count).skip(1)
            {
                let since = time - now;
                newton.space.add(past, change, [0.5 * rate * since * since, since]);
            }
        }
    }
}
