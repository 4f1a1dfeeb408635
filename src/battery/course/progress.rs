//! A schedule and a place in it.

use super::position::{Position, Reached};
use super::skip::Skipper;
use crate::battery::program::Program;
use crate::battery::run::Run;
use crate::battery::schedule::Schedule;
use crate::battery::sink::{Halt, Sink};
use crate::battery::summary::Ending;
use crate::diagnostic::{Choice, Diagnostics};
use crate::protocol::{Drive, Protocol, Step};

/// It drives a [`Run`], and can pause at any time and go on.
#[derive(Clone, Debug)]
pub struct Course {
    position: Position,
    skipper: Option<Box<Skipper>>,
}

impl Course {
    /// Of one that is endless, in s. It has rows all the way.
    pub const LONGEST_ADVANCE: f64 = 1e8;

    /// The program must meet the schedule's needs.
    pub fn new(program: &Program, schedule: Schedule) -> Result<Self, Diagnostics> {
        if !program.sensitivities().is_empty() {
            schedule.refuse_skipping(Choice::Sensitivity)?;
        }
        if program.meters.iter().any(|meter| meter.measure.reduction.sign().is_none()) {
            schedule.refuse_skipping(("a mean or an integral in ", Choice::Measure))?;
        }
        let skipper = schedule.skips.then(Box::default);
        Ok(Self { position: Position::new(program, schedule)?, skipper })
    }

    /// One step that goes on until it meets a limit, or is [ended](Self::end).
    pub fn endless(
        program: &Program,
        text: String,
        drive: Drive,
        every: f64,
    ) -> Result<Self, Diagnostics> {
        let protocol = Protocol::from_steps(vec![Step::lasting(text, drive, Some(f64::MAX))]);
        let mut this = Self::new(program, Schedule::protocol(protocol).every(every))?;
        this.position.ledger = None;
        Ok(this)
    }

    /// Ends it where it has paused.
    pub fn end(&mut self, run: &mut Run, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.position.end(run, sink)
    }

    /// Has its steps count on from those that the run has been through.
    pub fn after_step(mut self, number: usize) -> Self {
        self.position.rows.step = number;
        self
    }

    /// That of the last step that began.
    pub fn step_number(&self) -> usize {
        self.position.rows.step
    }

    pub fn last_ending(&self) -> &Ending {
        &self.position.last_ending
    }

    pub fn is_over(&self) -> bool {
        self.position.is_over()
    }

    /// Goes on until it is over, or else until the run's time is `pause`. After a halt it is over.
    pub fn go_on(&mut self, run: &mut Run, sink: &mut dyn Sink, pause: f64) -> Result<(), Halt> {
        loop {
            let reached = match &mut self.skipper {
                Some(skipper) => skipper.go_on(&mut self.position, run, sink, pause),
                None => self.position.take_step(run, sink, pause),
            };
            if reached.inspect_err(|_| self.position.abandon())? == Reached::Standstill {
                return Ok(());
            }
        }
    }
}
