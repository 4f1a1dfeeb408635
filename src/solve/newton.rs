//! A system's equations with their linear solver: what every Newton iteration works with.

use std::sync::Arc;

use super::executable::Executable;
use super::linear::{LinearSolver, Matrix};
use super::machine::{Activity, Machine};
use super::part::Part;
use super::space::{Space, Tolerances};
use super::stiffness::{Stiffness, Trust};
use crate::jit::{Vector, zeros};
use crate::parallel::Team;

pub struct Newton {
    program: Arc<Executable>,
    pub part: Part,
    linear: LinearSolver,
    pub jacobian: Vector,
    pub space: Space,
    pub weights: Vector,
    /// Free for whoever is iterating.
    pub spare: Vector,
    pub stiffness: Stiffness,
    /// The derivatives of the equations by each parameter of the sensitivities, one vector after another.
    pub forcings: Vector,
}

impl Newton {
    pub fn new(program: &Arc<Executable>, part: Part, tolerances: Tolerances, team: Team) -> Self {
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
            spare: vector(),
            stiffness: Stiffness::new(&program.discretised.graph, system),
            forcings: zeros(system.layout.state.length * system.equations.tangents.len()),
        }
    }

    /// Writes the model's initial values to `y`, which has the unknowns and then their derivatives
    /// along each direction, and takes the unknowns' scales from the model.
    pub fn initialise(&mut self, machine: &mut Machine, y: &mut [f64]) {
        y.fill(0.0);
        self.spare.fill(0.0);
        machine.run(
            Activity::OtherKernels,
            |all| Some(&self.part.kernels(all)?.initial),
            &[],
            y,
            &mut self.spare,
        );
        let tolerances =
            self.space.set_scales(self.part.of(&self.program.discretised), y, &self.spare);
        self.stiffness.reset(tolerances);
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
        machine.work.residuals += 1;
        machine.work.jacobians += 1;
        self.factorise(machine, matrix)
    }

    /// With the Jacobian that was last evaluated. Returns whether it could.
    pub fn factorise(&mut self, machine: &mut Machine, matrix: Matrix) -> bool {
        let layout = &self.part.of(&self.program.discretised).layout;
        let is_regular = machine.stopwatch.time(Activity::Factorisation, || {
            self.linear.factorise(layout, matrix, &self.jacobian)
        });
        machine.work.factorisations += 1;
        machine.work.general_factorisations += usize::from(self.linear.uses_general);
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

    /// How far the Jacobian that was last evaluated can be trusted in `matrix`.
    pub fn trust(&mut self, matrix: Matrix) -> Trust {
        self.stiffness.assess(&self.jacobian, matrix)
    }
}
