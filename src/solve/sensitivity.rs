//! The derivatives of outputs and of event times along each direction of sensitivity.
//!
//! The solver's sensitivities hold its clock fixed. An event whose time depends on a parameter shifts
//! the clock, which adds the solution's slope times that shift, and moves the origin of all that follows.

use std::ops::Range;

use super::bdf::{Bdf, Curve};
use super::machine::{Activity, Machine};
use crate::discretise::MemoryMap;
use crate::jit::{Vector, zeros};
use crate::language::{Direction, InputId, ParamId, Parameters, Watch};

/// The time at which a derivative is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// A fixed reading of the clock.
    Clock,
    /// A fixed time since the start of the run.
    Absolute,
    /// The end of the last step, which moves if an event ended it.
    End,
}

#[derive(Clone, Copy)]
enum Kernel {
    Events,
    Outputs,
}

pub struct Sensitivities {
    /// How far each direction moves its parameter, the origin of the clock, and the last step's end.
    sizes: Vec<f64>,
    origins: Vec<f64>,
    shifts: Vec<f64>,
    /// The same as `sizes`, but 0 for a parameter that has been given a number on the way.
    moves: Vec<f64>,
    /// Inputs that move with the parameters, each with its change along every direction.
    anchored: Vec<(InputId, Vec<f64>)>,
    /// The unknowns, and then their change along each direction.
    sample: Vector,
    slope: Vector,
    values: Vector,
}

