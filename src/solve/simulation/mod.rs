//! One solution of a compiled model, advanced step by step by its caller.

mod snapshot;

use std::sync::Arc;

use super::audit::Audit;
use super::bdf::{Bdf, Curve};
use super::breakpoints::Breakpoints;
use super::damped::Damped;
use super::events::{Events, Grid};
use super::executable::Executable;
use super::failure::{Cause, Fault, Trace};
use super::machine::{Activity, Machine, Ramp, Stopwatch, Work};
use super::newton::Newton;
use super::part::Part;
use super::sensitivity::{Moment, Sensitivities};
use super::space::Tolerances;
use super::tuning::newton::STEADY_TOLERANCE;
use super::tuning::{breakpoints::LOOK_AHEAD, stall};
use super::warnings::{Trust, Warnings};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::discretise::BlockKind;
use crate::jit::{Vector, zeros};
use crate::language::{InputId, Model, ParamId, Parameters, Watch};
use crate::parallel::Team;
use crate::symbolic::number;

pub use snapshot::Snapshot;

pub struct Simulation {
    machine: Machine,
    bdf: Bdf,
    steady: Option<(Newton, Vector)>,
    events: Events,
    breakpoints: Option<Breakpoints>,
    sensitivities: Sensitivities,
    warnings: Warnings,
    /// The inputs as they were before the changes that have not been acted on.
    old_inputs: Vec<Ramp>,
    /// Where the last step ended or, if an event cut it short, where that happened.
    clock: f64,
    /// The clock, and the count of steps, when progress was last checked.
    checked: (f64, usize),
    sample: Vector,
    outputs: Vector,
}

impl Simulation {
    pub fn new(
        program: &Arc<Executable>,
        model: &Model,
        tolerances: Tolerances,
        team: Team,
    ) -> Self {
        let discretised = &program.discretised;
        let machine = Machine::new(Arc::clone(program), model.inputs.len(), team);
        let tight = Tolerances { relative: STEADY_TOLERANCE, absolute: STEADY_TOLERANCE };
        let steady = discretised.steady.as_ref().map(|system| {
            (
                Newton::new(program, Part::Steady, tight, team),
                zeros(system.layout.state.length * (1 + system.equations.tangents.len())),
            )
        });
        Self {
            bdf: Bdf::new(Newton::new(program, Part::Dynamic, tolerances, team)),
            steady,
            breakpoints: Breakpoints::new(&machine),
            events: Events::new(&machine, model.events.len()),
            sensitivities: Sensitivities::new(&machine),
            warnings: Warnings::new(&machine),
            old_inputs: machine.inputs.clone(),
            clock: 0.0,
            checked: (0.0, 0),
            sample: zeros(discretised.dynamic.layout.state.length),
            outputs: zeros(discretised.outputs.length),
            machine,
        }
    }

    /// Goes to `time` with these parameters, the initial values, and all inputs 0. A restart must follow.
    pub fn reset(&mut self, parameters: &Parameters, time: f64) -> Result<(), Fault> {
        (self.machine.origin, self.machine.work, self.clock) = (0.0, Work::default(), 0.0);
        self.machine.inputs.fill(Ramp::default());
        self.warnings.clear();
        self.sensitivities.reset(&self.machine, parameters);
        self.take_up(parameters)?;
        self.bdf.initialise(&mut self.machine);
        self.machine.origin = time;
        Ok(())
    }

    /// Goes on from the present state with other parameters, among which `fixed` has been given a
    /// number that no direction of sensitivity moves. A restart must follow.
    pub fn retune(&mut self, parameters: &Parameters, fixed: ParamId) -> Result<(), Fault> {
        self.close_history();
        self.sensitivities.fix(&self.machine, fixed);
        self.take_up(parameters)?;
        self.sensitivities.hold_clock(&mut self.machine);
        Ok(())
    }

    /// Works out all that follows from the parameters alone.
    fn take_up(&mut self, parameters: &Parameters) -> Result<(), Fault> {
        let machine = &mut self.machine;
        let program = Arc::clone(&machine.program);
        let discretised = &program.discretised;
        discretised.memory.fill(parameters, self.sensitivities.moves(), &mut machine.memory);
        machine.set_exact_clock(0.0);
        machine.run(Activity::OtherKernels, |all| Some(&all.setup), &[], &mut [], &mut []);
        if let (Some((newton, values)), Some(system)) = (&mut self.steady, &discretised.steady) {
            newton.initialise(machine, values);
            Damped::new(newton.space.length).settle(newton, machine, values)?;
            for (block, slot) in system.equations.blocks.iter().zip(&system.layout.state.slots) {
                let BlockKind::Algebraic(id) = block.kind else { continue };
                for (copy, values) in values.chunks(system.layout.state.length).enumerate() {
                    let Some(storage) = discretised.memory.steady(id, copy) else { continue };
                    machine.memory[storage.range()]
                        .copy_from_slice(&values[slot.offset..][..slot.bounds.size()]);
                }
            }
            // What was hoisted may depend on the steady unknowns too.
            machine.run(Activity::OtherKernels, |all| Some(&all.setup), &[], &mut [], &mut []);
        }
        Ok(())
    }

