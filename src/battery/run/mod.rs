//! Takes a simulation through a protocol, or to a time, and writes its rows as it goes.

mod levels;
mod steps;

use std::sync::Arc;

use super::columns::Column;
use super::simulator::Simulator;
use super::summary::{Ending, StepSummary};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::protocol::Protocol;
use crate::solve::{Fault, Grid, Moment};
use crate::symbolic::number;

/// Rows cannot be closer than this, in seconds.
const SHORTEST_PERIOD: f64 = 1e-9;
/// In one step. A step that states no duration is taken to last an hour.
const MOST_ROWS: f64 = 1e9;

/// What a run is to do.
#[derive(Clone, Debug)]
pub enum Schedule {
    /// For a battery. `every` is the time between rows, unless `at` lists their times since the start.
    Protocol { protocol: Protocol, every: f64, at: Option<Arc<[f64]>> },
    /// For any other model.
    Until { end: f64, every: f64 },
}

impl Schedule {
    /// With rows 10 s apart.
    pub fn protocol(protocol: Protocol) -> Self {
        Self::Protocol { protocol, every: 10.0, at: None }
    }

    /// With a hundred intervals between its rows.
    pub fn until(end: f64) -> Self {
        Self::Until { end, every: (end / 100.0).max(SHORTEST_PERIOD) }
    }

    pub fn every(mut self, seconds: f64) -> Self {
        let (Self::Protocol { every, .. } | Self::Until { every, .. }) = &mut self;
        *every = seconds;
        self
    }

    pub fn check(&self, is_battery: bool) -> Result<(), Diagnostic> {
        let (Self::Protocol { every, .. } | Self::Until { every, .. }) = *self;
        let error = match self {
            Self::Protocol { .. } if !is_battery => {
                Diagnostic::error("this model is no battery, so it takes no steps")
                    .help(("say how long to run it with ", Choice::Until.with("SECONDS")))
            }
            Self::Until { .. } if is_battery => Diagnostic::error((
                "a battery is driven by steps, not ",
                Choice::Until,
            ))
            .help(("for example, ", Choice::Step.with("\"Discharge at 1C for 10 minutes\""))),
            Self::Until { end, .. } if !(*end > 0.0 && end.is_finite()) => {
                Diagnostic::error((Choice::Until, format!(" must be a time above 0, not {end}")))
            }
            _ if !(every >= SHORTEST_PERIOD && every.is_finite()) => Diagnostic::error((
                Choice::Every,
                format!(
                    " must be a time of at least {} s, not {}",
                    number(SHORTEST_PERIOD),
                    number(every)
                ),
            )),
            _ => return self.check_size(),
        };
        Err(error)
    }

    fn check_size(&self) -> Result<(), Diagnostic> {
        let too_many = |what: &str, period: f64| {
            let (period, most) = (number(period), number(MOST_ROWS));
            Diagnostic::error(format!("rows {period} s apart are too many for {what}"))
                .note(format!("a step may have {most} rows"))
                .help(("raise ", Choice::Every, ", or shorten the step"))
        };
        match self {
            Self::Until { end, every } if end / every > MOST_ROWS => {
                Err(too_many(&format!("{} s", number(*end)), *every))
            }
            Self::Protocol { protocol, .. } if protocol.len() > Protocol::MOST_STEPS => {
                let message = format!("the protocol runs over {} steps", Protocol::MOST_STEPS);
                Err(Diagnostic::error(message).help(("lower ", Choice::Cycles)))
            }
            Self::Protocol { protocol, every, at: None } => {
                protocol.written().into_iter().try_for_each(|step| {
                    let period = step.period.unwrap_or(*every);
                    let fits = step.longest().unwrap_or(3600.0) / period <= MOST_ROWS;
                    if fits { Ok(()) } else { Err(too_many(&format!("`{}`", step.text), period)) }
                })
            }
            _ => Ok(()),
        }
    }
}

