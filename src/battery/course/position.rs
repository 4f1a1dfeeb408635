//! How far a run is through its schedule, and its way on from there, step by step.

use std::sync::Arc;

use super::ledger::Ledger;
use super::levels::Levels;
use super::rows::Rows;
use super::segments::Segments;
use super::step::{Bench, Underway};
use crate::battery::cycler::Gauge;
use crate::battery::needs::Purpose;
use crate::battery::program::Program;
use crate::battery::run::Run;
use crate::battery::schedule::{Agenda, Schedule};
use crate::battery::sink::{Halt, Sink};
use crate::battery::summary::{Ending, StepSummary};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::protocol::{Cursor, Drive, Named, Passes, Protocol, Step, Until};
use crate::symbolic::number;

/// A run with no protocol takes at least this many steps, so that it sees what the model's own time
/// brings. The count is not round, or steps could all land on the zeros of a periodic source.
const LEAST_STEPS: f64 = 32.0 * std::f64::consts::PI;

#[derive(Clone, Debug)]
pub struct Position {
    /// `None` once it is over.
    steps: Option<Cursor>,
    every: f64,
    longest_step: f64,
    /// With the conditions that stop the run.
    stops: Levels,
    pub rows: Rows,
    open: Option<Open>,
    pub last_ending: Ending,
    /// `None` where there are no cycles to speak of.
    pub ledger: Option<Ledger>,
}

/// What a position has come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    /// The pause, or the end of the schedule.
    Standstill,
    StepEnd {
        has_rows: bool,
    },
    CycleEnd {
        has_rows: bool,
    },
}

/// A step that has begun.
#[derive(Clone, Debug)]
struct Open {
    underway: Underway,
    cycle: usize,
    ends_cycle: bool,
    /// The charge and the energy at its start.
    before: [f64; 2],
}

/// The value in SI, unless the model does not read the parameter.
fn value_to_set(named: &Named, program: &Program) -> Result<Option<f64>, Diagnostic> {
    let Some(id) = program.probes.setting(&program.model, &named.name)?.id() else {
        return Ok(None);
    };
    let (parameter, place) = (program.model.parameter(id), Some(&named.place));
    named
        .in_si(&parameter.unit)
        .and_then(|value| parameter.admit(value, place).map(|()| Some(value)))
}

/// So that a slip in a late step does not wait for all before it.
fn check(step: &Step, program: &Program, levels: &mut Levels) -> Result<(), Diagnostic> {
    Segments::of(&step.drive, program)?;
    if step.drive.is_clipped() && program.loaded.setup.pack.is_some() {
        let error = Diagnostic::error((format!("`{}` does not go with ", step.text), Choice::Pack));
        return Err(error.note("no one voltage of a pack keeps its worst cell at a limit"));
    }
    if let Drive::Set(named) = &step.drive {
        value_to_set(named, program)?;
    }
    step.until.iter().try_for_each(|until| match until {
        Until::Condition(condition) => levels.add_condition(program, condition, Purpose::Ending),
        _ => Ok(()),
    })
}

impl Position {
    /// The program must meet the schedule's needs.
    pub fn new(program: &Program, schedule: Schedule) -> Result<Self, Diagnostics> {
        let stops = Levels::new(program, &schedule)?;
        let ledger = Some(Ledger::new(&schedule)?).filter(|_| program.is_battery());
        let mut levels = stops.clone();
        Diagnostics::gather(
            schedule.written().into_iter().map(|step| check(step, program, &mut levels)),
        )?;
        let (protocol, longest_step) = match schedule.agenda {
            Agenda::Steps(protocol) => (protocol, f64::INFINITY),
            Agenda::Until(end) => {
                let step =
                    Step::lasting(format!("Run for {} s", number(end)), Drive::Rest, Some(end));
                (Protocol::from_steps(vec![step]), end / LEAST_STEPS)
            }
        };
        Ok(Self {
            steps: Some(protocol.cursor()),
            every: schedule.every,
            longest_step: program.target.numerics.accuracy.max_step.unwrap_or(longest_step),
            stops,
            rows: Rows::new(schedule.at, schedule.keeps_regular_rows),
            open: None,
            last_ending: Ending::Unfinished,
            ledger,
        })
    }

    /// Ends it where it has paused.
    pub fn end(&mut self, run: &mut Run, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.steps = None;
        let Some(open) = self.open.take() else { return Ok(()) };
        self.close(&Open { ends_cycle: false, ..open }, Ok(Ending::Duration), run, sink).map(drop)
    }

    /// After a halt.
    pub fn abandon(&mut self) {
        (self.steps, self.open) = (None, None);
    }

    pub fn is_over(&self) -> bool {
        self.open.is_none() && self.steps.as_ref().is_none_or(|steps| steps.upcoming().is_none())
    }

    /// Whether something ended it before its last step did.
    pub fn is_stopped(&self) -> bool {
        self.steps.is_none()
    }

    /// `None` unless it is at the start of a pass of a block.
    pub fn passes(&self) -> Option<Passes> {
        self.steps.as_ref().filter(|_| self.open.is_none())?.passes()
    }

    pub fn skip_passes(&mut self, count: usize) {
        self.rows.step += self.steps.as_mut().map_or(0, |steps| steps.skip_passes(count));
    }

