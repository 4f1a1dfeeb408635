//! Newton's method at its most careful: damped, and ending only
//! where a root has been shown to be near. It finds steady unknowns and consistent starts, and takes
//! the steps in which the equations bend within a tolerance.

use super::failure::{Cause, Fault};
use super::linear::Matrix;
use super::machine::Machine;
use super::newton::Newton;
use super::space::{pass, worst};
use super::stiffness::Trust;
use super::tuning::newton::*;
use crate::jit::{Vector, zeros};
use crate::parallel::Isa;

#[derive(Clone, Copy)]
pub enum Problem<'a> {
    /// The algebraic equations, with the states held.
    Consistency,
    /// All equations, with the states' slopes at `slopes + rate * (y - predictor)`.
    Step { rate: f64, predictor: &'a [f64], slopes: &'a [f64] },
}

impl Problem<'_> {
    fn matrix(self) -> Matrix {
        match self {
            Self::Consistency => Matrix::Algebraic,
            Self::Step { rate, .. } => Matrix::Step { rate },
        }
    }

    /// Turns the equations' values at `y` into a correction, and returns its size.
    fn correct(self, newton: &mut Newton, machine: &mut Machine, y: &[f64], to: &mut [f64]) -> f64 {
        let Self::Step { rate, predictor, slopes } = self else {
            return newton.algebraic_correction(machine, to);
        };
        let reads = [y, predictor, slopes];
        let [] = pass!(newton.space, reads, [to], |place, [y, predictor, slope], [value], []| {
            *value = value.less(place.mass, slope.plus(place.isa.splat(rate), y - predictor));
        });
        newton.solve(machine, to);
        newton.space.norm(to, &newton.weights)
    }
}

/// An unknown for which a small correction proves nothing.
struct Suspect {
    index: usize,
    /// The part of its residual that is left since it was found out, and its last correction.
    left: f64,
    step: f64,
}

pub struct Damped {
    /// The correction at the iterate, a trial point, and the correction there with the same factors.
    step: Vector,
    trial: Vector,
    next: Vector,
    /// For a probe, which spares only `step`.
    below: Vector,
    suspects: Vec<Suspect>,
}

impl Damped {
    pub fn new(length: usize) -> Self {
        let [step, trial, next, below] = [(); 4].map(|()| zeros(length));
        Self { step, trial, next, below, suspects: Vec::new() }
    }

    /// Solves the algebraic equations with the states held, for the unknowns and their sensitivities.
    /// It leaves the factors of that matrix.
    pub fn settle(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &mut [f64],
    ) -> Result<(), Fault> {
        let length = newton.space.length;
        match self.solve(newton, machine, &mut y[..length], Problem::Consistency) {
            Err(fault) if fault.cause == Cause::Singular => {
                self.leave_flat_point(newton, machine, &mut y[..length]).ok_or(fault)?
            }
            solved => solved?,
        }
        if newton.forcings.is_empty() {
            return Ok(());
        }
        // The sensitivities' equations are linear, so with fresh factors each takes one solve.
        newton.linearise(machine, y, &mut self.step, Matrix::Algebraic);
        newton.differentiate(machine, y);
        for (direction, sensitivity) in y.chunks_mut(length).skip(1).enumerate() {
            let forcing = &newton.forcings[direction * length..];
            newton.space.mix(sensitivity, forcing, [1.0, 0.0], [0.0, -1.0]);
            newton.solve(machine, sensitivity);
        }
        Ok(())
    }

    /// Tries first guesses on either side of one at which an equation has no slope, as `u^3` at 0.
    fn leave_flat_point(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &mut [f64],
    ) -> Option<()> {
        let (flat, mut moves) = (y.to_vec(), zeros(y.len()));
        let part = NUDGE / newton.space.tolerances.absolute;
        newton.space.uneven_tolerances(y, part, &mut moves);
        [1.0, -1.0].into_iter().find_map(|sign| {
            y.copy_from_slice(&flat);
            newton.space.add(y, &moves, [0.0, sign]);
            self.solve(newton, machine, y, Problem::Consistency).ok()
        })
    }