/// Why a run did not come to its end.
#[derive(Debug)]
pub enum Halt {
    /// The input is bad, and nothing was solved.
    Refused(Diagnostics),
    /// The solve failed, or its results could not be written.
    Failed(Diagnostic),
    /// The sink wants no more.
    Stopped,
}

impl From<Diagnostics> for Halt {
    fn from(errors: Diagnostics) -> Self {
        Self::Refused(errors)
    }
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Refused(error.into())
    }
}

pub struct Row<'a> {
    pub time: f64,
    pub step: usize,
    /// Each column's values, in its unit, at its range.
    pub values: &'a [f64],
    /// For each parameter of the sensitivities in turn, the derivative of each value by it, in SI.
    /// They are those of this row: at a fixed time since its step began, at its step's end wherever
    /// that moves to, or at one of the times in `at`.
    pub sensitivities: &'a [f64],
    /// For each of those parameters, the derivative of the row's time.
    pub time_sensitivities: &'a [f64],
    /// Whether it is at one of the times in `at`.
    pub is_sample: bool,
}

/// Takes the results of a run as they come.
pub trait Sink {
    fn begin(&mut self, _columns: &[Column]) -> Result<(), Halt> {
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt>;

    fn step(&mut self, _summary: &StepSummary) -> Result<(), Halt> {
        Ok(())
    }

    /// Called after each of the solver's steps, which may be many between two rows.
    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        Ok(())
    }
}

pub(super) struct Runner<'a> {
    simulator: &'a mut Simulator,
    schedule: &'a Schedule,
    sink: &'a mut dyn Sink,
    values: Vec<f64>,
    sensitivities: Vec<f64>,
    time_sensitivities: Vec<f64>,
    /// The times in `at` that are still to come.
    samples: Option<&'a [f64]>,
    /// The step that is under way: its number, when it began and the time between its rows.
    number: usize,
    start: f64,
    period: f64,
    /// How far into the step the solver's clock was last set to 0.
    restarted: f64,
    /// How many of the step's regular rows have been written, and how far into it the last row was.
    rows: u64,
    last_row: Option<f64>,
    /// Each event's margin when it last ended a step, just below 0. The next step may start from there.
    overshoots: Vec<f64>,
}

impl<'a> Runner<'a> {
    pub fn new(
        simulator: &'a mut Simulator,
        schedule: &'a Schedule,
        sink: &'a mut dyn Sink,
    ) -> Self {
        let values = vec![0.0; simulator.sources.len()];
        let directions = simulator.discretised().memory.directions.len();
        let (sensitivities, time_sensitivities) =
            (vec![0.0; directions * values.len()], vec![0.0; directions]);
        let samples =
            if let Schedule::Protocol { at, .. } = schedule { at.as_deref() } else { None };
        Self {
            overshoots: vec![0.0; simulator.model.events.len()],
            simulator,
            schedule,
            sink,
            values,
            sensitivities,
            time_sensitivities,
            samples,
            number: 0,
            start: 0.0,
            period: 0.0,
            restarted: 0.0,
            rows: 0,
            last_row: None,
        }
    }

    pub fn run(mut self) -> Result<(), Halt> {
        match self.schedule {
            Schedule::Protocol { protocol, every, .. } => self.run_protocol(protocol, *every),
            Schedule::Until { end, every } => self.run_until(*end, *every),
        }
    }

    fn run_until(&mut self, end: f64, every: f64) -> Result<(), Halt> {
        self.open_step(every);
        self.simulator.simulation.restart().map_err(|fault| self.failure(&fault))?;
        let mut event = (0..self.simulator.model.events.len())
            .find(|&event| self.simulator.simulation.margin(event) < 0.0);
        while event.is_none() && self.elapsed() < end {
            self.write_due_rows()?;
            event = self.simulator.simulation.step(end).map_err(|fault| self.failure(&fault))?;
            self.sink.progress(self.elapsed())?;
        }
        self.close_step()?;
        let ending = event.map_or(Ending::Duration, |event| self.event_ending(event));
        let (duration, nothing) = (self.elapsed(), f64::NAN);
        let (capacity, energy, voltage, peak_temperature) = (nothing, nothing, nothing, nothing);
        let text = format!("Run for {} s", number(end));
        self.sink.step(&StepSummary {
            number: 1,
            cycle: 1,
            text,
            start: 0.0,
            duration,
            capacity,
            energy,
            voltage,
            peak_temperature,
            ending,
            is_skipped: false,
        })
    }

