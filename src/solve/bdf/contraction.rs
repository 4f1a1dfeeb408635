//! Foresees how fast Newton's method converges, so that most steps need only one iteration.
//!
//! The *contraction* is the factor by which an iteration shrinks the error. It takes a second
//! iteration to measure it, so between measurements it is assumed to get worse, and ever faster.
//! Sooner or later one iteration no longer looks enough, and a second measures it again.

/// The iteration stops when what is left of its error is this part of the tolerance. IDA allows 0.33,
/// but that error gathers in the few algebraic unknowns, where it shows directly in the outputs.
const TOLERANCE: f64 = 0.08;
/// The Jacobian is assumed to change at least this many times as fast as the unknowns, relatively.
const LEAST_NONLINEARITY: f64 = 40.0;

/// Whether an iteration of this size may be the last.
pub fn is_converged(size: f64, contraction: f64) -> bool {
    let contraction = contraction.min(0.95);
    size * contraction <= TOLERANCE * (1.0 - contraction)
}

#[derive(Clone, Copy)]
pub struct Forecast {
    /// The contraction with a fresh Jacobian, for each unit of the first correction.
    curvature: f64,
    /// What each step adds to the contraction of old factors.
    drift: f64,
}

impl Forecast {
    pub const UNKNOWN: Self = Self { curvature: f64::INFINITY, drift: 0.01 };

    /// The contraction with a fresh Jacobian, after a first correction of this size.
    pub fn when_fresh(&self, first: f64) -> f64 {
        self.curvature * first
    }

    /// After [`Self::when_fresh`] has been relied on, with this relative tolerance.
    pub fn doubt(&mut self, tolerance: f64) {
        self.curvature = 1.5 * self.curvature + LEAST_NONLINEARITY * tolerance;
    }

    /// What a contraction has become one step later.
    pub fn after_step(&mut self, contraction: f64) -> f64 {
        self.drift = 1.2 * self.drift + 1e-4;
        contraction + self.drift
    }

    /// Takes a measurement from factors that had served `age` steps.
    pub fn learn(&mut self, age: usize, first: f64, contraction: f64) {
        match age {
            0 => self.curvature = contraction.min(1.0) / first,
            _ => self.drift = contraction.min(1.0) / age as f64,
        }
    }
}
