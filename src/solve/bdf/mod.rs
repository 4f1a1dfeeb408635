//! Backward differentiation formulas of orders 1 to 5, for index-1 systems `M y' = f(t, y)`.
//!
//! A step predicts, corrects, tests the error, and chooses the next order and size. Nothing in it
//! allocates.

mod control;
mod history;

use std::ops::Range;

use super::failure::{Cause, Fault};
use super::linear::Matrix;
use super::machine::{Machine, Ramp};
use super::newton::{Newton, Part};
use super::space::{add_squares, lanes, worst};
use crate::jit::{Vector, end_of_vector, zeros};
use control::{Control, Formula, estimate_factor, tune};
use history::{History, Times};

const MOST_ORDER: usize = 5;
const MOST_ITERATIONS: usize = 4;
/// Newton's method stops when what is left of its error is this part of the tolerance.
const NEWTON_TOLERANCE: f64 = 0.33;
/// The most tries at one step.
const MOST_TRIES: usize = 60;

/// The factorisation that is in use.
#[derive(Clone, Copy)]
struct Factors {
    rate: f64,
    /// The steps that it has served.
    age: usize,
    /// The factor by which each iteration last shrank the error.
    contraction: f64,
}

pub struct Bdf {
    pub newton: Newton,
    history: History,
    times: Times,
    control: Control,
    /// The degree of the polynomial that the last step ended with.
    degree: usize,
    factors: Option<Factors>,
    /// The contraction seen when a Jacobian was fresh, for each unit of the first correction.
    curvature: f64,
    slope: Vector,
    /// The predictor less the iterate.
    excess: Vector,
    change: Vector,
}

impl Bdf {
    pub fn new(newton: Newton) -> Self {
        let vector = || zeros(newton.space.length);
        let (history, slope, excess, change) =
            (History::new(newton.space.length), vector(), vector(), vector());
        Self {
            newton,
            history,
            times: Times::default(),
            control: Control::start(0.0),
            degree: 0,
            factors: None,
            curvature: f64::INFINITY,
            slope,
            excess,
            change,
        }
    }

    pub fn clock(&self) -> f64 {
        self.times.at[0]
    }

    pub fn state(&self) -> &[f64] {
        &self.history.values[0]
    }

    /// Goes to the model's initial values, which may not satisfy its algebraic equations yet.
    pub fn initialise(&mut self, machine: &mut Machine) {
        self.history
            .values
            .iter_mut()
            .chain([&mut self.excess, &mut self.change])
            .for_each(|vector| vector.fill(0.0));
        self.newton.initialise(machine, &mut self.history.values[0]);
        self.forget(0.0);
    }

    fn forget(&mut self, clock: f64) {
        self.times = Times::default();
        self.times.push(clock);
        (self.degree, self.factors, self.curvature) = (0, None, f64::INFINITY);
    }

    /// Sets the clock to 0 and solves the algebraic equations. If it cannot, the state is unchanged.
    pub fn restart(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        self.forget(0.0);
        machine.set_clock(0.0);
        let [latest, settled, ..] = &mut self.history.values;
        settled.copy_from_slice(latest);
        self.newton.settle(machine, settled)?;
        std::mem::swap(latest, settled);
        Ok(())
    }

    /// Goes back to a time within the last step. Only a restart can follow.
    pub fn rewind(&mut self, clock: f64) {
        let mut state = std::mem::replace(&mut self.change, zeros(0));
        self.interpolate(clock, std::slice::from_ref(&(0..state.len())), &mut state);
        self.change = std::mem::replace(&mut self.history.values[0], state);
        self.forget(clock);
    }

    /// The solution at a time within the last step, in `ranges` only.
    pub fn interpolate(&self, clock: f64, ranges: &[Range<usize>], result: &mut [f64]) {
        self.history.interpolate(
            self.degree,
            self.times.interpolation(self.degree, clock)[0],
            ranges,
            result,
        );
    }