impl Sensitivities {
    pub fn new(machine: &Machine) -> Self {
        let discretised = &machine.program.discretised;
        let (count, length) =
            (discretised.memory.directions.len(), discretised.dynamic.layout.state.length);
        let each = || vec![0.0; count];
        let values = zeros(count * discretised.events.length.max(discretised.outputs.length));
        Self {
            sizes: each(),
            origins: each(),
            shifts: each(),
            moves: each(),
            anchored: Vec::new(),
            sample: zeros((1 + count) * length),
            slope: zeros(length * count.min(1)),
            values,
        }
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    pub fn reset(&mut self, machine: &Machine, parameters: &Parameters) {
        let directions = &machine.program.discretised.memory.directions;
        self.sizes
            .iter_mut()
            .zip(directions)
            .for_each(|(size, &id)| *size = MemoryMap::direction_size(parameters, id));
        self.moves.clone_from(&self.sizes);
        self.anchored.clear();
        self.origins.fill(0.0);
        self.shifts.fill(0.0);
    }

    pub fn moves(&self) -> &[f64] {
        &self.moves
    }

    pub fn fix(&mut self, machine: &Machine, parameter: ParamId) {
        let directions = machine.program.discretised.memory.directions.iter();
        directions.zip(&mut self.moves).filter(|it| *it.0 == parameter).for_each(|it| *it.1 = 0.0);
    }

    /// Each watch comes with the place of its margin among the events' values.
    pub fn anchor(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        clock: f64,
        watches: &[(Watch, usize)],
    ) {
        self.anchored.clear();
        if watches.is_empty() || self.count() == 0 {
            return;
        }
        self.evaluate(machine, bdf, Kernel::Events, clock, Moment::Clock);
        let length = machine.program.discretised.events.length;
        for &(Watch { level, direction, .. }, place) in watches {
            let sign = if direction == Direction::Below { 1.0 } else { -1.0 };
            let changes = (0..self.count()).map(|along| sign * self.values[along * length + place]);
            self.anchored.push((level, changes.collect()));
        }
    }

    fn shift(&self, moment: Moment, direction: usize) -> f64 {
        match moment {
            Moment::Clock => 0.0,
            Moment::Absolute => -self.origins[direction],
            Moment::End => self.shifts[direction],
        }
    }

    fn interpolate(&mut self, bdf: &Bdf, clock: f64, moment: Moment, ranges: &[Range<usize>]) {
        let length = self.sample.len() / (1 + self.count());
        bdf.interpolate(Curve::Value(0), clock, ranges, &mut self.sample);
        if self.count() > 0 {
            bdf.interpolate(Curve::Slope, clock, ranges, &mut self.slope);
        }
        for direction in 0..self.count() {
            let shift = self.shift(moment, direction);
            let own = &mut self.sample[(direction + 1) * length..];
            bdf.interpolate(Curve::Value(direction + 1), clock, ranges, own);
            ranges
                .iter()
                .flat_map(Range::clone)
                .filter(|_| shift != 0.0)
                .for_each(|i| own[i] += shift * self.slope[i]);
        }
    }

    fn evaluate(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        kernel: Kernel,
        clock: f64,
        moment: Moment,
    ) {
        let Some(kernels) = &machine.program.discretised.kernels.sensitivities else { return };
        self.interpolate(bdf, clock, moment, &kernels[kernel as usize].reads);
        machine.set_clock(clock);
        (0..self.count()).for_each(|direction| {
            machine.set_shift(direction, self.origins[direction], self.shift(moment, direction))
        });
        for (input, changes) in &self.anchored {
            for (direction, change) in changes.iter().enumerate() {
                let clock = machine.program.discretised.memory.clock(direction + 1);
                machine.memory[clock][1 + input.index()] += change;
            }
        }
        machine.run(
            Activity::OtherKernels,
            |all| Some(&all.sensitivities.as_ref()?[kernel as usize]),
            &self.sample,
            &mut self.values,
            &mut [],
        );
        self.hold_clock(machine);
    }

    pub fn hold_clock(&self, machine: &mut Machine) {
        self.origins
            .iter()
            .enumerate()
            .for_each(|(direction, &origin)| machine.set_shift(direction, origin, 0.0));
    }

    /// Finds how the time of an event moves, given the place of its margin among the events' values.
    pub fn follow_event(&mut self, machine: &mut Machine, bdf: &Bdf, clock: f64, place: usize) {
        let length = machine.program.discretised.events.length;
        let mut margins = |this: &mut Self, moment| {
            this.evaluate(machine, bdf, Kernel::Events, clock, moment);
            (0..this.count())
                .map(|direction| this.values[direction * length + place])
                .collect::<Vec<_>>()
        };
        self.shifts.fill(1.0);
        let (held, moved) = (margins(self, Moment::Clock), margins(self, Moment::End));
        for (shift, (held, moved)) in self.shifts.iter_mut().zip(held.into_iter().zip(moved)) {
            *shift = if moved == held { 0.0 } else { -held / (moved - held) };
        }
    }

    pub fn forget_event(&mut self) {
        self.shifts.fill(0.0);
    }

    /// The unknowns and their sensitivities where the last step ended, which becomes the origin.
    pub fn carry_over(&mut self, machine: &mut Machine, bdf: &Bdf, clock: f64) -> &[f64] {
        self.interpolate(bdf, clock, Moment::End, std::slice::from_ref(&(0..bdf.state().len())));
        self.origins
            .iter_mut()
            .zip(&mut self.shifts)
            .for_each(|(origin, shift)| *origin += std::mem::take(shift));
        self.hold_clock(machine);
        &self.sample
    }

    /// Calls `take` with each direction, the derivative of the time, and those of the outputs in their packing.
    pub fn outputs(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        clock: f64,
        moment: Moment,
        mut take: impl FnMut(usize, f64, &[f64]),
    ) {
        self.evaluate(machine, bdf, Kernel::Outputs, clock, moment);
        let length = machine.program.discretised.outputs.length;
        for (direction, &size) in self.sizes.iter().enumerate() {
            let time = (self.origins[direction] + self.shift(moment, direction)) / size;
            let values = &mut self.values[direction * length..][..length];
            values.iter_mut().for_each(|value| *value /= size);
            take(direction, time, values);
        }
    }
}