    pub fn set_longest_step(&mut self, seconds: f64) {
        self.bdf.longest_step = seconds;
    }

    /// Says at which times outputs will be read, so that no event shows in them that was not noticed.
    pub fn set_rows(&mut self, rows: Grid) {
        self.events.rows = Some(rows);
    }

    /// The time since the last restart.
    pub fn clock(&self) -> f64 {
        self.clock
    }

    pub fn time(&self) -> f64 {
        self.machine.origin + self.clock
    }

    /// From now on. A new value needs a restart, and a new slope at least a breakpoint.
    pub fn set_input(&mut self, input: InputId, value: f64, slope: f64) {
        self.machine.inputs[input.index()] = Ramp { at: self.clock, value, slope };
    }

    /// Sets the clock to 0, and makes the algebraic equations hold for the present inputs.
    pub fn restart(&mut self) -> Result<(), Fault> {
        self.close_history();
        self.old_inputs.copy_from_slice(&self.machine.inputs);
        self.checked = (0.0, self.machine.work.steps);
        self.breakpoints.iter_mut().for_each(|breakpoints| breakpoints.restart(&mut self.machine));
        let started = self.bdf.restart(&mut self.machine, 0.0);
        let trust = if started.is_ok() { Trust::All } else { Trust::States };
        self.warnings.look(&mut self.machine, &self.bdf, 0.0, trust, &mut self.sample);
        started?;
        self.arm();
        Ok(())
    }

    /// Makes the present the origin of the clock, and its unknowns the only ones that are kept.
    fn close_history(&mut self) {
        if self.bdf.clock() > 0.0 {
            let values = self.sensitivities.carry_over(&mut self.machine, &self.bdf, self.clock);
            self.bdf.replace(values);
        }
        for ramp in &mut self.machine.inputs {
            *ramp = Ramp { at: 0.0, value: ramp.value_at(self.clock), slope: ramp.slope };
        }
        self.machine.origin += std::mem::take(&mut self.clock);
    }

    /// Goes back to a reading of the clock within the last step. Only a restart can follow.
    pub fn rewind(&mut self, clock: f64) {
        self.clock = self.clock.min(clock);
    }

    /// The unknowns as they are now, in their packing.
    pub fn state(&mut self) -> &[f64] {
        let whole = 0..self.sample.len();
        self.bdf.interpolate(Curve::Value(0), self.clock, &[whole], &mut self.sample);
        &self.sample
    }

    /// Takes these as the unknowns, which then depend on no parameter. It follows a reset.
    pub fn set_state(&mut self, state: &[f64]) {
        let mut values = vec![0.0; state.len() * (1 + self.sensitivities.count())];
        values[..state.len()].copy_from_slice(state);
        self.bdf.replace(&values);
    }

    /// Has the level of each watch move with the parameters as its quantity does now. That is for a
    /// level that was measured from the quantity's present value.
    pub fn anchor(&mut self, watches: &[Watch]) {
        let places: Vec<_> =
            watches.iter().map(|it| (*it, self.events.nearest(it.event))).collect();
        self.sensitivities.anchor(&mut self.machine, &self.bdf, self.clock, &places);
    }

    /// The Jacobian's values at the present state, with some inputs at other values.
    pub fn jacobian(&mut self, inputs: &[(InputId, f64)]) -> Vector {
        let program = Arc::clone(&self.machine.program);
        let (layout, state) = (&program.discretised.dynamic.layout, self.state().to_vec());
        let [mut residual, mut values] = [state.len(), layout.jacobian.length].map(zeros);
        let own = self.machine.inputs.clone();
        inputs.iter().for_each(|&(input, value)| self.set_input(input, value, 0.0));
        self.machine.set_clock(self.clock);
        self.machine.run(
            Activity::Jacobian,
            |all| Some(&all.dynamic.jacobian),
            &state,
            &mut residual,
            &mut values,
        );
        self.machine.inputs = own;
        values
    }

    /// Looks at the events afresh, after a change to inputs that only they read.
    pub fn arm(&mut self) {
        self.events.arm(&mut self.machine, &self.bdf);
    }

    /// Goes on with the inputs' new slopes.
    pub fn cross_breakpoint(&mut self) {
        if self.old_inputs.iter().zip(&self.machine.inputs).any(|(old, new)| old.slope != new.slope)
        {
            self.bdf.cross_breakpoint(&mut self.machine, &mut self.old_inputs);
        }
        self.old_inputs.copy_from_slice(&self.machine.inputs);
        self.checked = (self.clock, self.machine.work.steps);
    }

    /// Passes a breakpoint in the model's time if the clock is at one. Returns the next, or else `stop`.
    fn next_stop(&mut self, stop: f64) -> Result<f64, Fault> {
        let Self { machine, bdf, clock, breakpoints: Some(breakpoints), .. } = self else {
            return Ok(stop);
        };
        loop {
            if breakpoints.is_due(machine, *clock) {
                breakpoints.cross(machine);
                bdf.restart(machine, *clock)?;
            }
            let horizon = *clock + LOOK_AHEAD * bdf.next_size(machine, stop);
            let limit = breakpoints.limit(machine, horizon, stop);
            if !breakpoints.is_due(machine, *clock) {
                if limit < stop {
                    bdf.resize_first();
                }
                return Ok(limit);
            }
        }
    }