    fn failure(&self, fault: &Fault) -> Halt {
        Halt::Failed(self.simulator.simulation.explain(&self.simulator.model, fault))
    }

    fn event_ending(&self, event: usize) -> Ending {
        let event = &self.simulator.model.events[event];
        Ending::Event(
            event.message.clone().unwrap_or_else(|| format!("the event `{}` happened", event.name)),
        )
    }

    /// The time since the step began.
    fn elapsed(&self) -> f64 {
        self.restarted + self.simulator.simulation.clock()
    }

    /// The solver's clock still shows the step before, until the restart that must follow.
    fn open_step(&mut self, period: f64) {
        self.start += self.elapsed();
        self.restarted = -self.simulator.simulation.clock();
        (self.number, self.period, self.rows, self.last_row) =
            (self.number + 1, period.max(SHORTEST_PERIOD), 0, None);
        self.simulator.simulation.set_rows(Grid { first: self.start, period: self.period });
    }

    fn write_due_rows(&mut self) -> Result<(), Halt> {
        self.write_rows_until(self.elapsed())
    }

    fn write_rows_until(&mut self, elapsed: f64) -> Result<(), Halt> {
        while self.rows as f64 * self.period <= elapsed
            && (self.samples.is_none() || self.rows == 0)
        {
            self.write_row(self.rows as f64 * self.period, Moment::Clock)?;
            self.rows += 1;
        }
        while let Some([time, rest @ ..]) = self
            .samples
            .filter(|times| times.first().is_some_and(|time| time - self.start <= elapsed))
        {
            self.samples = Some(rest);
            self.write_row((time - self.start).max(0.0), Moment::Absolute)?;
        }
        Ok(())
    }

    /// Writes the rows that are due, and one at the very end unless the last is there to within rounding.
    fn close_step(&mut self) -> Result<(), Halt> {
        let end = self.elapsed();
        self.write_rows_until(if self.samples.is_some() { end * (1.0 + 1e-12) } else { end })?;
        let is_written =
            self.samples.is_none() && self.last_row.is_some_and(|last| end - last <= 1e-12 * end);
        if is_written { Ok(()) } else { self.write_row(end, Moment::End) }
    }

    fn write_row(&mut self, elapsed: f64, moment: Moment) -> Result<(), Halt> {
        let Simulator { simulation, columns, sources, model, .. } = &mut *self.simulator;
        let clock = elapsed - self.restarted;
        let outputs = simulation.outputs_at(clock);
        for column in columns.iter() {
            let values = self.values[column.range.clone()].iter_mut();
            values
                .zip(&sources[column.range.clone()])
                .for_each(|(value, &source)| *value = column.unit.of_si(outputs[source]));
        }
        if let Some(bad) = self.values.iter().position(|value| !value.is_finite()) {
            return Err(Halt::Failed(simulation.explain_output(model, sources[bad], clock)));
        }
        simulation.sensitivities_at(clock, moment, |direction, time, outputs| {
            self.time_sensitivities[direction] = time;
            let own = &mut self.sensitivities[direction * sources.len()..];
            for column in columns.iter() {
                column
                    .range
                    .clone()
                    .for_each(|i| own[i] = outputs[sources[i]] / column.unit.factor);
            }
        });
        self.last_row = Some(elapsed);
        self.sink.row(&Row {
            sensitivities: &self.sensitivities,
            time_sensitivities: &self.time_sensitivities,
            is_sample: moment == Moment::Absolute,
            time: self.start + elapsed,
            step: self.number,
            values: &self.values,
        })
    }
}