    /// Whether the factors, which are of `matrix`, undo a small move of every unknown about `y`.
    /// Those for which they do not become the suspects. At a start, `step` has the correction at `y`.
    pub fn probe(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &[f64],
        matrix: Matrix,
    ) -> bool {
        let Self { step, next: above, trial, below, suspects } = self;
        let mut moves = std::mem::take(&mut newton.spare);
        newton.space.uneven_tolerances(y, PROBE, &mut moves);
        if matrix == Matrix::Algebraic {
            newton.space.mix(&mut moves, y, [0.0, 0.0], [1.0, 0.0]);
        }
        for (values, sign) in [(&mut *above, 1.0), (&mut *below, -1.0)] {
            trial.copy_from_slice(&y[..moves.len()]);
            newton.space.add(trial, &moves, [sign; 2]);
            newton.residual(machine, trial, values);
        }
        match matrix {
            Matrix::Algebraic => {
                // A difference across the point cannot see an even term, so each side is judged too.
                trial.copy_from_slice(above);
                newton.algebraic_correction(machine, trial);
                newton.space.add(trial, step, [-1.0; 2]);
                newton.space.mix(above, below, [0.0, 0.0], [0.5, -0.5]);
            }
            Matrix::Step { rate } => {
                newton.space.mix(above, below, [0.5, -0.5], [0.5, -0.5]);
                newton.space.add(above, &moves, [-rate, 0.0]);
            }
        }
        newton.solve(machine, above);
        let is_bent = |i: usize| {
            matrix == Matrix::Algebraic && (trial[i] - above[i]).abs() > MOST_BEND * moves[i]
        };
        let is_undone =
            |&i: &usize| moves[i] == 0.0 || above[i] > LEAST_RESPONSE * moves[i] && !is_bent(i);
        suspects.clear();
        suspects.extend((0..moves.len()).filter(|i| !is_undone(i)).map(|index| Suspect {
            index,
            left: 1.0,
            step: 0.0,
        }));
        newton.spare = moves;
        if suspects.is_empty() {
            newton.stiffness.prove();
        }
        suspects.is_empty()
    }

    fn is_linear(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &[f64],
        matrix: Matrix,
    ) -> bool {
        newton.trust(matrix) == Trust::Full || self.probe(newton, machine, y, matrix)
    }

    /// A step is halved until the next correction, with the same factors, is the smaller. That test
    /// does not depend on the units of the equations (Deuflhard's natural monotonicity).
    pub fn solve(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &mut [f64],
        problem: Problem,
    ) -> Result<(), Fault> {
        let matrix = problem.matrix();
        let mut suspects = Vec::new();
        for iteration in 0..MOST_ITERATIONS {
            newton.space.weigh(y, &mut newton.weights);
            let is_regular = newton.linearise(machine, y, &mut self.step, matrix);
            if !self.step.iter().all(|value| value.is_finite()) {
                return Err(self.fault(newton, Cause::NotANumber, y));
            }
            if !is_regular {
                // Further on, it is the iteration that has run into a fold, not the model.
                let cause = if iteration == 0 { Cause::Singular } else { Cause::Inconsistent };
                let idle =
                    (cause == Cause::Singular).then(|| self.idle_equation(newton, machine, y));
                return Err(match idle.flatten() {
                    Some(index) => Fault::new(cause, newton.part, index, y),
                    None => self.fault(newton, cause, y),
                });
            }
            let size = problem.correct(newton, machine, y, &mut self.step);
            let is_near = size <= 1.0;
            if !is_near {
                suspects.clear();
            } else if suspects.is_empty() && !self.is_linear(newton, machine, y, matrix) {
                suspects = std::mem::take(&mut self.suspects);
            }
            suspects
                .retain(|it: &Suspect| self.step[it.index].abs() > ROUNDING * y[it.index].abs());
            if size <= SETTLED && suspects.is_empty() {
                subtract(newton, y, &self.step, problem, 1.0);
                return Ok(());
            }

            let mut damping = 1.0;
            let mut next_size = loop {
                let next_size = self.try_step(newton, machine, y, problem, damping);
                if next_size <= (1.0 - damping / 4.0) * size {
                    break next_size;
                }
                // Within the tolerance, rounding may be all that is left of what is not suspect.
                match (is_near, suspects.is_empty()) {
                    (true, true) if next_size < CREEPING * size => break next_size,
                    (true, true) => return Ok(()),
                    (true, false) if next_size <= SETTLED => break next_size,
                    _ => damping *= if next_size < 10.0 * size { 0.5 } else { 0.25 },
                }
                if damping < LEAST_DAMPING {
                    return Err(self.fault(newton, Cause::Inconsistent, y));
                }
            };
            suspects.retain_mut(|it| it.is_unproven(self.step[it.index], self.next[it.index]));
            self.take_step(y);
            if damping == 1.0 && !is_near {
                next_size = self.go_on(newton, machine, y, problem, [size, next_size]);
            }
            if next_size <= SETTLED
                && suspects.is_empty()
                && (is_near || self.is_linear(newton, machine, y, matrix))
            {
                subtract(newton, y, &self.step, problem, 1.0);
                return Ok(());
            }
        }
        Err(self.fault(newton, Cause::Inconsistent, y))
    }

