//! How far through its schedule a run is.

use crate::battery::{Schedule, StepSummary};
use crate::protocol::Step;

pub struct Position<'a> {
    /// The length of each step to come, where that is known.
    lengths: Box<dyn Iterator<Item = Option<f64>> + Send + 'a>,
    length: Option<f64>,
    start: f64,
    done: usize,
    total: usize,
}

impl<'a> Position<'a> {
    pub fn new(schedule: &'a Schedule) -> Self {
        let (total, mut lengths): (_, Box<dyn Iterator<Item = _> + Send>) = match schedule {
            Schedule::Until { end, .. } => (1, Box::new([Some(*end)].into_iter())),
            Schedule::Protocol { protocol, .. } => {
                (protocol.len(), Box::new(protocol.iter().map(|(_, step)| Step::longest(step))))
            }
        };
        Self { length: lengths.next().flatten(), lengths, start: 0.0, done: 0, total }
    }

    pub fn pass(&mut self, step: &StepSummary) {
        (self.done, self.start) = (step.number, step.start + step.duration);
        self.length = self.lengths.next().flatten();
    }

    pub fn describe(&self, time: f64) -> (f64, String) {
        let within = self.length.map_or(0.0, |length| (time - self.start) / length);
        let words = format!("step {} of {}, at {time:.0} s", self.done + 1, self.total);
        ((self.done as f64 + within) / self.total as f64, words)
    }
}
