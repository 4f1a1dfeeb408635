//! Tells a monitor how far through its schedule a run is, and lets it interrupt the run.

use super::monitor::{Monitor, Place, Progress};
use crate::battery::{Agenda, Column, CycleSummary, Halt, Row, Schedule, Sink, StepSummary};
use crate::protocol::Cursor;

pub struct Monitored<'a> {
    sink: &'a mut dyn Sink,
    monitor: &'a dyn Monitor,
    steps: Option<Cursor>,
    /// Of the step that is under way, where that is known.
    length: Option<f64>,
    start: f64,
    done: usize,
    total: usize,
}

impl<'a> Monitored<'a> {
    pub fn new(
        sink: &'a mut dyn Sink,
        monitor: &'a dyn Monitor,
        schedule: &Schedule,
        start: f64,
    ) -> Self {
        let (total, steps, length) = match &schedule.agenda {
            Agenda::Until(end) => (1, None, Some(*end)),
            Agenda::Steps(protocol) => (protocol.len(), Some(protocol.cursor()), None),
        };
        Self {
            sink,
            monitor,
            length: length.or_else(|| next_length(&steps)),
            steps,
            start,
            done: 0,
            total,
        }
    }

    /// For a run whose end is not known. It tells of no progress.
    pub fn unscheduled(sink: &'a mut dyn Sink, monitor: &'a dyn Monitor) -> Self {
        Self { sink, monitor, steps: None, length: None, start: 0.0, done: 0, total: 0 }
    }

    fn go_on(&self, time: f64) -> Result<(), Halt> {
        let within = self
            .length
            .filter(|length| *length > 0.0)
            .map_or(0.0, |length| (time - self.start) / length);
        let place = Place::Step { number: self.total.min(self.done + 1), of: self.total, time };
        if self.total > 0 {
            self.monitor.progress(Progress {
                fraction: (self.done as f64 + within) / self.total as f64,
                place,
            });
        }
        if self.monitor.is_interrupted() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}

fn next_length(steps: &Option<Cursor>) -> Option<f64> {
    steps.as_ref()?.upcoming()?.1.longest()
}

impl Sink for Monitored<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.sink.begin(columns)
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.sink.row(row).and_then(|()| self.go_on(row.time))
    }

    fn step(&mut self, step: &StepSummary) -> Result<(), Halt> {
        (self.done, self.start) = (step.number, step.start + step.duration);
        self.steps.as_mut().and_then(Iterator::next);
        self.length = next_length(&self.steps);
        self.sink.step(step).and_then(|()| self.go_on(self.start))
    }

    fn cycle(&mut self, cycle: &CycleSummary) -> Result<(), Halt> {
        if let Some(steps) = self.steps.as_mut().filter(|_| !cycle.is_solved) {
            (self.done, self.start) =
                (self.done + steps.skip_passes(1), cycle.start + cycle.duration);
        }
        self.sink.cycle(cycle)
    }

    fn progress(&mut self, time: f64) -> Result<(), Halt> {
        self.sink.progress(time).and_then(|()| self.go_on(time))
    }
}