    /// Goes to the end of a step, unless the run's time reaches `pause` first.
    pub fn take_step(
        &mut self,
        run: &mut Run,
        sink: &mut dyn Sink,
        pause: f64,
    ) -> Result<Reached, Halt> {
        if run.has_reached(pause) {
            return Ok(Reached::Standstill);
        }
        run.simulation.set_longest_step(self.longest_step);
        let Some(mut open) =
            self.open.take().map_or_else(|| self.open_next(run), |it| Ok(Some(it)))?
        else {
            return Ok(Reached::Standstill);
        };
        let outcome = match &Arc::clone(&open.underway.step).drive {
            Drive::Set(named) => set(named, run),
            _ => open.underway.go_on(&mut Bench { run, rows: &mut self.rows, sink }, pause),
        };
        let Some(outcome) = outcome.transpose() else {
            self.open = Some(open);
            return Ok(Reached::Standstill);
        };
        self.close(&open, outcome, run, sink)
    }

    fn open_next(&mut self, run: &mut Run) -> Result<Option<Open>, Diagnostic> {
        let Some((cycle, step)) = self.steps.as_mut().and_then(Iterator::next) else {
            return Ok(None);
        };
        self.rows.open_step(step.period.unwrap_or(self.every), run);
        let is_gauged = run.past.is_started && run.program.is_battery();
        let before =
            [Gauge::Charge, Gauge::Energy].map(|it| if is_gauged { run.gauge(it) } else { 0.0 });
        let next = self.steps.as_ref().and_then(Cursor::upcoming);
        let ends_cycle = next.is_none_or(|(next, _)| next != cycle);
        Ok(Some(Open {
            underway: Underway::new(step, self.stops.clone(), run)?,
            cycle,
            ends_cycle,
            before,
        }))
    }

    /// Writes a step's last row and its summary, however it ended.
    fn close(
        &mut self,
        open: &Open,
        mut outcome: Result<Ending, Halt>,
        run: &mut Run,
        sink: &mut dyn Sink,
    ) -> Result<Reached, Halt> {
        let Open { underway, cycle, ends_cycle, before } = open;
        let is_battery = run.program.is_battery();
        // What stops the run is shown in a row, as is all of a model that has only one step.
        let needs_a_row = matches!(outcome, Ok(Ending::Stop(_))) || !is_battery && outcome.is_ok();
        let has_rows = self.rows.has_any() || needs_a_row;
        let closed = match &outcome {
            _ if !has_rows => Ok(()),
            Err(Halt::Stopped) => Ok(()),
            Err(Halt::Interrupted) => {
                self.rows.break_off(run).and_then(|()| self.rows.close_step(run, sink))
            }
            Err(_) if !is_battery => Ok(()),
            _ => self.rows.close_step(run, sink),
        };
        if let (Ok(ending), Some(stop)) =
            (&mut outcome, underway.levels.stop_met(run).filter(|_| has_rows))
        {
            (*ending, self.steps) = (stop, None);
        }
        if matches!(outcome, Ok(Ending::FinalEvent(_))) {
            self.steps = None;
        }
        let gauge =
            |gauge| if is_battery && run.past.is_started { run.gauge(gauge) } else { f64::NAN };
        let moved =
            |which, before: f64| if has_rows { (gauge(which) - before) / 3600.0 } else { 0.0 };
        let mut summary = StepSummary {
            number: self.rows.step,
            cycle: *cycle,
            text: underway.step.text.clone(),
            start: run.past.mark,
            duration: run.elapsed(),
            capacity: moved(Gauge::Charge, before[0]),
            energy: moved(Gauge::Energy, before[1]),
            voltage: gauge(Gauge::Voltage),
            peak_temperature: underway.peak_temperature.max(gauge(Gauge::Temperature)),
            ending: outcome.as_ref().map_or(Ending::Unfinished, Ending::clone),
            is_skipped: !has_rows && outcome.as_ref().is_ok_and(|ending| *ending != Ending::Set),
            place: underway.place.clone(),
            measures: run.past.tallies.of_step(
                &run.program.meters,
                &run.program.model,
                run.program.discretised(),
            ),
        };
        let is_cut_off = outcome.is_err() || self.steps.is_none();
        let closes_cycle = *ends_cycle || is_cut_off;
        if let Some(ledger) = &mut self.ledger {
            ledger.add(&underway.step, &summary);
            if let Some(stop) = closes_cycle.then(|| ledger.close(!is_cut_off, run)).flatten() {
                (summary.ending, self.steps) = (stop, None);
            }
        }
        let told = if is_battery || outcome.is_ok() { sink.step(&summary) } else { Ok(()) };
        let cycle = self.ledger.as_ref().filter(|_| closes_cycle).map(|it| sink.cycle(&it.closed));
        self.last_ending = summary.ending;
        outcome.and(closed).and(told).and(cycle.transpose())?;
        Ok(if closes_cycle {
            Reached::CycleEnd { has_rows }
        } else {
            Reached::StepEnd { has_rows }
        })
    }
}

fn set(named: &Named, run: &mut Run) -> Result<Option<Ending>, Halt> {
    if let Some(value) = value_to_set(named, &run.program)? {
        run.set(&named.name, value, &named.place)?;
    }
    Ok(Some(Ending::Set))
}
