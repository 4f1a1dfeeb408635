//! Newton's method for one step, with factors that serve for as long as they converge well.

use super::contraction::{Forecast, is_converged};
use super::tuning::corrector::*;
use crate::jit::{Vector, zeros};
use crate::parallel::{Isa, Wide};
use crate::solve::damped::{Damped, Problem};
use crate::solve::failure::Cause;
use crate::solve::linear::Matrix;
use crate::solve::machine::Machine;
use crate::solve::newton::Newton;
use crate::solve::space::{Place, Tolerances, add_squares, pass};
use crate::solve::stiffness::Trust;

/// The factorisation that is in use.
#[derive(Clone, Copy)]
pub struct Factors {
    pub rate: f64,
    /// The steps that its Jacobian has served.
    pub age: usize,
    /// Those that it may serve.
    life: usize,
    /// The factor by which each iteration shrinks the error.
    contraction: f64,
    /// The iterations after the first, over all those steps.
    wasted: usize,
    /// Whether the Jacobian is that of a start.
    from_start: bool,
}

impl Factors {
    fn suits(&self, rate: f64) -> bool {
        (rate / self.rate - 1.0).abs() < MOST_MISMATCH
    }

    fn has_sound_jacobian(&self) -> bool {
        self.age < self.life && self.contraction < MOST_CONTRACTION && self.wasted < MOST_WASTED
    }
}

pub struct Corrector {
    pub newton: Newton,
    pub damped: Damped,
    pub factors: Option<Factors>,
    forecast: Forecast,
    /// The slope of the predictor.
    pub slopes: Vector,
    /// The predictor less the iterate.
    pub excess: Vector,
    pub change: Vector,
}

/// The right side for a correction, from the equations' values and the slope at the iterate.
///
/// `scale` is the factors' rate over the step's. With it old factors are still exact for slow modes,
/// so what is conserved stays conserved.
#[inline(always)]
fn defect<I: Isa>(
    &Place { isa, mass, .. }: &Place<I>,
    scale: f64,
    value: Wide<I>,
    slope: Wide<I>,
) -> Wide<I> {
    isa.splat(1.0).plus(mass, isa.splat(scale - 1.0)) * value.less(mass, slope)
}

impl Corrector {
    pub fn new(newton: Newton) -> Self {
        let length = newton.space.length;

        Self {
            newton,
            damped: Damped::new(length),
            factors: None,
            forecast: Forecast::UNKNOWN,
            slopes: zeros(length),
            excess: zeros(length),
            change: zeros(length),
        }
    }

    pub fn forget(&mut self) {
        (self.factors, self.forecast) = (None, Forecast::UNKNOWN);
    }

    /// Goes on with the Jacobian that a start has left. It has no factors for any rate yet.
    pub fn inherit_jacobian(&mut self) {
        self.factors = Some(Factors {
            rate: f64::NAN,
            age: 0,
            life: usize::MAX,
            contraction: 0.0,
            wasted: 0,
            from_start: true,
        });
    }

    /// Has the next step make new factors.
    fn retire(&mut self) {
        self.factors.iter_mut().for_each(|factors| factors.wasted = MOST_WASTED);
    }

    pub fn retire_soon(&mut self) {
        self.factors.iter_mut().for_each(|factors| factors.life = factors.life.min(EASY_LIFE));
    }

    /// Leaves the equations' values in `excess`. Also returns whether the factors are new.
    fn evaluate(
        &mut self,
        machine: &mut Machine,
        y: &[f64],
        rate: f64,
    ) -> Result<(Factors, bool), Cause> {
        let matrix = Matrix::Step { rate };
        let sound = self.factors.take().filter(Factors::has_sound_jacobian);
        let Some(old) = sound.filter(|old| {
            old.suits(rate) || (old.from_start && old.age < YOUNG_JACOBIAN && old.wasted == 0)
        }) else {
            let is_regular = self.newton.linearise(machine, y, &mut self.excess, matrix);
            let fresh = Factors {
                rate,
                age: 0,
                life: usize::MAX,
                contraction: 0.0,
                wasted: 0,
                from_start: false,
            };
            return is_regular.then_some((fresh, true)).ok_or(Cause::Singular);
        };
        self.newton.residual(machine, y, &mut self.excess);
        let contraction = self.forecast.after_step(old.contraction);
        let aged = Factors { age: old.age + 1, contraction, ..old };
        if old.suits(rate) {
            return Ok((aged, false));
        }
        let is_regular = self.newton.factorise(machine, matrix);
        is_regular.then_some((Factors { rate, ..aged }, true)).ok_or(Cause::Singular)
    }

    /// The first iteration, for which `excess` has the equations' values. Returns its size.
    fn begin(&mut self, machine: &mut Machine, y: &mut [f64], scale: f64) -> f64 {
        let Self { newton, slopes, excess, .. } = self;
        let [] = pass!(newton.space, [slopes], [excess], |place, [slope], [value], []| {
            *value = defect(place, scale, *value, slope);
        });
        newton.solve(machine, excess);
        let [size] = pass!(
            newton.space,
            [excess, &newton.weights],
            [y],
            |_, [change, weight], [y], [sum]| {
                *y = *y - change;
                add_squares(sum, change, weight);
            }
        );
        size
    }

