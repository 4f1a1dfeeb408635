//! When a run has rows, and their way to the sink.

use std::sync::Arc;

use crate::battery::run::{ROUNDING, Run};
use crate::battery::schedule::SHORTEST_PERIOD;
use crate::battery::sink::{Halt, Row, Sink};
use crate::solve::{Grid, Moment};

/// Times within a step count from the run's last mark, which is the step's start.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The times since the schedule began at which to have rows, and how many of them have passed.
    samples: Option<(Arc<[f64]>, usize)>,
    origin: Option<f64>,
    /// Whether a step has rows at a period, and not just at its two ends.
    is_regular: bool,
    /// The step that is under way, from 1, and the time between its rows.
    pub step: usize,
    period: f64,
    /// How many of the step's regular rows have been written, and how far into it the last row was.
    count: u64,
    last: Option<f64>,
}

impl Rows {
    pub fn new(samples: Option<Arc<[f64]>>, keeps_regular: bool) -> Self {
        let is_regular = samples.is_none() || keeps_regular;
        Self { samples: samples.map(|times| (times, 0)), is_regular, ..Self::default() }
    }

    pub fn open_step(&mut self, period: f64, run: &mut Run) {
        run.mark();
        self.origin.get_or_insert(run.time());
        (self.step, self.period, self.count, self.last) =
            (self.step + 1, period.max(SHORTEST_PERIOD), 0, None);
        run.past.tallies.open_step(self.step);
        run.simulation.set_rows(Grid { first: run.time(), period: self.period });
    }

    /// Whether the step has a row yet.
    pub fn has_any(&self) -> bool {
        self.last.is_some()
    }

    fn next_regular(&self) -> Option<f64> {
        (self.is_regular || self.count == 0).then_some(self.count as f64 * self.period)
    }

    fn next_sample(&self, run: &Run) -> Option<f64> {
        let (times, passed) = self.samples.as_ref()?;
        times.get(*passed).map(|time| time - (run.past.mark - self.origin.unwrap_or_default()))
    }

    pub fn write_due(&mut self, run: &mut Run, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.write_until(0.0, run, sink)
    }

    /// Up to the present. A sample may be later by the part `slack`.
    fn write_until(&mut self, slack: f64, run: &mut Run, sink: &mut dyn Sink) -> Result<(), Halt> {
        let end = run.elapsed();
        loop {
            let regular = self.next_regular().filter(|elapsed| *elapsed <= end);
            let sample = self.next_sample(run).filter(|elapsed| *elapsed <= end * (1.0 + slack));
            match (regular, sample.map(|elapsed| elapsed.max(0.0))) {
                (Some(elapsed), sample) if sample.is_none_or(|it| elapsed <= it) => {
                    self.count += 1;
                    self.write(elapsed, Moment::Clock, run, sink)?;
                }
                (_, Some(elapsed)) => {
                    self.samples.iter_mut().for_each(|(_, passed)| *passed += 1);
                    self.write(elapsed, Moment::Absolute, run, sink)?;
                }
                _ => break,
            }
        }
        run.measure_to(run.simulation.clock());
        Ok(())
    }

    /// Writes the rows that are due, and one at the very end unless the last is there to within rounding.
    pub fn close_step(&mut self, run: &mut Run, sink: &mut dyn Sink) -> Result<(), Halt> {
        let end = run.elapsed();
        self.write_until(ROUNDING, run, sink)?;
        let is_written =
            self.is_regular && self.last.is_some_and(|last| end - last <= ROUNDING * end);
        if is_written { Ok(()) } else { self.write(end, Moment::End, run, sink) }
    }

    /// Takes the run back to the next row if that is overdue, since one step of the solver may have
    /// more rows than anyone wants to wait for.
    pub fn break_off(&mut self, run: &mut Run) -> Result<(), Halt> {
        let next = self.next_regular().into_iter().chain(self.next_sample(run)).reduce(f64::min);
        let Some(next) = next.filter(|next| *next < run.elapsed()) else { return Ok(()) };
        run.simulation.rewind(run.clock_at(next).max(0.0));
        run.restart().map_err(|fault| run.failure(&fault))
    }

    fn write(
        &mut self,
        elapsed: f64,
        moment: Moment,
        run: &mut Run,
        sink: &mut dyn Sink,
    ) -> Result<(), Halt> {
        // A battery's tables are of what its steps resolve, and cost more to watch than a row does.
        if !run.program.is_battery() || run.simulation.has_moving_warning() {
            run.simulation.watch_at(run.clock_at(elapsed));
        }
        run.read_at(run.clock_at(elapsed), moment)?;
        self.last = if moment == Moment::Absolute { self.last } else { Some(elapsed) };
        let (readings, asked) = (&run.readings, run.program.sensitivities().len());
        sink.row(&Row {
            time: run.past.mark + elapsed,
            step: self.step,
            values: &readings.values,
            sensitivities: &readings.changes[..asked * readings.values.len()],
            time_sensitivities: &readings.time_changes[..asked],
            is_sample: moment == Moment::Absolute,
        })
    }
}
