//! The phases of a step.

use std::ops::Range;

use super::control::{Controller, Formula, estimate_factor, is_easy};
use super::corrector::Corrector;
use super::history::History;
use super::start;
use super::times::Times;
use super::tuning::{
    CARELESS_TRIES, EQUAL_STEPS, MOST_ORDER, MOST_TRIES, REPAIRABLE, SENSITIVITY_ALLOWANCE, STRETCH,
};
use crate::solve::failure::{Cause, Fault};
use crate::solve::machine::{Machine, Ramp};
use crate::solve::newton::Newton;
use crate::solve::part::Part;
use crate::solve::space::{Space, Tolerances, add_squares, pass, worst};

/// The size of a step's correction in one copy of the unknowns, where 1 is that copy's tolerance.
#[derive(Clone, Copy)]
struct Correction {
    size: f64,
    copy: usize,
    /// What the copy's norms are multiplied by.
    scale: f64,
}

/// What can be interpolated.
#[derive(Clone, Copy)]
pub enum Curve {
    /// Copy 0 is the unknowns, and each further one their derivatives along a direction.
    Value(usize),
    /// The unknowns' derivatives in time.
    Slope,
}

pub struct Bdf {
    corrector: Corrector,
    history: History,
    times: Times,
    control: Controller,
    /// The degree of the polynomial that the last step ended with.
    degree: usize,
    length: usize,
    copies: usize,
    pub longest_step: f64,
}

impl Bdf {
    pub fn new(newton: Newton) -> Self {
        let length = newton.space.length;
        let copies = 1 + newton.forcings.len() / length.max(1);
        let (history, corrector) = (History::new(length, copies), Corrector::new(newton));
        Self {
            corrector,
            history,
            times: Times::default(),
            control: Controller::start(0.0),
            degree: 0,
            length,
            copies,
            longest_step: f64::INFINITY,
        }
    }

    /// Goes to the model's initial values, which may not satisfy its algebraic equations yet.
    pub fn initialise(&mut self, machine: &mut Machine) {
        let Corrector { newton, excess, change, slopes, .. } = &mut self.corrector;
        self.history
            .values
            .iter_mut()
            .chain([excess, change, slopes])
            .for_each(|vector| vector.fill(0.0));
        newton.initialise(machine, &mut self.history.values[0]);
        self.forget(0.0);
        self.corrector.forget();
    }

    fn forget(&mut self, clock: f64) {
        (self.times, self.degree) = (Times::default(), 0);
        self.times.push(clock);
        self.corrector.factors = None;
    }

    /// Takes these as the unknowns and their sensitivities. Only a restart can follow.
    pub fn replace(&mut self, values: &[f64]) {
        self.history.values[0].copy_from_slice(values);
        (self.times, self.degree) = (Times::default(), 0);
        self.times.push(0.0);
    }

    /// Sets the clock and solves the algebraic equations. If it cannot, the state is unchanged.
    pub fn restart(&mut self, machine: &mut Machine, clock: f64) -> Result<(), Fault> {
        self.forget(clock);
        machine.set_clock(clock);
        let [latest, settled, ..] = &mut self.history.values;
        settled.copy_from_slice(latest);
        let Corrector { newton, damped, .. } = &mut self.corrector;
        damped.settle(newton, machine, settled)?;
        std::mem::swap(latest, settled);
        self.corrector.inherit_jacobian();
        Ok(())
    }

    /// Takes up new slopes of the inputs, without losing the history.
    pub fn cross_breakpoint(&mut self, machine: &mut Machine, old: &mut Vec<Ramp>) {
        if self.degree == 0 {
            // The first step has yet to be sized, and will see the new slopes then.
            return;
        }
        let Self { corrector, history, times, control, .. } = self;
        start::redraw_past(corrector, history, times, control.order, machine, old);
    }

    pub fn space(&mut self) -> &mut Space {
        &mut self.corrector.newton.space
    }

    pub fn clock(&self) -> f64 {
        self.times.at[0]
    }

    pub fn state(&self) -> &[f64] {
        &self.history.values[0][..self.length]
    }

    /// At a time within the last step, in `ranges` only.
    pub fn interpolate(
        &self,
        curve: Curve,
        clock: f64,
        ranges: &[Range<usize>],
        result: &mut [f64],
    ) {
        // Before the first step, the point that is made up gives the slope.
        let degree =
            self.degree.max(usize::from(matches!(curve, Curve::Slope) && self.times.count > 1));
        let (copy, weights) = match curve {
            Curve::Value(copy) => (copy, self.times.interpolation(degree, clock)[0]),
            Curve::Slope => (0, self.times.interpolation(degree, clock)[1]),
        };
        self.history.interpolate(copy, degree, weights, ranges, result);
    }

    /// The size that the next step towards `stop` will be tried with.
    pub fn next_size(&mut self, machine: &mut Machine, stop: f64) -> f64 {
        if self.times.count == 1 {
            let Self { corrector, history, times, .. } = self;
            self.control =
                Controller::start(start::first_step(corrector, history, times, machine, stop));
        }
        self.control.size = self.control.size.min(self.longest_step);
        self.control.size
    }

    /// Has the first step after a start sized again, since it must end sooner than was thought.
    pub fn resize_first(&mut self) {
        if self.degree == 0 {
            let now = self.clock();
            self.times = Times::default();
            self.times.push(now);
        }
    }

    /// Takes one step, which ends at `stop` at the latest.
    pub fn step(&mut self, machine: &mut Machine, stop: f64) -> Result<(), Fault> {
        match self.try_steps(machine, stop) {
            Err(fault) if self.repair(machine) => self.try_steps(machine, stop).map_err(|_| fault),
            outcome => outcome,
        }
    }

