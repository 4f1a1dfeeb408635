//! A system's equations with their linear solver, and the damped Newton iteration that makes its
//! algebraic equations hold.

use std::sync::Arc;

use super::failure::{Cause, Fault};
use super::linear::{LinearSolver, Matrix};
use super::machine::{Activity, Machine};
use super::part::Part;
use super::program::Program;
use super::space::{Space, Tolerances, worst};
use super::tuning::newton::{LEAST_DAMPING, MOST_ITERATIONS, SETTLED};
use crate::jit::{Vector, zeros};
use crate::parallel::Team;

pub struct Newton {
    program: Arc<Program>,
    part: Part,
    linear: LinearSolver,
    pub jacobian: Vector,
    pub space: Space,
    pub weights: Vector,
    /// Free for whoever is iterating.
    pub spare: [Vector; 3],
    /// The derivatives of the equations by each parameter of the sensitivities, one vector after another.
    pub forcings: Vector,
}

impl Newton {
    pub fn new(program: &Arc<Program>, part: Part, tolerances: Tolerances, team: Team) -> Self {
        let system = part.of(&program.discretised);
        let vector = || zeros(system.layout.state.length);
        let plan = if part == Part::Dynamic { &program.plan } else { &program.steady_plan };
        Self {
            program: Arc::clone(program),
            part,
            linear: LinearSolver::new(&system.layout, plan.as_ref(), team),
            jacobian: zeros(system.layout.jacobian.length),
            space: Space::new(system, tolerances, team),
            weights: vector(),
            spare: [vector(), vector(), vector()],
            forcings: zeros(system.layout.state.length * system.equations.tangents.len()),
        }
    }

    /// Writes the model's initial values to `y`, which has the unknowns and then their derivatives
    /// along each direction, and takes the unknowns' scales from the model.
    pub fn initialise(&mut self, machine: &mut Machine, y: &mut [f64]) {
        y.fill(0.0);
        machine.run(
            Activity::OtherKernels,
            |all| Some(&self.part.kernels(all)?.initial),
            &[],
            y,
            &mut self.spare[0],
        );
        self.space.set_scales(self.part.of(&self.program.discretised), y, &self.spare[0]);
        // No kernel writes the padding, where a failed run may have left anything.
        self.spare.iter_mut().for_each(|spare| spare.fill(0.0));
    }

    pub fn residual(&self, machine: &mut Machine, y: &[f64], values: &mut [f64]) {
        machine.work.residuals += 1;
        machine.run(
            Activity::Residual,
            |all| Some(&self.part.kernels(all)?.residual),
            y,
            values,
            &mut [],
        );
    }

    pub fn differentiate(&mut self, machine: &mut Machine, y: &[f64]) {
        machine.run(
            Activity::OtherKernels,
            |all| self.part.kernels(all)?.sensitivity.as_ref(),
            y,
            &mut self.forcings,
            &mut [],
        );
    }

    /// Evaluates the residual and Jacobian at `y`. Returns whether `matrix` could be factorised.
    pub fn linearise(
        &mut self,
        machine: &mut Machine,
        y: &[f64],
        values: &mut [f64],
        matrix: Matrix,
    ) -> bool {
        machine.run(
            Activity::Jacobian,
            |all| Some(&self.part.kernels(all)?.jacobian),
            y,
            values,
            &mut self.jacobian,
        );
        let layout = &self.part.of(&self.program.discretised).layout;
        let is_regular = machine.stopwatch.time(Activity::Factorisation, || {
            self.linear.factorise(layout, matrix, &self.jacobian)
        });
        let work = &mut machine.work;
        (work.residuals, work.jacobians, work.factorisations) =
            (work.residuals + 1, work.jacobians + 1, work.factorisations + 1);
        work.general_factorisations += usize::from(self.linear.uses_general);
        is_regular
    }

    pub fn solve(&mut self, machine: &mut Machine, vector: &mut [f64]) {
        let layout = &self.part.of(&self.program.discretised).layout;
        machine.stopwatch.time(Activity::LinearSolve, || self.linear.solve(layout, vector));
        let padding = layout.sparsity.top_start() + layout.sparsity.top.size();
        vector[padding..layout.state.length].fill(0.0);
    }