    /// Takes one step, which ends when the clock shows `stop` at the latest. If it returns an event
    /// the step ended there, and only a restart can follow.
    pub fn step(&mut self, stop: f64) -> Result<Option<usize>, Fault> {
        let limit = self.next_stop(stop)?;
        self.bdf.step(&mut self.machine, limit)?;
        let event = self.events.check(&mut self.machine, &self.bdf, &mut self.sample);
        self.clock = event.map_or(self.bdf.clock(), |(_, clock)| clock);
        self.warnings.look(&mut self.machine, &self.bdf, self.clock, Trust::All, &mut self.sample);
        if let Some((event, clock)) = event.filter(|_| self.sensitivities.count() > 0) {
            self.sensitivities.follow_event(
                &mut self.machine,
                &self.bdf,
                clock,
                self.events.nearest(event),
            );
        }
        if self.machine.work.steps - self.checked.1 >= stall::STEPS {
            let (before, _) =
                std::mem::replace(&mut self.checked, (self.clock, self.machine.work.steps));
            if self.clock - before < stall::PART_OF_PAST * self.clock
                || self.clock - before < stall::PART_OF_FUTURE * (stop - self.clock)
            {
                return Err(self.bdf.fault(&mut self.machine, Cause::Stalled));
            }
        }
        Ok(event.map(|(event, _)| event))
    }

    /// Says that what follows the last event keeps its own times, and that no state's slope jumps
    /// there. How the event moves with the parameters then makes no difference.
    pub fn pass_event(&mut self) {
        self.sensitivities.forget_event();
    }

    /// The outputs, in their packing, at a reading of the clock within the last step.
    pub fn outputs_at(&mut self, clock: f64) -> &[f64] {
        self.bdf.interpolate(
            Curve::Value(0),
            clock,
            &self.machine.program.discretised.kernels.outputs.reads,
            &mut self.sample,
        );
        self.machine.set_exact_clock(clock);
        self.machine.run(
            Activity::OtherKernels,
            |all| Some(&all.outputs),
            &self.sample,
            &mut self.outputs,
            &mut [],
        );
        &self.outputs
    }

    /// Calls `take` with each direction, the derivative of the time, and those of the outputs.
    pub fn sensitivities_at(
        &mut self,
        clock: f64,
        moment: Moment,
        take: impl FnMut(usize, f64, &[f64]),
    ) {
        self.sensitivities.outputs(&mut self.machine, &self.bdf, clock, moment, take);
    }

    /// Checks the Jacobian at a time within the last step, and then that of the steady unknowns.
    pub fn audit(&mut self, time: f64) -> Vec<Audit> {
        let Self { machine, bdf, sample, steady, .. } = self;
        let clock = (time - machine.origin).min(self.clock).max(0.0);
        bdf.interpolate(Curve::Value(0), clock, std::slice::from_ref(&(0..sample.len())), sample);
        machine.set_clock(clock);
        let steady = steady.iter().map(|(_, values)| (Part::Steady, values));
        let parts = [(Part::Dynamic, &*sample)].into_iter().chain(steady);
        parts.map(|(part, state)| Audit::of(machine, part, state)).collect()
    }

    /// How far an event is from happening now. Below 0, its condition holds.
    pub fn margin(&self, event: usize) -> f64 {
        self.events.margin(event)
    }

    /// The place among the events' values at which a margin is least.
    pub fn nearest(&self, event: usize) -> usize {
        self.events.nearest(event)
    }

    /// The greatest value that a watched quantity has now.
    pub fn watched(&self, which: usize) -> f64 {
        self.events.watched(which)
    }

    pub fn memory(&self) -> &[f64] {
        &self.machine.memory
    }

    pub fn work(&self) -> Work {
        self.machine.work
    }

    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        &mut self.machine.stopwatch
    }

    /// All that there has been to warn of since the last reset, each thing once.
    pub fn warnings(&self, model: &Model) -> Diagnostics {
        self.warnings.explain(model, &self.machine.program.discretised)
    }

    pub fn explain(&self, model: &Model, fault: &Fault) -> Diagnostic {
        fault.explain(model, &self.machine, self.time())
    }

    /// Says why an element of the outputs that were last asked for is not a number.
    pub fn explain_output(&self, model: &Model, index: usize, clock: f64) -> Diagnostic {
        let discretised = &self.machine.program.discretised;
        let time = number(self.machine.origin + clock);
        let Some((slot, point)) = discretised.outputs.locate(index) else {
            return Diagnostic::error(format!("an output is not a number at t = {time} s"));
        };
        let (name, field) = &discretised.outputs_as_written[slot];
        let error =
            Diagnostic::error(format!("the output `{name}` is not a number at t = {time} s"));
        let trace = Trace {
            model,
            discretised,
            system: &discretised.dynamic,
            memory: &self.machine.memory,
            state: &self.sample,
        };
        trace.mark_first(error, field.node, &point)
    }
}
