//! Watches the model's events, and finds the time at which one happens.

use std::ops::Range;

use super::bdf::{Bdf, Curve};
use super::machine::{Activity, Machine};
use super::tuning::events::{MOST_ITERATIONS, PRECISION};
use crate::jit::{Vector, zeros};
use crate::parallel::LANES;
use crate::parallel::vectorised;

pub struct Events {
    values: Vector,
    /// Where in `values` each event, and then each watched quantity, is.
    ranges: Vec<Vec<Range<usize>>>,
    /// An event happens when its least margin falls below its threshold. That is 0, unless the
    /// margin was already below 0 at the last restart. Then only a further fall counts.
    thresholds: Vec<f64>,
    /// Each margin less its threshold, at the start and at the end of the last step.
    before: Vec<f64>,
    after: Vec<f64>,
    trial: Vec<f64>,
}

#[inline(always)]
fn lesser(least: f64, value: f64) -> f64 {
    let value = if value > f64::MIN { value } else { f64::MIN };
    if value < least { value } else { least }
}

fn least_in(values: &[f64], ranges: &[Range<usize>], sign: f64) -> f64 {
    vectorised!(|_isa| {
        let (mut lanes, mut least) = ([f64::INFINITY; LANES], f64::INFINITY);
        for range in ranges {
            let (vectors, rest) = values[range.clone()].as_chunks::<LANES>();
            for vector in vectors {
                (0..LANES).for_each(|i| lanes[i] = lesser(lanes[i], sign * vector[i]));
            }
            least = rest.iter().fold(least, |least, value| lesser(least, sign * value));
        }
        lanes.into_iter().fold(least, lesser)
    })
}

impl Events {
    pub fn new(machine: &Machine, count: usize) -> Self {
        let packing = &machine.program.discretised.events;
        let ranges =
            (0..packing.slots.len()).map(|slot| packing.whole_ranges(slot).collect()).collect();
        let each = || vec![0.0; count];
        Self {
            values: zeros(packing.length),
            ranges,
            thresholds: each(),
            before: each(),
            after: each(),
            trial: each(),
        }
    }

    /// The least of a slot's values times `sign`. One that is no number counts as below all.
    #[inline]
    fn least(&self, slot: usize, sign: f64) -> f64 {
        match &self.ranges[slot][..] {
            [range] if range.len() == 1 => lesser(f64::INFINITY, sign * self.values[range.start]),
            ranges => least_in(&self.values, ranges, sign),
        }
    }

    pub fn margin(&self, event: usize) -> f64 {
        self.least(event, 1.0)
    }

    /// Where among the values an event's margin is least.
    pub fn nearest(&self, event: usize) -> usize {
        let places = self.ranges[event].iter().flat_map(Range::clone);
        places.min_by(|&a, &b| self.values[a].total_cmp(&self.values[b])).unwrap_or(0)
    }

    /// The greatest value of a watched quantity.
    pub fn watched(&self, which: usize) -> f64 {
        -self.least(self.thresholds.len() + which, -1.0)
    }

    /// Leaves the margins in `trial`, and returns the first event that has happened.
    fn evaluate(&mut self, machine: &mut Machine, clock: f64, state: &[f64]) -> Option<usize> {
        machine.set_clock(clock);
        machine.run(
            Activity::OtherKernels,
            |all| Some(&all.events),
            state,
            &mut self.values,
            &mut [],
        );
        for event in 0..self.trial.len() {
            self.trial[event] = self.margin(event) - self.thresholds[event];
        }
        self.trial.iter().position(|&margin| margin < 0.0)
    }

    pub fn arm(&mut self, machine: &mut Machine, bdf: &Bdf) {
        self.thresholds.fill(0.0);
        self.evaluate(machine, bdf.clock(), bdf.state());
        for ((threshold, after), &margin) in
            self.thresholds.iter_mut().zip(&mut self.after).zip(&self.trial)
        {
            *threshold = margin.min(0.0) * (1.0 + 1e-6);
            *after = margin - *threshold;
        }
    }

    /// After a step from `start`: the first event within it, and the time just after it happened.
    pub fn check(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        start: f64,
        sample: &mut [f64],
    ) -> Option<(usize, f64)> {
        if self.ranges.is_empty() {
            return None;
        }
        std::mem::swap(&mut self.before, &mut self.after);
        let happened = self.evaluate(machine, bdf.clock(), bdf.state());
        self.after.copy_from_slice(&self.trial);
        if let Some(event) = happened {
            return Some(self.locate(machine, bdf, event, start, sample));
        }
        // An event that has recovered is armed as usual again.
        for (threshold, after) in
            self.thresholds.iter_mut().zip(&mut self.after).filter(|(t, after)| **after + **t > 0.0)
        {
            (*threshold, *after) = (0.0, *after + *threshold);
        }
        None
    }

    /// The Illinois method, on whichever event looks the earliest, with bisection if it is slow.
    fn locate(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        mut event: usize,
        start: f64,
        sample: &mut [f64],
    ) -> (usize, f64) {
        let program = std::sync::Arc::clone(&machine.program);
        let mut look = |this: &mut Self, clock: f64| {
            bdf.interpolate(
                Curve::Value(0),
                clock,
                &program.discretised.kernels.events.reads,
                sample,
            );
            this.evaluate(machine, clock, sample)
        };
        let (mut low, mut high) = (start, bdf.clock());
        let tolerance = (PRECISION * (high - low)).max(4.0 * f64::EPSILON * high);
        let (mut bias, mut moved_high) = (1.0, None);
        for iteration in 0..MOST_ITERATIONS {
            if high - low <= tolerance {
                break;
            }
            let crossing = self.before.iter().zip(&self.after).filter(|(_, after)| **after < 0.0);
            let secant = crossing
                .map(|(before, after)| bias * before / (bias * before - after))
                .fold(1.0, f64::min);
            let fraction = if iteration % 6 == 5 { 0.5 } else { secant };
            let clock = (low + fraction * (high - low))
                .max(low + tolerance / 2.0)
                .min(high - tolerance / 2.0);
            let happened = look(self, clock);
            bias = match (moved_high.replace(happened.is_some()), happened.is_some()) {
                (Some(true), true) => bias / 2.0,
                (Some(false), false) => bias * 2.0,
                _ => 1.0,
            };
            match happened {
                Some(first) => (event, high) = (first, clock),
                None => low = clock,
            }
            if happened.is_some() { &mut self.after } else { &mut self.before }
                .copy_from_slice(&self.trial);
        }
        look(self, high);
        (event, high)
    }
}
