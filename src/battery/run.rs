//! A program, its parameters and a state. It can be driven, advanced and read.

use std::sync::Arc;

use super::baseline::Baselines;
use super::columns::{self, Column};
use super::cycler::{Control, Gauge};
use super::meter::Tallies;
use super::probes::Settable;
use super::program::Program;
use super::sink::Halt;
use super::state::Change;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::Parameters;
use crate::parallel::{Team, with_team_awake};
use crate::solve::{Fault, Moment, Simulation};
use crate::symbolic::STEEPEST;

/// With fewer unknowns than this for each thread, waking the threads costs more than they save.
const LEAST_SHARE: usize = 8_000;
/// A new target is approached in strides, down to this fraction of the way.
const LEAST_STRIDE: f64 = 1e-4;

/// Two times that differ by less than this part of themselves are one.
pub(super) const ROUNDING: f64 = 1e-12;

/// What the cycler is asked for: a value of its control, which changes at a slope.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Demand {
    pub control: Control,
    pub value: f64,
    pub slope: f64,
}

impl Demand {
    pub fn current(amperes: f64) -> Self {
        Self { control: Control::Current, value: amperes, slope: 0.0 }
    }
}

/// Why a demand was not met.
pub(super) struct Shortfall {
    pub fault: Fault,
    /// Whether the run is now at a solution on the way there. If not, the model has none even at rest.
    pub is_on_the_way: bool,
}

pub struct Run {
    pub(super) program: Arc<Program>,
    pub(super) parameters: Parameters,
    pub(super) simulation: Simulation,
    pub(super) past: Past,
    pub(super) readings: Readings,
    pool: Option<Arc<rayon::ThreadPool>>,
}

/// What a run keeps of its way so far, beside its unknowns.
#[derive(Clone, Default)]
pub(super) struct Past {
    /// The time of the last mark, and how long after that the solver's clock was last set to 0.
    /// Kept apart, they lose no digits in a short step late in a long run.
    pub mark: f64,
    pub restarted: f64,
    /// Whether the unknowns have been solved for at all, and whether they suit the parameters now.
    pub is_started: bool,
    pub is_settled: bool,
    pub changes: Vec<Change>,
    /// How often a parameter has been set, by which a paused step knows to look at the cell afresh.
    pub settings: u64,
    /// Each event's margin when it last ended a step, just below 0. The next step may start from there.
    pub overshoots: Vec<f64>,
    pub baselines: Baselines,
    pub warnings: Diagnostics,
    pub tallies: Tallies,
}

/// The values of the columns at the time that was last read.
#[derive(Default)]
pub struct Readings {
    /// With the coordinates of the parameters that the run began with.
    pub columns: Vec<Column>,
    pub values: Vec<f64>,
    /// For each direction of sensitivity, the derivative of each value, and that of the time.
    pub(super) changes: Vec<f64>,
    pub(super) time_changes: Vec<f64>,
    /// If the last direction is the state of charge that gives a voltage: its derivative along each other.
    pub(super) soc_changes: Vec<f64>,
}

impl Run {
    /// It uses as many of the target's threads as pay. Only [`begin`](Self::begin) can follow.
    pub fn new(program: &Arc<Program>) -> Self {
        Self::on_threads(program, program.target.numerics.thread_count())
    }

    pub(super) fn on_threads(program: &Arc<Program>, most: usize) -> Self {
        let system = &program.discretised().dynamic;
        let threads = most.min(system.size() / LEAST_SHARE).min(system.layout.state.tiling.tiles());
        let pool = (threads > 1)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok());
        let pool = pool.flatten().map(Arc::new);
        let team = Team(pool.as_ref().map_or(1, |pool| pool.current_num_threads()));
        let (length, directions) =
            (program.table.sources.len(), program.discretised().memory.directions.len());
        Self {
            simulation: Simulation::new(&program.code, &program.model, program.tolerances, team),
            parameters: program.parameters(),
            past: Past::default(),
            readings: Readings {
                columns: program.table.columns.clone(),
                values: vec![0.0; length],
                changes: vec![0.0; directions * length],
                time_changes: vec![0.0; directions],
                soc_changes: Vec::new(),
            },
            program: Arc::clone(program),
            pool,
        }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// As they were last read.
    pub fn readings(&self) -> &Readings {
        &self.readings
    }

    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    pub fn work(&self) -> crate::solve::Work {
        self.simulation.work()
    }

    pub fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// What the user could not know of the run so far.
    pub fn warnings(&self) -> Diagnostics {
        let mut all = self.past.warnings.clone();
        all.extend(self.simulation.warnings(&self.program.model));
        all
    }

    /// All that solves goes through here, which wakes the run's threads for it.
    pub fn with_team<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> T {
        match self.pool.take() {
            Some(pool) => {
                let result = with_team_awake(&pool, || work(self));
                self.pool = Some(pool);
                result
            }
            None => work(self),
        }
    }