    /// Iterates with the same factors while that is quicker than making new ones. It takes the sizes
    /// of the last correction and of the one in `step`, and returns that of the one it leaves there.
    fn go_on(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &mut [f64],
        problem: Problem,
        [mut last, mut size]: [f64; 2],
    ) -> f64 {
        while size > SETTLED && size < QUICK_CONTRACTION * last {
            let next = self.try_step(newton, machine, y, problem, 1.0);
            if next >= size || next.is_nan() {
                break;
            }
            self.take_step(y);
            (last, size) = (size, next);
        }
        size
    }

    /// Returns the size of the correction at the trial point.
    fn try_step(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &[f64],
        problem: Problem,
        damping: f64,
    ) -> f64 {
        self.trial.copy_from_slice(y);
        subtract(newton, &mut self.trial, &self.step, problem, damping);
        newton.residual(machine, &self.trial, &mut self.next);
        problem.correct(newton, machine, &self.trial, &mut self.next)
    }

    fn take_step(&mut self, y: &mut [f64]) {
        y.copy_from_slice(&self.trial);
        std::mem::swap(&mut self.step, &mut self.next);
    }

    /// The algebraic equation that a move of all algebraic unknowns leaves as it is, if one does.
    fn idle_equation(
        &mut self,
        newton: &mut Newton,
        machine: &mut Machine,
        y: &[f64],
    ) -> Option<usize> {
        let Self { step, trial, next, below: moves, .. } = self;
        newton.space.uneven_tolerances(y, 1.0, moves);
        newton.space.mix(moves, y, [0.0, 0.0], [1.0, 0.0]);
        trial.copy_from_slice(y);
        newton.space.add(trial, moves, [1.0; 2]);
        newton.residual(machine, y, step);
        newton.residual(machine, trial, next);
        (0..y.len()).find(|&i| moves[i] != 0.0 && step[i] == next[i])
    }

    /// The states are held, so none of them is to blame, unless its equation is no number.
    fn fault(&mut self, newton: &mut Newton, cause: Cause, y: &[f64]) -> Fault {
        if cause != Cause::NotANumber {
            // Even where no residual is left.
            self.step.iter_mut().for_each(|value| *value = value.abs() + f64::MIN_POSITIVE);
            newton.space.mix(&mut self.step, y, [0.0, 0.0], [1.0, 0.0]);
        }
        Fault::new(cause, newton.part, worst(&self.step, &newton.weights), y)
    }
}

fn subtract(newton: &mut Newton, y: &mut [f64], step: &[f64], problem: Problem, damping: f64) {
    let of_states = if matches!(problem, Problem::Consistency) { 0.0 } else { -damping };
    newton.space.mix(y, step, [1.0, of_states], [1.0, -damping]);
}

impl Suspect {
    /// After a `step` that leaves the correction `next`. Its root is near if the residual has changed
    /// sign, if it fell as fast as Kantorovich's theorem asks, or if hardly any is left.
    fn is_unproven(&mut self, step: f64, next: f64) -> bool {
        let (ratio, has_turned) =
            (next / step, std::mem::replace(&mut self.step, step) * step < 0.0);
        self.left *=
            if (ratio - 1.0).abs() < UNMOVED && !has_turned { UNMOVED_CREDIT } else { ratio };
        ratio > PROVING_RATIO && self.left > LEAST_LEFT
    }
}
