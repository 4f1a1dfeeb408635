//! Watches the model's events, and finds the time at which one happens.

use std::ops::Range;
use std::sync::Arc;

use super::bdf::{Bdf, Curve};
use super::crossing::{Pace, Scan};
use super::machine::{Activity, Machine};
use super::tuning::events::{FURTHER_FALL, PRECISION, SAMPLES_PER_STEP};

/// Evenly spaced times of the model.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub first: f64,
    pub period: f64,
}

impl Grid {
    /// Its first point after a reading of a clock that started at `origin`.
    fn after(self, origin: f64, clock: f64) -> f64 {
        let first = self.first - origin;
        let point = first + (((clock - first) / self.period).floor() + 1.0) * self.period;
        if point > clock { point } else { point + self.period }
    }
}

struct Event {
    /// Where among the values its margin is, and the margins of the conditions that `or` joins in it.
    margin: Vec<Range<usize>>,
    alternatives: Vec<Range<usize>>,
    /// It happens when its margin falls below this anywhere. That is 0, unless the margin was already
    /// below 0 at the last restart. Then only a further fall counts. The scan holds margins less this.
    threshold: f64,
}

impl Event {
    fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.margin.iter().chain(&self.alternatives).cloned()
    }

    fn has(&self, values: &[f64], is_it: fn(f64) -> bool) -> bool {
        self.ranges().flatten().any(|i| is_it(values[i]))
    }

    fn holds(&self, values: &[f64]) -> bool {
        self.has(values, |value| value < 0.0)
    }
}

pub struct Events {
    events: Vec<Event>,
    watched: Vec<Vec<Range<usize>>>,
    scan: Scan,
    pace: Pace,
    /// The times at which the caller will look at the solution.
    pub rows: Option<Grid>,
}

/// The least of some values times `sign`. One that is no number counts as below all.
fn least_in(values: &[f64], ranges: &[Range<usize>], sign: f64) -> f64 {
    let values = ranges.iter().flat_map(|range| &values[range.clone()]);
    values.fold(f64::INFINITY, |least, value| least.min((sign * value).max(f64::MIN)))
}

/// In order, and with those that touch made one.
fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_by_key(|range| range.start);
    let runs = ranges.chunk_by(|a, b| a.end == b.start);
    runs.map(|run| run[0].start..run[run.len() - 1].end).collect()
}

fn evaluate(machine: &mut Machine, clock: f64, state: &[f64], values: &mut [f64]) {
    machine.set_clock(clock);
    machine.run(Activity::OtherKernels, |all| Some(&all.events), state, values, &mut []);
}

impl Events {
    pub fn new(machine: &Machine, count: usize) -> Self {
        let discretised = &machine.program.discretised;
        let (packing, conditions) = (&discretised.events, &discretised.conditions);
        let ranges = |slot| packing.whole_ranges(slot).collect();
        let mut events: Vec<_> = (0..count)
            .map(|slot| Event { margin: ranges(slot), alternatives: Vec::new(), threshold: 0.0 })
            .collect();
        let first_alternative = packing.slots.len() - conditions.owners.len();
        for (&owner, slot) in conditions.owners.iter().zip(first_alternative..) {
            events[owner].alternatives.extend(packing.whole_ranges(slot));
        }
        let pace = if conditions.follow_the_equations { Pace::Resolved } else { Pace::Unknown };
        let margins = joined(events.iter().flat_map(Event::ranges).collect());
        Self {
            scan: Scan::new(packing.length, margins, pace, PRECISION),
            watched: (count..first_alternative).map(ranges).collect(),
            events,
            pace,
            rows: None,
        }
    }

    pub fn margin(&self, event: usize) -> f64 {
        let Event { margin, threshold, .. } = &self.events[event];
        least_in(self.scan.values(), margin, 1.0) + threshold
    }

    /// Whether its margin is no number somewhere, and its condition holds nowhere.
    pub fn is_undefined(&self, event: usize) -> bool {
        let (event, values) = (&self.events[event], self.scan.values());
        event.has(values, f64::is_nan) && !event.holds(values)
    }

    /// Where among the values an event's margin is least.
    pub fn nearest(&self, event: usize) -> usize {
        let (places, values) = (self.events[event].margin.iter().cloned(), self.scan.values());
        places.flatten().min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
    }

    /// The greatest value of a watched quantity.
    pub fn watched(&self, which: usize) -> f64 {
        -least_in(self.scan.values(), &self.watched[which], -1.0)
    }

    pub fn arm(&mut self, machine: &mut Machine, bdf: &Bdf) {
        evaluate(machine, bdf.clock(), bdf.state(), self.scan.start(bdf.clock()));
        for event in 0..self.events.len() {
            self.events[event].threshold = 0.0;
            let margin = self.margin(event);
            if margin < 0.0 {
                self.set_threshold(event, margin * (1.0 + FURTHER_FALL));
            }
        }
    }

    fn set_threshold(&mut self, event: usize, threshold: f64) {
        let event = &mut self.events[event];
        let by = std::mem::replace(&mut event.threshold, threshold) - threshold;
        event.ranges().for_each(|range| self.scan.raise(range, by));
    }

    /// After a step: the first event within it, and the time just after it happened.
    pub fn check(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        sample: &mut [f64],
    ) -> Option<(usize, f64)> {
        if self.scan.values().is_empty() {
            return None;
        }
        let (start, end) = (self.scan.time(), bdf.clock());
        while self.scan.time() < end {
            let now = self.scan.time();
            let mut next = end;
            if self.pace == Pace::Unknown {
                let row = self.rows.map_or(end, |rows| rows.after(machine.origin, now));
                next = (now + (end - start) / SAMPLES_PER_STEP).min(row).clamp(now.next_up(), end);
            }
            if self.advance(machine, bdf, next, sample) {
                let held = self.events.iter().position(|event| event.holds(self.scan.values()));
                let undefined = || (0..self.events.len()).find(|&event| self.is_undefined(event));
                return Some((held.or_else(undefined)?, self.scan.time()));
            }
            // An event that has recovered is armed as usual again.
            for event in 0..self.events.len() {
                if self.events[event].threshold < 0.0 && self.margin(event) > 0.0 {
                    self.set_threshold(event, 0.0);
                }
            }
        }
        None
    }

    fn advance(&mut self, machine: &mut Machine, bdf: &Bdf, end: f64, sample: &mut [f64]) -> bool {
        let events = &self.events;
        self.scan.advance(end, |clock, values| {
            if clock == bdf.clock() {
                evaluate(machine, clock, bdf.state(), values);
            } else {
                let program = Arc::clone(&machine.program);
                let reads = &program.discretised.kernels.events.reads;
                bdf.interpolate(Curve::Value(0), clock, reads, sample);
                evaluate(machine, clock, sample, values);
            }
            for event in events.iter().filter(|event| event.threshold < 0.0) {
                event.ranges().flatten().for_each(|i| values[i] -= event.threshold);
            }
        })
    }
}