    /// Turns residuals into the correction of the algebraic unknowns alone, and returns its size.
    pub fn algebraic_correction(&mut self, machine: &mut Machine, values: &mut [f64]) -> f64 {
        self.space.mix(values, &self.weights, [0.0, 0.0], [1.0, 0.0]);
        self.solve(machine, values);
        self.space.norm(values, &self.weights)
    }

    /// Solves the algebraic equations with the states held. It leaves the factors of that matrix.
    pub fn settle(&mut self, machine: &mut Machine, y: &mut [f64]) -> Result<(), Fault> {
        let mut spare = std::mem::take(&mut self.spare);
        let result = self.iterate(machine, &mut y[..self.space.length], &mut spare);
        if result.is_ok() && !self.forcings.is_empty() {
            self.settle_sensitivities(machine, y, &mut spare[0]);
        }
        self.spare = spare;
        result
    }

    /// Their equations are linear, so with fresh factors each takes one solve.
    fn settle_sensitivities(&mut self, machine: &mut Machine, y: &mut [f64], unused: &mut [f64]) {
        self.linearise(machine, y, unused, Matrix::Algebraic);
        self.differentiate(machine, y);
        let length = self.space.length;
        for (direction, sensitivity) in y.chunks_mut(length).skip(1).enumerate() {
            self.space.mix(
                sensitivity,
                &self.forcings[direction * length..],
                [1.0, 0.0],
                [0.0, -1.0],
            );
            self.solve(machine, sensitivity);
        }
    }

    /// A step is halved until the next correction, with the same factors, is the smaller. That test
    /// does not depend on the units of the equations (Deuflhard's natural monotonicity).
    fn iterate(
        &mut self,
        machine: &mut Machine,
        y: &mut [f64],
        [step, next, trial]: &mut [Vector; 3],
    ) -> Result<(), Fault> {
        // The states are held, so none of them is to blame, unless its equation is no number.
        let fault = |this: &mut Self, cause, step: &mut [f64], y: &[f64]| {
            if cause != Cause::NotANumber {
                this.space.mix(step, y, [0.0, 0.0], [1.0, 0.0]);
            }
            Fault::new(cause, this.part, worst(step, &this.weights), y)
        };
        for iteration in 0..MOST_ITERATIONS {
            self.space.weigh(y, &mut self.weights);
            let is_regular = self.linearise(machine, y, step, Matrix::Algebraic);
            if !step.iter().all(|value| value.is_finite()) {
                return Err(fault(self, Cause::NotANumber, step, y));
            }
            if !is_regular {
                // Further on, it is the iteration that has run into a fold, not the model.
                let cause = if iteration == 0 { Cause::Singular } else { Cause::Inconsistent };
                return Err(fault(self, cause, step, y));
            }
            let size = self.algebraic_correction(machine, step);
            if size <= SETTLED {
                self.space.mix(y, step, [1.0, 0.0], [1.0, -1.0]);
                return Ok(());
            }
            let mut damping = 1.0;
            let next_size = loop {
                trial.copy_from_slice(y);
                self.space.mix(trial, step, [1.0, 0.0], [1.0, -damping]);
                self.residual(machine, trial, next);
                let next_size = self.algebraic_correction(machine, next);
                if next_size <= (1.0 - damping / 4.0) * size {
                    break next_size;
                }
                // Within the tolerance, rounding may be all that is left.
                if size <= 1.0 {
                    return Ok(());
                }
                damping *= if next_size < 10.0 * size { 0.5 } else { 0.25 };
                if damping < LEAST_DAMPING {
                    return Err(fault(self, Cause::Inconsistent, step, y));
                }
            };
            y.copy_from_slice(trial);
            if next_size <= SETTLED {
                self.space.mix(y, next, [1.0, 0.0], [1.0, -1.0]);
                return Ok(());
            }
        }
        Err(fault(self, Cause::Inconsistent, step, y))
    }
}