    /// Goes to the initial values that the parameters give, as if at `time`.
    pub(super) fn reset(&mut self, time: f64) -> Result<(), Halt> {
        let overshoots = vec![0.0; self.program.model.events.len()];
        self.past = Past { mark: time, overshoots, ..Past::default() };
        self.readings.soc_changes.clear();
        let (reset, program) = (self.simulation.reset(&self.parameters, time), &self.program);
        for (column, quantity) in self.readings.columns.iter_mut().zip(&program.table.quantities) {
            let (Some(quantity), memory) = (quantity, self.simulation.memory()) else { continue };
            column.coordinates =
                columns::coordinates(quantity, &program.model, program.discretised(), memory);
        }
        reset.map_err(|fault| self.failure(&fault))
    }

    pub fn time(&self) -> f64 {
        self.past.mark + self.elapsed()
    }

    pub(super) fn has_reached(&self, time: f64) -> bool {
        self.time() >= time * (1.0 - ROUNDING)
    }

    /// The time since the last mark.
    pub(super) fn elapsed(&self) -> f64 {
        self.past.restarted + self.simulation.clock()
    }

    /// The reading of the solver's clock at a time since the last mark.
    pub(super) fn clock_at(&self, elapsed: f64) -> f64 {
        elapsed - self.past.restarted
    }

    pub(super) fn mark(&mut self) {
        (self.past.mark, self.past.restarted) = (self.time(), -self.simulation.clock());
    }

    /// Solves the algebraic equations for the inputs as they are.
    pub(super) fn restart(&mut self) -> Result<(), Fault> {
        self.past.restarted += self.simulation.clock();
        self.past.tallies.clock = 0.0;
        self.simulation.restart()?;
        (self.past.is_started, self.past.is_settled) = (true, true);
        Ok(())
    }

    /// Makes the unknowns suit the parameters, if they do not: at rest, or as the cell was last driven.
    pub fn settle(&mut self) -> Result<(), Halt> {
        let settled = match (self.past.is_settled, self.past.is_started) {
            (true, _) => Ok(()),
            (_, true) => self.restart().or_else(|_| self.aim(Demand::current(0.0))),
            _ => self.aim(Demand::current(0.0)),
        };
        settled.map_err(|fault| self.failure(&fault))
    }

    /// Solves for a new demand at once. If that fails, the unknowns are as they were.
    pub(super) fn aim(&mut self, Demand { control, value, slope }: Demand) -> Result<(), Fault> {
        let Self { program, simulation, .. } = self;
        if let Some(cycler) = program.cycler() {
            let is_held = |which| f64::from(control == Control::Held(which));
            let held =
                program.probes.held.iter().enumerate().map(|(i, it)| (it.weight, is_held(i)));
            let weights = cycler.weights.into_iter().zip(control.weights()).chain(held);
            weights.for_each(|(input, weight)| simulation.set_input(input, weight, 0.0));
            // A C-rate goes to the model as one, so that it follows the capacity.
            let (own, idle) = match control {
                Control::Rate => (cycler.rates[0], cycler.target),
                _ => (cycler.target, cycler.rates[0]),
            };
            simulation.set_input(own, value, slope);
            simulation.set_input(idle, 0.0, 0.0);
        }
        self.restart()
    }

    /// Takes up a new slope of the same demand, with no restart.
    pub(super) fn veer(&mut self, Demand { control, value, slope }: Demand) {
        let Some(cycler) = self.program.cycler() else { return };
        let input = if control == Control::Rate { cycler.rates[0] } else { cycler.target };
        self.simulation.set_input(input, value, slope);
        self.simulation.cross_breakpoint();
    }

    /// Solves for a new demand: at once if that works, and otherwise in strides from rest.
    pub(super) fn approach(
        &mut self,
        demand: Demand,
        lowest_voltage: f64,
    ) -> Result<(), Shortfall> {
        // A power has a second solution at a low voltage, which a start from far away could find.
        let is_safe = demand.control != Control::Power
            || self.past.is_started && self.gauge(Gauge::Voltage) >= lowest_voltage;
        if is_safe && self.aim(demand).is_ok() {
            return Ok(());
        }
        self.aim(Demand::current(0.0))
            .map_err(|fault| Shortfall { fault, is_on_the_way: false })?;
        let at_rest = match demand.control {
            Control::Held(which) => self.held(which),
            control => control.weights()[1] * self.gauge(Gauge::Voltage),
        };
        let (mut done, mut stride) = (0.0, 1.0);
        while done < 1.0 {
            let next = f64::min(done + stride, 1.0);
            match self.aim(Demand {
                value: demand.value + (1.0 - next) * (at_rest - demand.value),
                ..demand
            }) {
                Ok(()) => (done, stride) = (next, stride * 1.5),
                Err(fault) if stride < LEAST_STRIDE => {
                    return Err(Shortfall { fault, is_on_the_way: true });
                }
                Err(_) => stride /= 4.0,
            }
        }
        Ok(())
    }

