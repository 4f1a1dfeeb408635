//! Chooses the order and size of the next step.
//!
//! An *estimate* is the local error, with 1 as the tolerance, that a step of the present size would
//! make at some order if all steps had that size. The test of a step, and the aim of half the
//! tolerance, are those of SUNDIALS IDA (Brenan, Campbell and Petzold, 1996, chapter 5).

use super::times::{Times, Weights};
use super::tuning::control::*;
use super::tuning::{MOST_ORDER, corners};

/// The coefficients of one step of the fixed-leading-coefficient formula.
pub struct Formula {
    pub order: usize,
    /// The weights of the predictor's value and of its slope.
    pub predictor: [Weights; 2],
    /// The slope at the new point is the predictor's, plus `rate` times the correction.
    pub rate: f64,
    /// The local error is this times the correction.
    pub error_factor: f64,
    /// So is the estimate, with this one.
    pub estimate_factor: f64,
}

impl Formula {
    pub fn new(times: &Times, order: usize, end: f64) -> Self {
        let size = end - times.at[0];
        let (mut fixed, mut variable, mut estimate_factor, mut ratio) = (0.0, 0.0, 1.0, 1.0);
        for (j, time) in (1..=order).zip(&times.at[1..]) {
            (fixed, variable) = (fixed + 1.0 / j as f64, variable + ratio);
            ratio = size / (end - time);
            estimate_factor *= j as f64 * ratio;
        }
        let error_factor = (ratio + variable - fixed).abs().max(ratio);
        let predictor = times.interpolation(order, end);
        Self { order, predictor, rate: fixed / size, error_factor, estimate_factor }
    }
}

/// What makes a divided difference of degree `order + 1` an estimate.
pub fn estimate_factor(order: usize, size: f64) -> f64 {
    (1..=order).map(|j| j as f64 * size).product::<f64>() * size
}

/// The factor by which the step can change, to make the error that is aimed at.
fn growth(order: usize, estimate: f64) -> f64 {
    f64::from(((estimate / AIM) as f32 + 1e-12).powf(-1.0 / (order + 1) as f32))
}

/// Whether a step could have been several times as long.
pub fn is_easy(order: usize, estimate: f64) -> bool {
    estimate * f64::from(EASY_GROWTH.pow(order as u32 + 1)) < AIM
}

#[derive(Clone, Copy, Debug)]
pub struct Controller {
    pub order: usize,
    pub size: f64,
    /// Steps since the order was last chosen.
    settled: usize,
    /// Steps since the size last changed.
    steady: usize,
    /// From a start until the order is above 1 and the step stops growing, the order is reconsidered at every step.
    is_starting: bool,
}

impl Controller {
    pub fn start(size: f64) -> Self {
        Self { order: 1, size, settled: 0, steady: 0, is_starting: true }
    }

    /// Whether it is time to look at the neighbouring orders, which takes a pass over the history.
    pub fn reconsiders(&self) -> bool {
        self.is_starting || self.settled + 1 >= PATIENCE
    }

    /// After a step of `size`. `others` are the estimates for the orders below and above.
    pub fn accept(
        &mut self,
        size: f64,
        estimate: f64,
        others: Option<[Option<f64>; 2]>,
        may_grow: bool,
    ) {
        let mut best = (self.order, growth(self.order, estimate));
        self.settled += 1;
        if let Some([below, above]) = others {
            self.settled = 0;
            let offers = [(self.order - 1, below, 1.0), (self.order + 1, above, HANDICAP)];
            let mut least = best.1;
            for (order, estimate, handicap) in offers {
                let offer = estimate.map_or(0.0, |estimate| growth(order, estimate));
                if offer / handicap > least && (1..=MOST_ORDER).contains(&order) {
                    (best, least) = ((order, offer), offer / handicap);
                }
            }
        }
        let is_free = may_grow && (self.is_starting || self.steady >= STEADY_STEPS);
        let most = if is_free { MOST_GROWTH[best.0 - 1] } else { 1.0 };
        // A step that keeps its size keeps its factorisation too.
        let factor = match best.1 {
            factor if factor >= LEAST_GROWTH => (factor * SAFETY).min(most),
            factor if factor >= 1.0 => 1.0,
            factor => (factor * SAFETY).clamp(SHRINKING[0], SHRINKING[1]),
        };
        self.steady = if factor == 1.0 { self.steady + 1 } else { 0 };
        self.is_starting &= factor > 1.0 || best.0 == 1;
        // A step that was cut short to end at a stop says nothing against the size that was wanted.
        let wanted =
            if size < self.size && best.1 >= 1.0 { self.size.min(size * best.1) } else { 0.0 };
        (self.order, self.size) = (best.0, (size * factor).max(wanted));
    }

    /// After the error test has failed for the `failures`th time at one point.
    pub fn reject(&mut self, size: f64, estimate: f64, failures: usize) {
        let factor = SAFETY_AFTER_FAILURE * growth(self.order, estimate);
        let [least, most] = if failures == 1 { AFTER_ONE_FAILURE } else { AFTER_MORE_FAILURES };
        self.size = size * factor.clamp(least, most);
        self.order = match failures {
            1 => self.order,
            2 => (self.order - 1).max(1),
            _ => 1,
        };
        (self.settled, self.steady) = (0, 0);
        self.is_starting = failures > 1;
    }

    /// Shortens the next step to what a corner allows. Returns its rate, if it was any longer.
    pub fn shorten(&mut self, size: f64) -> Option<f64> {
        (size < self.size).then(|| {
            let order = self.order.min(corners::MOST_ORDER);
            *self = Self { order, is_starting: false, ..Self::start(size) };
            (1..=order).map(|j| 1.0 / j as f64).sum::<f64>() / size
        })
    }

    pub fn diverged(&mut self, size: f64) {
        (self.size, self.is_starting) = (size * AFTER_DIVERGENCE, false);
    }
}