    /// Chooses the first step, and makes up a point before the start that gives the right slope.
    fn begin(&mut self, machine: &mut Machine, stop: f64) {
        let (newton, now) = (&mut self.newton, self.times.at[0]);
        let [y, before, trial, ..] = &mut self.history.values;
        machine.set_clock(now);
        newton.residual(machine, y, &mut self.slope);
        let speed = {
            self.excess.copy_from_slice(&self.slope);
            newton.space.mix(&mut self.excess, y, [1.0, 0.0], [0.0, 0.0]);
            newton.space.norm(&self.excess, &newton.weights)
        };
        // A probe along the states' slopes shows the other unknowns' slopes, and the curvature.
        let probe = (1e-3 * (stop - now)).min(1.0 / speed);
        trial.copy_from_slice(y);
        newton.space.mix(trial, &self.slope, [1.0, probe], [1.0, 0.0]);
        machine.set_clock(now + probe);
        newton.residual(machine, trial, &mut self.change);
        newton.space.mix(&mut self.change, &self.slope, [1.0, -1.0], [1.0, -1.0]);
        self.excess.copy_from_slice(&self.change);
        newton.space.mix(&mut self.excess, y, [1.0 / probe, 0.0], [0.0, 0.0]);
        let curvature = newton.space.norm(&self.excess, &newton.weights);
        let drift = newton.algebraic_correction(machine, &mut self.change);
        let size = (0.5 / curvature).sqrt().min(100.0 * probe).min(100.0 * probe / drift);
        let size = if size > 0.0 { size } else { probe };

        before.copy_from_slice(y);
        newton.space.mix(before, &self.slope, [1.0, -size], [1.0, 0.0]);
        newton.space.mix(
            before,
            &self.change,
            [1.0, 0.0],
            [1.0, if drift.is_finite() { size / probe } else { 0.0 }],
        );
        self.change.fill(0.0);
        (self.times.at[1], self.times.count, self.control) = (now - size, 2, Control::start(size));
    }

    /// Takes up new slopes of the inputs, at a corner, without losing the history.
    ///
    /// The past is redrawn as if the new slopes had always held: an algebraic unknown's by a kink,
    /// and a state's by a jump in its curvature. The error test judges how well that worked.
    pub fn bend(&mut self, machine: &mut Machine, old: &[Ramp]) {
        let Some(Factors { rate, .. }) = self.factors else { return };
        let (now, reach) = (self.clock(), 1.0 / rate);
        let (newton, y) = (&mut self.newton, &self.history.values[0]);
        machine.set_clock(now + reach);
        newton.residual(machine, y, &mut self.change);
        machine.set_clock_with(now + reach, old);
        newton.residual(machine, y, &mut self.excess);
        newton.space.mix(&mut self.change, &self.excess, [-rate, rate], [-rate, rate]);
        newton.solve(machine, &mut self.change);
        if newton.space.norm(&self.change, &newton.weights).is_finite() {
            self.times.count =
                self.times.count.min(self.control.order + 2).min(history::POINTS - 1);
            for (past, time) in
                self.history.values.iter_mut().zip(self.times.at).take(self.times.count).skip(1)
            {
                let since = time - now;
                newton.space.mix(
                    past,
                    &self.change,
                    [1.0, 0.5 * rate * since * since],
                    [1.0, since],
                );
            }
        }
    }