    /// A further iteration. Returns its size, and that of the whole correction.
    fn iterate(&mut self, machine: &mut Machine, y: &mut [f64], scale: f64, rate: f64) -> [f64; 2] {
        let Self { newton, slopes, excess, change, .. } = self;
        newton.residual(machine, y, change);
        let [] = pass!(
            newton.space,
            [slopes, excess],
            [change],
            |place, [slope, excess], [value], []| {
                *value = defect(place, scale, *value, slope.less(place.isa.splat(rate), excess));
            }
        );
        newton.solve(machine, change);
        pass!(
            newton.space,
            [change, &newton.weights],
            [y, excess],
            |_, [change, weight], [y, excess], [last, whole]| {
                (*y, *excess) = (*y - change, *excess + change);
                add_squares(last, change, weight);
                add_squares(whole, *excess, weight);
            }
        )
    }

    /// Corrects the predictor in `y`, and returns the size of the whole correction.
    pub fn correct(
        &mut self,
        machine: &mut Machine,
        y: &mut [f64],
        rate: f64,
    ) -> Result<f64, Cause> {
        let before = self.factors;
        let (mut factors, is_new) = self.evaluate(machine, y, rate)?;
        let matrix = Matrix::Step { rate };
        let trust = if is_new { self.newton.trust(matrix) } else { Trust::Full };
        if factors.age == 0 {
            factors.life = self.newton.stiffness.life(before.map(|it| (it.age + 1, it.life)));
        }
        if trust != Trust::Full && !self.damped.probe(&mut self.newton, machine, y, matrix) {
            return self.correct_with_care(machine, y, rate);
        }
        let outcome = self.converge(machine, y, rate, &mut factors);
        self.factors = Some(factors);
        if trust == Trust::Switched {
            self.retire();
        }
        outcome
    }

    /// For where the Jacobian does not hold over a tolerance. It leaves no factors for the next step.
    pub fn correct_with_care(
        &mut self,
        machine: &mut Machine,
        y: &mut [f64],
        rate: f64,
    ) -> Result<f64, Cause> {
        self.factors = None;
        let Self { newton, damped, slopes, excess, .. } = self;
        let y = &mut y[..excess.len()];
        excess.copy_from_slice(y);
        let problem = Problem::Step { rate, predictor: excess, slopes };
        let outcome = damped.solve(newton, machine, y, problem);
        newton.space.add(excess, y, [-1.0; 2]);
        match outcome.map_err(|fault| fault.cause) {
            Ok(()) => Ok(newton.space.norm(excess, &newton.weights)),
            Err(Cause::Inconsistent) => Err(Cause::Diverged),
            Err(cause) => Err(cause),
        }
    }

    fn converge(
        &mut self,
        machine: &mut Machine,
        y: &mut [f64],
        rate: f64,
        factors: &mut Factors,
    ) -> Result<f64, Cause> {
        let scale = factors.rate / rate;
        let first = self.begin(machine, y, scale);
        let expected =
            if factors.age == 0 { self.forecast.when_fresh(first) } else { factors.contraction };
        if !first.is_finite() {
            return Err(Cause::NotANumber);
        }
        if is_converged(first, expected + (scale - 1.0).abs()) {
            if factors.age == 0 {
                factors.contraction = expected.min(MOST_ASSUMED);
                let Tolerances { relative, absolute } = self.newton.space.tolerances;
                self.forecast.inflate(relative.max(absolute));
            }
            return Ok(first);
        }
        let mut last = first;
        for iteration in 1..MOST_ITERATIONS {
            let [size, whole] = self.iterate(machine, y, scale, rate);
            (factors.contraction, last) = (size / last, size);
            factors.wasted += 1;
            if iteration == 1 {
                self.forecast.learn(factors.age, first, factors.contraction);
            }
            match size {
                _ if !size.is_finite() => return Err(Cause::NotANumber),
                _ if is_converged(size, factors.contraction) => return Ok(whole),
                _ if factors.contraction > DIVERGENT => break,
                _ => {}
            }
        }
        Err(Cause::Diverged)
    }

    /// Has factors ready for a step at this rate from `y`, or else none.
    pub fn prepare(&mut self, machine: &mut Machine, y: &[f64], rate: f64) {
        if self.factors.is_some_and(|it| !it.suits(rate)) && self.refresh(machine, y, rate).is_ok()
        {
            self.factors.iter_mut().for_each(|it| (it.age, it.contraction) = (0, 0.0));
        }
    }

    /// Factorises the matrix at the converged `y` itself. The next step goes on with those factors.
    pub fn refresh(&mut self, machine: &mut Machine, y: &[f64], rate: f64) -> Result<(), Cause> {
        let old = self.factors.take();
        if !self.newton.linearise(machine, y, &mut self.change, Matrix::Step { rate }) {
            return Err(Cause::Singular);
        }
        self.factors = old.map(|old| Factors { rate, wasted: 0, ..old });
        if self.newton.trust(Matrix::Step { rate }) != Trust::Full {
            self.retire();
        }
        Ok(())
    }
}
