//! Newton's method for one step, with factors that serve for as long as they converge well.
//!
//! Most steps take one iteration. That is allowed when the contraction, as last measured and then
//! made worse with each step since, says that a second would change a small part of the
//! tolerance. Sooner or later it does not, and a second iteration measures the contraction again.

use crate::jit::{Vector, end_of_vector, zeros};
use crate::solve::failure::Cause;
use crate::solve::linear::Matrix;
use crate::solve::machine::Machine;
use crate::solve::newton::Newton;
use crate::solve::space::{add_squares, lanes};

const MOST_ITERATIONS: usize = 4;
/// The iteration stops when what is left of its error is this part of the tolerance. IDA allows 0.33,
/// but that error gathers in the few algebraic unknowns, where it shows directly in the voltage.
const TOLERANCE: f64 = 0.1;
/// Factors are renewed when the step's rate is this far from theirs, or their contraction is above this.
const STALE: f64 = 0.25;

/// The factorisation that is in use.
#[derive(Clone, Copy)]
pub struct Factors {
    pub rate: f64,
    /// The steps that it has served.
    pub age: usize,
    /// The factor by which each iteration shrinks the error.
    contraction: f64,
}

pub struct Corrector {
    pub newton: Newton,
    pub factors: Option<Factors>,
    /// The contraction seen when a Jacobian was fresh, for each unit of the first correction.
    curvature: f64,
    /// The slope at the iterate, and then that of each sensitivity.
    pub slopes: Vector,
    /// The predictor less the iterate.
    pub excess: Vector,
    pub change: Vector,
}

fn is_converged(size: f64, contraction: f64) -> bool {
    let contraction = contraction.min(0.95);
    size * contraction <= TOLERANCE * (1.0 - contraction)
}

/// Turns `values` of the equations into the correction, subtracts it from `y`, and returns its size.
///
/// `scale` is the factors' rate over the step's. With it old factors are still exact for slow modes,
/// so what is conserved stays conserved.
fn iterate(
    newton: &mut Newton,
    machine: &mut Machine,
    scale: f64,
    slope: &[f64],
    values: &mut [f64],
    y: &mut [f64],
) -> f64 {
    newton.space.pass(
        [values],
        #[inline(always)]
        |part, [values], _| {
            for (i, slope) in part.of(slope).iter().enumerate() {
                let (f, mass, slope) = (values[i], part.masses[i], *slope);
                values[i] = lanes(
                    #[inline(always)]
                    |l| part.fma.of(mass[l], scale * (f[l] - slope[l]), (1.0 - mass[l]) * f[l]),
                );
                end_of_vector();
            }
        },
    );
    newton.solve(machine, values);
    let (values, weights) = (&*values, &newton.weights);
    newton.space.pass(
        [y],
        #[inline(always)]
        |part, [y], [sum, ..]| {
            let (mut squares, weights) = (*sum, part.of(weights));
            for (i, change) in part.of(values).iter().enumerate() {
                let (old, change) = (y[i], *change);
                add_squares(part.fma, &mut squares, &change, &weights[i]);
                y[i] = lanes(
                    #[inline(always)]
                    |l| old[l] - change[l],
                );
                end_of_vector();
            }
            *sum = squares;
        },
    )[0]
}

impl Corrector {
    pub fn new(newton: Newton) -> Self {
        let length = newton.space.length;
        let slopes = zeros(length + newton.changes.len());
        Self {
            newton,
            factors: None,
            curvature: f64::INFINITY,
            slopes,
            excess: zeros(length),
            change: zeros(length),
        }
    }

    pub fn forget(&mut self) {
        (self.factors, self.curvature) = (None, f64::INFINITY);
    }

