//! Holds back the results of cycles that may yet be taken back.

use super::tuning::MOST_HELD;
use crate::battery::cycle::CycleSummary;
use crate::battery::sink::{Halt, Row, Sink};
use crate::battery::summary::StepSummary;

/// A summary takes about the room of this many numbers.
const SUMMARY_SIZE: usize = 32;

enum Kept {
    Row { time: f64, step: usize, length: usize },
    Step(Box<StepSummary>),
    Cycle(Box<CycleSummary>),
}

pub struct Held<'a> {
    sink: &'a mut dyn Sink,
    /// Up to which the sink has had the results.
    time: f64,
    kept: Vec<Kept>,
    values: Vec<f64>,
    size: usize,
    /// What the sink has answered, if that was not to go on.
    pub halt: Option<Halt>,
}

impl<'a> Held<'a> {
    pub fn new(sink: &'a mut dyn Sink, time: f64) -> Self {
        Self { sink, time, kept: Vec::new(), values: Vec::new(), size: 0, halt: None }
    }

    pub fn is_full(&self) -> bool {
        self.size > MOST_HELD
    }

    fn keep(&mut self, kept: Kept, size: usize) -> Result<(), Halt> {
        self.kept.push(kept);
        self.size += size + size_of::<Kept>() / size_of::<f64>();
        if self.is_full() { Err(Halt::Stopped) } else { Ok(()) }
    }

    /// Hands on the `skipped` cycles, and then all that it holds. An interruption waits for the end of
    /// that, since the run is there already.
    pub fn release(self, skipped: impl Iterator<Item = CycleSummary>) -> Result<(), Halt> {
        let (Self { sink, kept, values, .. }, mut outcome) = (self, Ok(()));
        let mut values = &values[..];
        for kept in skipped.map(|cycle| Kept::Cycle(cycle.into())).chain(kept) {
            let told = match kept {
                Kept::Row { time, step, length } => sink.row(&Row {
                    time,
                    step,
                    values: values.split_off(..length).unwrap_or_default(),
                    sensitivities: &[],
                    time_sensitivities: &[],
                    is_sample: false,
                }),
                Kept::Step(summary) => sink.step(&summary),
                Kept::Cycle(summary) => sink.cycle(&summary),
            };
            match told {
                Err(Halt::Interrupted) => outcome = told,
                _ => told?,
            }
        }
        outcome
    }
}

impl Sink for Held<'_> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.values.extend(row.values);
        self.keep(
            Kept::Row { time: row.time, step: row.step, length: row.values.len() },
            row.values.len(),
        )
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        self.keep(Kept::Step(summary.clone().into()), SUMMARY_SIZE)
    }

    fn cycle(&mut self, summary: &CycleSummary) -> Result<(), Halt> {
        self.keep(Kept::Cycle(summary.clone().into()), SUMMARY_SIZE)
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        self.halt = self.sink.progress(self.time).err();
        if self.halt.is_some() { Err(Halt::Stopped) } else { Ok(()) }
    }
}
