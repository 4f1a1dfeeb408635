//! Takes the rows at a measurement's samples out of a run, and compares them with it.

use crate::battery::{Column, CycleSummary, Halt, Row, Sink, StepSummary};
use crate::study::Misfit;

pub struct Overlay<'a, 'b> {
    pub misfits: &'a mut [Misfit<'b>],
    /// It has all else.
    pub sink: &'a mut dyn Sink,
}

impl Sink for Overlay<'_, '_> {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.sink.begin(columns)
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.misfits.iter_mut().for_each(|misfit| misfit.take(row));
        if row.is_sample && !self.misfits.is_empty() { Ok(()) } else { self.sink.row(row) }
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        self.sink.step(summary)
    }

    fn cycle(&mut self, summary: &CycleSummary) -> Result<(), Halt> {
        self.sink.cycle(summary)
    }

    fn progress(&mut self, time: f64) -> Result<(), Halt> {
        self.sink.progress(time)
    }
}