    /// Leaves the equations' values in `excess`.
    fn evaluate(&mut self, machine: &mut Machine, y: &[f64], rate: f64) -> Result<Factors, Cause> {
        let serves =
            |old: &Factors| (rate / old.rate - 1.0).abs() < STALE && old.contraction < STALE;
        if let Some(old) = self.factors.take().filter(serves) {
            self.newton.residual(machine, y, &mut self.excess);
            return Ok(Factors {
                age: old.age + 1,
                contraction: 1.2 * old.contraction + 0.01,
                ..old
            });
        }
        let is_regular = self.newton.linearise(machine, y, &mut self.excess, Matrix::Step { rate });
        is_regular.then_some(Factors { rate, age: 0, contraction: 0.0 }).ok_or(Cause::Singular)
    }

    /// Corrects the predictor in `y`, and returns the size of the whole correction.
    pub fn correct(
        &mut self,
        machine: &mut Machine,
        y: &mut [f64],
        rate: f64,
    ) -> Result<f64, Cause> {
        let factors = self.evaluate(machine, y, rate)?;
        let (factors, newton) = (self.factors.insert(factors), &mut self.newton);
        let scale = factors.rate / rate;
        let first = iterate(newton, machine, scale, &self.slopes, &mut self.excess, y);
        let expected = if factors.age == 0 { self.curvature * first } else { factors.contraction };
        if !first.is_finite() {
            return Err(Cause::NotANumber);
        }
        if is_converged(first, expected + (scale - 1.0).abs()) {
            if factors.age == 0 {
                (factors.contraction, self.curvature) =
                    (expected.min(0.1), 1.5 * self.curvature + 1e-4);
            }
            return Ok(first);
        }
        let mut last = first;
        newton.space.add(&mut self.slopes, -rate, &self.excess);
        for iteration in 1..MOST_ITERATIONS {
            newton.residual(machine, y, &mut self.change);
            let size = iterate(newton, machine, scale, &self.slopes, &mut self.change, y);
            let whole =
                newton.space.add_and_measure(&mut self.excess, &self.change, &newton.weights);
            (factors.contraction, last) = (size / last, size);
            if factors.age == 0 && iteration == 1 {
                self.curvature = factors.contraction.min(1.0) / first;
            }
            match size {
                _ if !size.is_finite() => return Err(Cause::NotANumber),
                _ if is_converged(size, factors.contraction) => return Ok(whole),
                _ if factors.contraction > 0.9 => break,
                _ => newton.space.add(&mut self.slopes, -rate, &self.change),
            }
        }
        Err(Cause::Diverged)
    }

    /// Corrects the sensitivities that follow the converged unknowns in `y`, with the same factors.
    /// Their equations are linear, so if those are too old, new ones finish the work in one iteration.
    pub fn correct_sensitivities(&mut self, machine: &mut Machine, y: &mut [f64], rate: f64) {
        let Some(factors) = &mut self.factors else { return };
        let (newton, length) = (&mut self.newton, self.excess.len());
        let mut changes = std::mem::replace(&mut newton.changes, zeros(0));
        let (mut contraction, mut last) =
            (factors.contraction.max(0.01) + (factors.rate / rate - 1.0).abs(), 0.0);
        for iteration in 1..=MOST_ITERATIONS {
            if iteration == MOST_ITERATIONS {
                newton.linearise(machine, y, &mut self.change, Matrix::Step { rate });
                *factors = Factors { rate, age: 0, contraction: 0.0 };
            }
            newton.differentiate(machine, y, &mut changes);
            let each = y
                .chunks_mut(length)
                .zip(self.slopes.chunks(length))
                .skip(1)
                .zip(changes.chunks_mut(length));
            let size = each
                .map(|((s, slope), change)| {
                    iterate(newton, machine, factors.rate / rate, slope, change, s)
                })
                .fold(0.0, f64::max);
            contraction = if iteration > 1 { size / last } else { contraction };
            if is_converged(size, contraction) {
                break;
            }
            last = size;
            for (slope, change) in
                self.slopes.chunks_mut(length).skip(1).zip(changes.chunks(length))
            {
                newton.space.add(slope, -rate, change);
            }
        }
        newton.changes = changes;
    }
}
