//! What is tried when no step succeeds from a point, and what is said if none of it helps.

use super::Bdf;
use crate::solve::bdf::corrector::Corrector;
use crate::solve::bdf::times::Times;
use crate::solve::bdf::tuning::{MOST_RETRACING_STEPS, REPAIRABLE, RETRACED_STEPS};
use crate::solve::failure::{Cause, Fault};
use crate::solve::machine::Machine;
use crate::solve::part::Part;
use crate::solve::space::worst;

impl Bdf {
    /// Takes the step after all, or else returns the fault.
    pub(super) fn recover(
        &mut self,
        machine: &mut Machine,
        stop: f64,
        fault: Fault,
    ) -> Result<(), Fault> {
        let (now, earlier) = (self.clock(), self.earlier_point());
        if self.repair(machine) && self.try_steps(machine, stop).is_ok() {
            return Ok(());
        }
        let latest = self.history.values[0].to_vec();
        if earlier.is_some_and(|point| self.retrace(machine, point, now, stop).is_ok()) {
            return Ok(());
        }
        // The caller goes on to ask why, at the point that it knows.
        if self.clock() != now || self.history.values[0][..] != latest {
            self.history.values[0].copy_from_slice(&latest);
            self.forget(now);
        }
        Err(fault)
    }

    /// The time and the values a few steps ago, if the inputs have kept their course since.
    fn earlier_point(&self) -> Option<(f64, Vec<f64>)> {
        let back = self.straight.min(RETRACED_STEPS).min(self.times.count - 1);
        (back > 0 && !self.corrector.newton.space.is_strict())
            .then(|| (self.times.at[back], self.history.values[back].to_vec()))
    }

    /// Errors that a loose tolerance allows may lead to where the equations have no solution. This takes
    /// the way to `now` again with a tight one, which holds until the next restart, and then one step more.
    fn retrace(
        &mut self,
        machine: &mut Machine,
        (time, values): (f64, Vec<f64>),
        now: f64,
        stop: f64,
    ) -> Result<(), Fault> {
        self.history.values[0].copy_from_slice(&values);
        self.space().set_strict(true);
        self.settle(machine, time)?;
        for _ in 0..MOST_RETRACING_STEPS {
            if self.clock() >= now {
                return self.try_steps(machine, stop);
            }
            self.try_steps(machine, now)?;
        }
        Err(self.fault(machine, Cause::Stalled))
    }

    /// A step that trusted the forecast of Newton's contraction may have ended off the algebraic
    /// equations. Every later step then has that error, however short. Returns whether it was so.
    fn repair(&mut self, machine: &mut Machine) -> bool {
        let has_moved = self.redo_with_care(machine);
        if self.settle(machine, self.clock()).is_err() {
            return false;
        }
        let [settled, before, ..] = &mut self.history.values;
        let Corrector { newton, change, .. } = &mut self.corrector;
        change.copy_from_slice(&settled[..self.length]);
        newton.space.add(change, before, [-1.0; 2]);
        let moved = newton.space.norm(change, &newton.weights);
        let is_repaired = REPAIRABLE.contains(&moved) || has_moved && moved < REPAIRABLE.end;
        if !is_repaired {
            std::mem::swap(settled, before);
        }
        is_repaired
    }

    /// Solves the last step's own equations to the end. Where an unknown is very sensitive to the
    /// states, that moves them a little in place of moving it far. Returns whether it changed anything.
    fn redo_with_care(&mut self, machine: &mut Machine) -> bool {
        let (times, taken) = (self.times, self.state().to_vec());
        if self.degree == 0 || times.count < self.degree + 2 {
            return false;
        }
        self.times = Times::default();
        times.at[1..times.count].iter().rev().for_each(|&time| self.times.push(time));
        self.history.values.rotate_left(1);
        self.control.order = self.degree;
        let formula = self.predict(times.at[0]);
        machine.set_clock(times.at[0]);
        let outcome = self.corrector.correct_with_care(machine, self.history.next(), formula.rate);
        self.history.accept();
        self.times = times;

        let (Corrector { newton, change, .. }, latest) =
            (&mut self.corrector, &mut self.history.values[0]);
        change.copy_from_slice(&taken);
        newton.space.mix(change, latest, [1.0, -1.0], [0.0, 0.0]);
        let is_redone =
            outcome.is_ok() && REPAIRABLE.contains(&newton.space.norm(change, &newton.weights));
        if !is_redone {
            latest[..taken.len()].copy_from_slice(&taken);
        }
        is_redone
    }

    /// Says what went wrong at the last point that was tried.
    pub fn fault(&mut self, machine: &mut Machine, cause: Cause) -> Fault {
        let tried = self.history.next()[..self.length].to_vec();
        self.predict(self.clock() + self.control.size);
        let mut iterates = vec![self.history.next()[..self.length].to_vec(), tried];
        if cause != Cause::ErrorTest {
            // The steps may have crept up to the edge of a function's domain, without passing it.
            self.predict(self.clock() * (1.0 + 1e-9));
            iterates.push(self.history.next()[..self.length].to_vec());
        }
        let Corrector { newton, excess, change, .. } = &mut self.corrector;
        for y in iterates.iter().filter(|y| y.iter().all(|value| value.is_finite())) {
            newton.residual(machine, y, change);
            if let Some(index) = change.iter().position(|value| !value.is_finite()) {
                return Fault::new(Cause::NotANumber, Part::Dynamic, index, y);
            }
        }
        let cause = if cause == Cause::NotANumber { Cause::Diverged } else { cause };
        Fault::new(cause, Part::Dynamic, worst(excess, &newton.weights), self.state())
    }
}