    /// Takes one step, which ends at `stop` at the latest.
    pub fn step(&mut self, machine: &mut Machine, stop: f64) -> Result<(), Fault> {
        if self.times.count == 1 {
            self.begin(machine, stop);
        }
        let (now, mut failures, mut cause) = (self.clock(), 0, Cause::ErrorTest);
        for tries in 0..MOST_TRIES {
            let (order, end) = (self.control.order, self.end_of_step(stop));
            let formula = Formula::new(&self.times, order, end);
            if tries > 0 && end - now <= 4.0 * f64::EPSILON * now.abs() {
                break;
            }
            machine.set_clock(end);
            let weights = self.times.interpolation(order, end);
            self.history.predict(
                &mut self.newton.space,
                order,
                weights,
                [&mut self.slope, &mut self.newton.weights],
            );
            match self.correct(machine, formula.rate) {
                Ok(correction) if formula.error_factor * correction <= 1.0 => {
                    self.accept(end, formula.estimate_factor * correction, tries == 0);
                    machine.work.steps += 1;
                    return Ok(());
                }
                Ok(correction) => {
                    (failures, cause) = (failures + 1, Cause::ErrorTest);
                    self.control.reject(end - now, formula.error_factor * correction, failures);
                }
                Err(why) => {
                    cause = why;
                    if self.factors.take().is_none_or(|factors| factors.age == 0) {
                        self.control.diverged(end - now);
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
        match ((stop - now) / size - 0.01).ceil() {
            ..=1.0 => stop,
            steps @ ..=4.0 => now + (stop - now) / steps,
            _ => now + size,
        }
    }

    /// Newton's method from the predictor. Returns the size of the whole correction.
    fn correct(&mut self, machine: &mut Machine, rate: f64) -> Result<f64, Cause> {
        let (newton, y) = (&mut self.newton, self.history.next());
        let serves = |old: &Factors| {
            (rate / old.rate - 1.0).abs() < tune("RATE", 0.2)
                && old.contraction < tune("SLOW", 0.25)
        };
        let mut factors = match self.factors.filter(serves) {
            Some(old) => {
                newton.residual(machine, y, &mut self.excess);
                Factors { age: old.age + 1, ..old }
            }
            None => {
                self.factors = None;
                if !newton.linearise(machine, y, &mut self.excess, Matrix::Step { rate }) {
                    return Err(Cause::Singular);
                }
                Factors { rate, age: 0, contraction: 0.0 }
            }
        };
        self.factors = Some(factors);
        // With old factors this scaling is exact for slow modes, so what is conserved stays conserved.
        let scale = factors.rate / rate;

        let slope = &self.slope;
        newton.space.pass(
            [&mut self.excess],
            #[inline(always)]
            |part, [residual], _| {
                for (i, slope) in part.of(slope).iter().enumerate() {
                    let (f, mass) = (residual[i], part.masses[i]);
                    residual[i] = lanes(
                        #[inline(always)]
                        |l| if mass[l] == 1.0 { scale * (f[l] - slope[l]) } else { f[l] },
                    );
                    end_of_vector();
                }
            },
        );
        newton.solve(machine, &mut self.excess);
        let (excess, weights) = (&self.excess, &newton.weights);
        let [first, ..] = newton.space.pass(
            [y],
            #[inline(always)]
            |part, [y], [sum, ..]| {
                let (mut squares, weights) = (*sum, part.of(weights));
                for (i, excess) in part.of(excess).iter().enumerate() {
                    let (old, excess) = (y[i], *excess);
                    add_squares(part.fma, &mut squares, &excess, &weights[i]);
                    y[i] = lanes(
                        #[inline(always)]
                        |l| old[l] - excess[l],
                    );
                    end_of_vector();
                }
                *sum = squares;
            },
        );

        // Until a second iteration measures it, the contraction is taken to grow with the factors' age.
        let mut contraction = match factors.age {
            0 => self.curvature * first,
            _ => factors.contraction * tune("AGE", 1.2) + tune("AGE0", 0.01),
        };
        factors.contraction = contraction.min(if factors.age == 0 { 0.1 } else { 1.0 });
        contraction = (contraction + (scale - 1.0).abs()).min(0.95);
        let (mut last, mut whole) = (first, first);
        for iteration in 1.. {
            if !last.is_finite() {
                return Err(Cause::NotANumber);
            }
            if last * contraction <= NEWTON_TOLERANCE * (1.0 - contraction) {
                break;
            }
            if iteration == MOST_ITERATIONS || (iteration > 1 && contraction > 0.9) {
                return Err(Cause::Diverged);
            }
            newton.residual(machine, y, &mut self.change);
            let excess = &self.excess;
            newton.space.pass(
                [&mut self.change],
                #[inline(always)]
                |part, [residual], _| {
                    let excess = part.of(excess);
                    for (i, slope) in part.of(slope).iter().enumerate() {
                        let (f, mass, excess) = (residual[i], part.masses[i], excess[i]);
                        residual[i] = lanes(
                            #[inline(always)]
                            |l| {
                                if mass[l] == 1.0 {
                                    scale * part.fma.of(rate, excess[l], f[l] - slope[l])
                                } else {
                                    f[l]
                                }
                            },
                        );
                        end_of_vector();
                    }
                },
            );
            newton.solve(machine, &mut self.change);
            let (change, weights) = (&self.change, &newton.weights);
            let [size, total, _] = newton.space.pass(
                [y, &mut self.excess],
                #[inline(always)]
                |part, [y, excess], [size, total, _]| {
                    let (mut squares, weights) = ([*size; 2], part.of(weights));
                    for (i, change) in part.of(change).iter().enumerate() {
                        let (old, before, change, weights) = (y[i], excess[i], *change, weights[i]);
                        let after = lanes(
                            #[inline(always)]
                            |l| before[l] + change[l],
                        );
                        add_squares(part.fma, &mut squares[0], &change, &weights);
                        add_squares(part.fma, &mut squares[1], &after, &weights);
                        (y[i], excess[i]) = (
                            lanes(
                                #[inline(always)]
                                |l| old[l] - change[l],
                            ),
                            after,
                        );
                        end_of_vector();
                    }
                    [*size, *total] = squares;
                },
            );
            (contraction, last, whole) = ((size / last).min(0.95), size, total);
            factors.contraction = contraction;
            if factors.age == 0 && iteration == 1 {
                self.curvature = contraction / first;
            }
        }
        if factors.age == 0 && last == first {
            self.curvature = self.curvature * tune("CURV", 2.0) + 1e-4;
        }
        self.factors = Some(factors);
        Ok(whole)
    }

    fn accept(&mut self, end: f64, estimate: f64, may_grow: bool) {
        let (order, size) = (self.control.order, end - self.clock());
        self.history.accept();
        self.times.push(end);
        self.degree = order;
        let others = self.control.reconsiders().then(|| {
            let has_above = order < MOST_ORDER && self.times.count > order + 2;
            let degree = if has_above { order + 2 } else { order };
            let weights = [order, degree].map(|degree| {
                self.times.divided_difference(degree).map(|w| w * estimate_factor(degree - 1, size))
            });
            let [below, above] =
                self.history.measure(&mut self.newton.space, degree, weights, &self.newton.weights);
            [(order > 1).then_some(below), has_above.then_some(above)]
        });
        self.control.accept(size, estimate, others, may_grow);
    }

    /// Says what went wrong at the last point that was tried.
    pub fn fault(&mut self, machine: &mut Machine, cause: Cause) -> Fault {
        let (order, end) = (self.control.order, self.clock() + self.control.size);
        let weights = self.times.interpolation(order, end);
        let tried = self.history.next().to_vec();
        self.history.predict(
            &mut self.newton.space,
            order,
            weights,
            [&mut self.slope, &mut self.newton.weights],
        );
        for y in [self.history.next(), &tried[..]]
            .into_iter()
            .filter(|y| y.iter().all(|value| value.is_finite()))
        {
            self.newton.residual(machine, y, &mut self.change);
            if let Some(index) = self.change.iter().position(|value| !value.is_finite()) {
                return Fault::new(Cause::NotANumber, Part::Dynamic, index, y);
            }
        }
        let cause = if cause == Cause::NotANumber { Cause::Diverged } else { cause };
        Fault::new(cause, Part::Dynamic, worst(&self.excess, &self.newton.weights), self.state())
    }
}