    /// Gives a parameter a value in SI from now on. If the model rules that out, nothing changes.
    pub fn set(&mut self, name: &Span, value: f64, place: &Span) -> Result<(), Halt> {
        let settable = self.program.probes.setting(&self.program.model, name)?;
        let Some(id) = settable.id() else { return Ok(()) };
        let mut parameters = self.parameters.clone();
        assign(&mut parameters, settable, value, place)?;
        self.program.check(&parameters)?;
        let old = std::mem::replace(&mut self.parameters, parameters);
        match self.past.changes.iter_mut().find(|change| change.name == name.text()) {
            Some(change) => change.value = value,
            None => {
                let given = self.program.given(&old, id);
                self.past.changes.push(Change { name: name.text().into(), given, value });
            }
        }
        (self.past.restarted, self.past.is_settled) = (self.elapsed(), false);
        self.past.settings += 1;
        self.simulation.retune(&self.parameters, id).map_err(|fault| self.failure(&fault))
    }

    /// The greatest value that it has now.
    pub(super) fn gauge(&self, gauge: Gauge) -> f64 {
        self.simulation.watched(gauge as usize)
    }

    pub(super) fn held(&self, which: usize) -> f64 {
        self.simulation.watched(Gauge::COUNT + which)
    }

    /// Brings the readings up to the present.
    pub fn read(&mut self) -> Result<(), Halt> {
        self.settle()?;
        self.read_at(self.simulation.clock(), Moment::End)
    }

    /// At a reading of the clock within the solver's last step.
    pub(super) fn read_at(&mut self, clock: f64, moment: Moment) -> Result<(), Halt> {
        let Readings { columns, values, changes, time_changes, soc_changes } = &mut self.readings;
        let (sources, outputs) = (&self.program.table.sources, self.simulation.outputs_at(clock));
        for column in columns.iter() {
            let own = values[column.range.clone()].iter_mut().zip(&sources[column.range.clone()]);
            own.for_each(|(value, &source)| *value = column.unit.of_si(outputs[source]));
        }
        if let Some(bad) = values.iter().position(|value| !value.is_finite()) {
            return Err(Halt::Failed(self.simulation.explain_output(
                &self.program.model,
                sources[bad],
                clock,
            )));
        }
        self.simulation.sensitivities_at(clock, moment, |direction, time, outputs| {
            time_changes[direction] = time;
            let own = &mut changes[direction * sources.len()..];
            for column in columns.iter() {
                column
                    .range
                    .clone()
                    .for_each(|i| own[i] = uncapped(outputs[sources[i]]) / column.unit.factor);
            }
        });
        for (all, each) in [(changes, sources.len()), (time_changes, 1)] {
            let (asked, by_soc) = all.split_at_mut(soc_changes.len() * each);
            for (own, soc_change) in asked.chunks_mut(each.max(1)).zip(&*soc_changes) {
                own.iter_mut().zip(&*by_soc).for_each(|(own, by_soc)| *own += soc_change * by_soc);
            }
        }
        if self.program.meters.first().is_some_and(|meter| meter.column.is_some()) {
            self.measure_to(clock);
            self.past.tallies.write(&self.program.meters, &mut self.readings.values);
        }
        Ok(())
    }

    /// Up to a reading of the clock within the solver's last step.
    pub(super) fn measure_to(&mut self, clock: f64) {
        self.past.tallies.take_in(&self.program.meters, &mut self.simulation, clock);
    }

    /// The value of each entry of a cycle's summary, as it is now.
    pub(super) fn read_accounts(&mut self) -> Vec<f64> {
        let Self { program, simulation, readings, .. } = self;
        if program.accounts.entries.is_empty() {
            return Vec::new();
        }
        let outputs = simulation.outputs_at(simulation.clock());
        program.accounts.read(outputs, &readings.columns, &program.table.sources)
    }

    pub(super) fn explain(&self, fault: &Fault) -> Diagnostic {
        self.simulation.explain(&self.program.model, fault)
    }

    pub(super) fn failure(&self, fault: &Fault) -> Halt {
        Halt::Failed(self.explain(fault))
    }
}

/// A derivative that has a share of the slope that stands for an infinite one is itself infinite.
fn uncapped(derivative: f64) -> f64 {
    if derivative.abs() > STEEPEST.sqrt() { derivative * f64::INFINITY } else { derivative }
}

pub(super) fn assign(
    parameters: &mut Parameters,
    settable: Settable,
    value: f64,
    place: &Span,
) -> Result<(), Diagnostic> {
    let Some(id) = settable.id() else { return Ok(()) };
    parameters.model().parameter(id).admit(value, Some(place))?;
    if let Settable::Formula(_, takeover) = settable {
        parameters.set(takeover.switch, 1.0, place.clone());
        parameters.set(takeover.value, value, place.clone());
    } else {
        parameters.set(id, value, place.clone());
    }
    Ok(())
}
