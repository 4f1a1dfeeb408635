//! Foresees how fast Newton's method converges, so that most steps need only one iteration.
//!
//! The *contraction* is the factor by which an iteration shrinks the error. It takes a second
//! iteration to measure it, so between measurements it is assumed to get worse, and ever faster.
//! Sooner or later one iteration no longer looks enough, and a second measures it again.

use super::tuning::contraction::*;

/// Whether an iteration of this size may be the last.
pub fn is_converged(size: f64, contraction: f64) -> bool {
    let contraction = contraction.min(WORST);
    size * contraction <= TOLERANCE * (1.0 - contraction)
}

#[derive(Clone, Copy)]
pub struct Forecast {
    /// The contraction with a fresh Jacobian, for each unit of the first correction. It estimates the
    /// Lipschitz constant of the Jacobian.
    lipschitz: f64,
    /// What each step adds to the contraction of old factors.
    drift: f64,
}

impl Forecast {
    pub const UNKNOWN: Self = Self { lipschitz: f64::INFINITY, drift: FIRST_DRIFT };

    /// The contraction with a fresh Jacobian, after a first correction of this size.
    pub fn when_fresh(&self, first: f64) -> f64 {
        self.lipschitz * first
    }

    /// After [`Self::when_fresh`] has been relied on, with this relative tolerance.
    pub fn inflate(&mut self, tolerance: f64) {
        self.lipschitz = LIPSCHITZ_INFLATION * self.lipschitz + LEAST_NONLINEARITY * tolerance;
    }

    /// What a contraction has become one step later.
    pub fn after_step(&mut self, contraction: f64) -> f64 {
        self.drift = DRIFT_INFLATION * self.drift + LEAST_DRIFT;
        contraction + self.drift
    }

    /// Takes a measurement from factors that had served `age` steps.
    pub fn learn(&mut self, age: usize, first: f64, contraction: f64) {
        match age {
            // So slow an iteration is beyond where the contraction goes with the correction's size.
            0 if contraction > MOST_PROPORTIONAL || contraction.is_nan() => {
                self.lipschitz = f64::INFINITY
            }
            0 => self.lipschitz = contraction / first,
            _ => self.drift = contraction.min(1.0) / age as f64,
        }
    }
}
