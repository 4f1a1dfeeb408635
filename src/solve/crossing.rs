//! Finds the first time at which any of some functions of time, the *margins*, falls below zero.
//!
//! A margin may dip below zero and come back between two samples. So each sample is compared with the
//! line through the two before it, and an interval is halved until every margin is nearly straight
//! in it, for its distance from zero.

use std::ops::Range;

use super::tuning::crossing::*;
use crate::jit::{Vector, zeros};
use crate::parallel::vectorised;

/// What is known of how the margins vary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The intervals that they are followed over were chosen to resolve them.
    Resolved,
    /// They may vary on any scale, so samples start close together and draw apart by degrees.
    Unknown,
}

struct Sample {
    time: f64,
    values: Vector,
}

pub struct Scan {
    /// Which of a sample's values are margins.
    margins: Vec<Range<usize>>,
    pace: Pace,
    /// A crossing is located to this part of the interval that holds it, or else to rounding.
    precision: f64,
    /// The two latest samples that were accepted. The first has no time until there are two.
    earlier: Sample,
    last: Sample,
    trial: Sample,
    /// The longest interval to try next.
    reach: f64,
}

impl Scan {
    pub fn new(length: usize, margins: Vec<Range<usize>>, pace: Pace, precision: f64) -> Self {
        let [earlier, last, trial] =
            [(); 3].map(|()| Sample { time: f64::NAN, values: zeros(length) });
        Self { margins, pace, precision, earlier, last, trial, reach: f64::INFINITY }
    }

    /// Forgets the past, and returns the place for the first sample's values.
    pub fn start(&mut self, time: f64) -> &mut [f64] {
        (self.earlier.time, self.last.time, self.reach) = (f64::NAN, time, f64::INFINITY);
        &mut self.last.values
    }

    /// How far the scan has come.
    pub fn time(&self) -> f64 {
        self.last.time
    }

    /// At that time.
    pub fn values(&self) -> &[f64] {
        &self.last.values
    }

    /// Adds to some margins, as if they had always had that much more.
    pub fn raise(&mut self, range: Range<usize>, by: f64) {
        for sample in [&mut self.earlier, &mut self.last] {
            sample.values[range.clone()].iter_mut().for_each(|value| *value += by);
        }
    }

    /// Goes on to `end`, or to just after the first crossing. Returns whether there was one, and then
    /// only a start can follow. A margin that is no number has crossed.
    pub fn advance(&mut self, end: f64, mut evaluate: impl FnMut(f64, &mut [f64])) -> bool {
        let whole = end - self.last.time;
        let mut shortest = SHORTEST * whole;
        while self.last.time < end {
            let (now, is_first) = (self.last.time, self.earlier.time.is_nan());
            let span = match self.pace {
                Pace::Resolved if is_first => SLOPE_INTERVAL * whole,
                Pace::Unknown if is_first => shortest,
                _ => self.reach.max(shortest),
            };
            let is_last = span >= end - now;
            self.trial.time = if is_last { end } else { (now + span).clamp(now.next_up(), end) };
            evaluate(self.trial.time, &mut self.trial.values);
            let (has_crossed, is_rough) = self.judge();
            // Noise is rough on every scale, and must not hold the scan up for ever.
            shortest *= WEARINESS;
            if is_rough && !is_first {
                self.reach = span.min(end - now) / 2.0;
                if self.reach > shortest {
                    continue;
                }
                shortest *= 2.0;
            }
            if has_crossed {
                self.locate(evaluate);
                return true;
            }
            if !is_last && (!is_first || self.pace == Pace::Unknown) {
                self.reach = 2.0 * span;
            }
            std::mem::swap(&mut self.earlier, &mut self.last);
            std::mem::swap(&mut self.last, &mut self.trial);
        }
        false
    }

    /// Whether a margin has crossed at the trial, and whether one may have done so unseen.
    fn judge(&self) -> (bool, bool) {
        let Self { earlier, last, trial, .. } = self;
        let ratio = (trial.time - last.time) / (last.time - earlier.time);
        vectorised!(|_isa| {
            let (mut is_clear, mut is_rough) = (true, false);
            for range in &self.margins {
                let [earlier, last, trial] =
                    [earlier, last, trial].map(|sample| &sample.values[range.clone()]);
                for ((&earlier, &last), &trial) in earlier.iter().zip(last).zip(trial) {
                    // A convex margin stays above this line, however sharp its dip.
                    let line = last + ratio * (last - earlier);
                    is_clear &= trial >= 0.0;
                    is_rough |= ((line < 0.0) & (trial >= 0.0))
                        | (STRAIGHTNESS * (trial - line).abs() > last.abs() + trial.abs());
                }
            }
            (!is_clear, is_rough)
        })
    }

    /// The Illinois method, on whichever margin looks the earliest, with bisection if it is slow.
    fn locate(&mut self, mut evaluate: impl FnMut(f64, &mut [f64])) {
        let Self { earlier: middle, last: low, trial: high, margins, .. } = self;
        let places = || margins.iter().flat_map(Range::clone);
        let has_crossed = |value: f64| value < 0.0 || value.is_nan();
        let rounding = 4.0 * f64::EPSILON * high.time;
        let mut tolerance = (self.precision * (high.time - low.time)).max(rounding);
        let (mut bias, mut moved_high) = (1.0, None);
        for iteration in 1..=MOST_ITERATIONS {
            // A root may pass a low level only just before it becomes no number.
            if high.time - low.time <= tolerance && places().any(|i| high.values[i].is_nan()) {
                tolerance = rounding;
            }
            if high.time - low.time <= tolerance {
                break;
            }
            let crossing = places().filter(|&i| has_crossed(high.values[i]));
            let secant = crossing
                .map(|i| bias * low.values[i] / (bias * low.values[i] - high.values[i]))
                .map(|fraction| if fraction.is_nan() { 0.5 } else { fraction })
                .fold(1.0, f64::min);
            let fraction = if iteration % BISECTION_PERIOD == 0 { 0.5 } else { secant };
            middle.time = (low.time + fraction * (high.time - low.time))
                .max(low.time + tolerance / 2.0)
                .min(high.time - tolerance / 2.0);
            evaluate(middle.time, &mut middle.values);
            let is_after = places().any(|i| has_crossed(middle.values[i]));
            bias = match (moved_high.replace(is_after), is_after) {
                (Some(true), true) => bias / 2.0,
                (Some(false), false) => bias * 2.0,
                _ => 1.0,
            };
            std::mem::swap(if is_after { &mut *high } else { &mut *low }, middle);
        }
        std::mem::swap(low, high);
    }
}