    /// A step that trusted the forecast of Newton's contraction may have ended off the algebraic
    /// equations. Every later step then has that error, however short. Returns whether it was so.
    fn repair(&mut self, machine: &mut Machine) -> bool {
        let has_moved = self.redo_with_care(machine);
        if self.restart(machine, self.clock()).is_err() {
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

    fn try_steps(&mut self, machine: &mut Machine, stop: f64) -> Result<(), Fault> {
        self.next_size(machine, stop);
        let (now, mut failures, mut cause) = (self.clock(), 0, Cause::ErrorTest);
        let mut divergences = 0;
        for tries in 0..MOST_TRIES {
            let end = self.end_of_step(stop);
            if tries > 0 && end - now <= 4.0 * f64::EPSILON * now.abs() {
                break;
            }
            let formula = self.predict(end);
            machine.set_clock(end);
            let correct = if divergences < CARELESS_TRIES {
                Corrector::correct
            } else {
                Corrector::correct_with_care
            };
            let outcome = correct(&mut self.corrector, machine, self.history.next(), formula.rate);
            let passes = |correction: &Correction| formula.error_factor * correction.size <= 1.0;
            let outcome =
                outcome.and_then(|size| match (Correction { size, copy: 0, scale: 1.0 }) {
                    own if passes(&own) && self.copies > 1 => {
                        self.differentiate(machine, &formula, own)
                    }
                    own => Ok(own),
                });
            match outcome {
                Ok(correction) if passes(&correction) => {
                    let estimate = formula.estimate_factor * correction.size;
                    // A Jacobian that has become far too stiff shrinks every correction to nothing,
                    // and only a new one shows that. Easy steps are long enough for it to matter.
                    if end < stop && is_easy(self.control.order, estimate) {
                        self.corrector.retire_soon();
                    }
                    self.accept(end, estimate, correction, tries == 0);
                    machine.work.steps += 1;
                    return Ok(());
                }
                Ok(Correction { size, .. }) => {
                    (failures, cause) = (failures + 1, Cause::ErrorTest);
                    self.control.reject(end - now, formula.error_factor * size, failures);
                }
                Err(why) => {
                    cause = why;
                    // Old factors get a second chance at the same size, as new ones.
                    if self.corrector.factors.take().is_none_or(|factors| factors.age == 0) {
                        self.control.diverged(end - now);
                        divergences += usize::from(why == Cause::Diverged);
                    }
                }
            }
            machine.work.rejected_steps += 1;
        }
        Err(self.fault(machine, cause))
    }

    /// Near a stop, the way there is cut into equal steps.
    fn end_of_step(&self, stop: f64) -> f64 {
        let (now, size) = (self.clock(), self.control.size);
        match ((stop - now) / size - STRETCH).ceil() {
            ..=1.0 => stop,
            steps @ ..=EQUAL_STEPS => now + (stop - now) / steps,
            _ => (now + size).max(now.next_up()),
        }
    }

    fn predict(&mut self, end: f64) -> Formula {
        let Corrector { newton, slopes, .. } = &mut self.corrector;
        let formula = Formula::new(&self.times, self.control.order, end);
        self.history.predict(&mut newton.space, &formula, [slopes, &mut newton.weights]);
        formula
    }

    /// The step's formula is linear in the sensitivities. With the Jacobian at the new point each takes
    /// one solve, and of the equations only their derivatives by the parameters. Returns the largest
    /// correction among them and the unknowns' own.
    fn differentiate(
        &mut self,
        machine: &mut Machine,
        formula: &Formula,
        mut largest: Correction,
    ) -> Result<Correction, Cause> {
        self.corrector.refresh(machine, self.history.next(), formula.rate)?;
        let Corrector { newton, change: predicted, .. } = &mut self.corrector;
        newton.differentiate(machine, self.history.next());
        for copy in 1..self.copies {
            let forcing = &newton.forcings[(copy - 1) * self.length..];
            let own = self.history.right_side(&mut newton.space, copy, formula, forcing, predicted);
            newton.solve(machine, own);
            let reads = [&*own, predicted, &newton.weights];
            let [miss, size] = pass!(
                newton.space,
                reads,
                [],
                |place, [own, predicted, weight], [], [miss, size]| {
                    add_squares(miss, own - predicted, place.mass * weight);
                    add_squares(size, own, place.mass * weight);
                }
            );
            let Tolerances { relative, absolute } = newton.space.tolerances;
            let scale = 1.0 / (SENSITIVITY_ALLOWANCE * (1.0 + relative.max(absolute) * size));
            if scale * miss > largest.size {
                largest = Correction { size: scale * miss, copy, scale };
            }
        }
        Ok(largest)
    }

    fn accept(&mut self, end: f64, estimate: f64, largest: Correction, may_grow: bool) {
        let (order, size) = (self.control.order, end - self.clock());
        self.history.accept();
        self.times.push(end);
        self.degree = order;
        let others = self.control.reconsiders().then(|| {
            let has_above = order < MOST_ORDER && self.times.count > order + 2;
            let degree = if has_above { order + 2 } else { order };
            let scaled = |degree: usize| {
                let factor = estimate_factor(degree - 1, size);
                self.times.differences[degree].map(|weight| weight * factor)
            };
            let newton = &mut self.corrector.newton;
            let (space, weights) = (&mut newton.space, [order, degree].map(scaled));
            let mut measure =
                |copy| self.history.measure(space, copy, degree, weights, &newton.weights);
            let [mut below, mut above] = measure(0);
            if largest.copy > 0 {
                let theirs = measure(largest.copy).map(|norm| largest.scale * norm);
                (below, above) = (below.max(theirs[0]), above.max(theirs[1]));
            }
            [(order > 1).then_some(below), has_above.then_some(above)]
        });
        self.control.accept(size, estimate, others, may_grow);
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
