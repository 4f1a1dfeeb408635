//! The phases of a step.

mod recovery;

use std::ops::Range;

use super::control::{Controller, Formula, estimate_factor, is_easy};
use super::corners::Corners;
use super::corrector::Corrector;
use super::history::History;
use super::start;
use super::times::Times;
use super::tuning::{
    CARELESS_TRIES, EQUAL_STEPS, MOST_ORDER, MOST_TRIES, SENSITIVITY_ALLOWANCE, STRETCH,
};
use crate::solve::failure::{Cause, Fault};
use crate::solve::machine::{Machine, Ramp};
use crate::solve::newton::Newton;
use crate::solve::space::{Space, Tolerances, add_squares, pass};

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
    corners: Corners,
    /// The degree of the polynomial that the last step ended with.
    degree: usize,
    /// The steps since the last start or corner.
    straight: usize,
    /// The end of a step that the quick iteration could not take. The way there is gone with care.
    careful_until: f64,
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
            corners: Corners::default(),
            degree: 0,
            straight: 0,
            careful_until: f64::NEG_INFINITY,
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
        (self.times, self.degree, self.straight) = (Times::default(), 0, 0);
        self.times.push(clock);
        self.careful_until = f64::NEG_INFINITY;
        (self.corrector.factors, self.corners) = (None, Corners::default());
    }

    /// Takes these as the unknowns and their sensitivities. Only a restart can follow.
    pub fn replace(&mut self, values: &[f64]) {
        self.history.values[0].copy_from_slice(values);
        (self.times, self.degree) = (Times::default(), 0);
        self.times.push(0.0);
    }

    /// Sets the clock and solves the algebraic equations. If it cannot, the state is unchanged.
    pub fn restart(&mut self, machine: &mut Machine, clock: f64) -> Result<(), Fault> {
        self.space().set_strict(false);
        self.settle(machine, clock)
    }

    fn settle(&mut self, machine: &mut Machine, clock: f64) -> Result<(), Fault> {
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
        self.straight = 0;
        let Self { corrector, history, times, control, corners, .. } = self;
        // The past is redrawn by the response within one step, so it needs that step's factors.
        if let Some(rate) = control.shorten(corners.turn(old, &machine.inputs)) {
            machine.set_clock(times.at[0]);
            corrector.prepare(machine, &history.values[0], rate);
        }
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
        self.try_steps(machine, stop).or_else(|fault| self.recover(machine, stop, fault))
    }

    fn try_steps(&mut self, machine: &mut Machine, stop: f64) -> Result<(), Fault> {
        self.next_size(machine, stop);
        let (now, mut failures, mut cause) = (self.clock(), 0, Cause::ErrorTest);
        let (mut divergences, goal) = (0, self.end_of_step(stop));
        for tries in 0..MOST_TRIES {
            let end = self.end_of_step(stop);
            if tries > 0 && end - now <= 4.0 * f64::EPSILON * now.abs() {
                break;
            }
            let formula = self.predict(end);
            machine.set_clock(end);
            if divergences == CARELESS_TRIES {
                self.careful_until = self.careful_until.max(goal);
            }
            let correct = if now < self.careful_until {
                Corrector::correct_with_care
            } else {
                Corrector::correct
            };
            let outcome = correct(&mut self.corrector, machine, self.history.next(), formula.rate);
            if let Ok(size) = outcome {
                self.corners.learn(end - now, formula.error_factor * size);
            }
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
        (self.degree, self.straight) = (order, self.straight + 1);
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
}
