//! A program's memory, and the calls of its kernels.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::executable::Executable;
use crate::discretise::Kernels;
use crate::jit::{Arguments, Compiled, Scratch, Vector, zeros};
use crate::parallel::Team;

/// Counts of the solver's work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Steps that were accepted.
    pub steps: usize,
    /// Steps that were tried and not accepted.
    pub rejected_steps: usize,
    /// Evaluations of the equations, including those that come with a Jacobian.
    pub residuals: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// LU factorisations.
    pub factorisations: usize,
    /// Those among them that the general sparse LU had to do.
    pub general_factorisations: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Residual,
    Jacobian,
    OtherKernels,
    Factorisation,
    LinearSolve,
}

/// The time spent on each [`Activity`] and the number of its calls, if they are being measured.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stopwatch(pub Option<[(Duration, usize); 5]>);

impl Stopwatch {
    #[inline]
    pub fn time<T>(&mut self, activity: Activity, work: impl FnOnce() -> T) -> T {
        let start = self.0.is_some().then(Instant::now);
        let result = work();
        if let (Some(totals), Some(start)) = (&mut self.0, start) {
            let (time, calls) = &mut totals[activity as usize];
            (*time, *calls) = (*time + start.elapsed(), *calls + 1);
        }
        result
    }
}

/// An input that is linear in time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ramp {
    pub at: f64,
    pub value: f64,
    pub slope: f64,
}

impl Ramp {
    pub fn value_at(&self, clock: f64) -> f64 {
        self.value + self.slope * (clock - self.at)
    }
}

pub struct Machine {
    pub program: Arc<Executable>,
    pub memory: Vector,
    scratch: Scratch,
    pub inputs: Vec<Ramp>,
    /// The model's time when the solver's clock was last at 0. That clock starts again with each
    /// restart, so that a short step late in a long run loses no digits.
    pub origin: f64,
    /// The times that the equations may be given. It keeps them on one side of each breakpoint.
    pub window: [f64; 2],
    pub work: Work,
    pub stopwatch: Stopwatch,
}

impl Machine {
    pub fn new(program: Arc<Executable>, inputs: usize, team: Team) -> Self {
        let (memory, scratch) =
            (zeros(program.discretised.memory.length), Scratch::new(&program.kernels, team));
        let (work, stopwatch) = Default::default();
        Self {
            program,
            memory,
            scratch,
            inputs: vec![Ramp::default(); inputs],
            origin: 0.0,
            window: [f64::NEG_INFINITY, f64::INFINITY],
            work,
            stopwatch,
        }
    }

    pub fn set_clock(&mut self, clock: f64) {
        self.set_exact_clock(clock);
        self.memory[0] = self.memory[0].min(self.window[1]).max(self.window[0]);
    }

    /// Without regard to the window.
    pub fn set_exact_clock(&mut self, clock: f64) {
        self.memory[0] = self.origin + clock;
        self.memory[1..]
            .iter_mut()
            .zip(&self.inputs)
            .for_each(|(input, ramp)| *input = ramp.value_at(clock));
    }

    /// Says that along a direction of sensitivity the origin moves by `origin`, and the clock by `shift`.
    pub fn set_shift(&mut self, direction: usize, origin: f64, shift: f64) {
        let clock = &mut self.memory[self.program.discretised.memory.clock(direction + 1)];
        clock[0] = origin + shift;
        clock[1..]
            .iter_mut()
            .zip(&self.inputs)
            .for_each(|(input, ramp)| *input = ramp.slope * shift);
    }

    pub fn run(
        &mut self,
        activity: Activity,
        kernel: impl FnOnce(&Kernels<Compiled>) -> Option<&Compiled>,
        state: &[f64],
        values: &mut [f64],
        extra: &mut [f64],
    ) {
        let arguments = Arguments {
            memory: &mut self.memory,
            scratch: &mut self.scratch,
            state,
            values,
            extra,
        };
        self.stopwatch
            .time(activity, || kernel(&self.program.kernels).map(|kernel| kernel.run(arguments)));
    }
}
