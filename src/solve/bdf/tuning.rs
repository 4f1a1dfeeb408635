//! The constants that steer the time stepper. Sizes are in tolerances, unless they say otherwise.

pub const MOST_ORDER: usize = 5;
/// The most tries at one step.
pub const MOST_TRIES: usize = 60;
/// After so many of them have diverged with new factors, the rest take damped Newton.
pub const CARELESS_TRIES: usize = 3;
/// A stop that is this many steps away is reached in equal ones, each longer by this part at most.
pub const EQUAL_STEPS: f64 = 4.0;
pub const STRETCH: f64 = 0.01;
/// The states' change for a doubling of a parameter may have this many times their own error. So
/// sensitivities shorten the steps only where they move and the solution hardly does.
pub const SENSITIVITY_ALLOWANCE: f64 = 100.0;

/// A point from which no step succeeds is moved onto the algebraic equations, if it is this far off:
/// at least enough to be the cause, and not so far that it may land on another branch of them.
pub const REPAIRABLE: std::ops::Range<f64> = 0.05..100.0;

/// Failing that, so many steps are taken again with a tight tolerance, in so many at most.
pub const RETRACED_STEPS: usize = 4;
pub const MOST_RETRACING_STEPS: usize = 2000;

/// The first step.
pub mod start {
    /// The probe for slopes and curvatures covers this part of the way to the stop, at most.
    pub const PROBE: f64 = 1e-3;
    /// The error of the states, and the change in the other unknowns, that the step is sized for.
    pub const FIRST_ERROR: f64 = 2.0;
    pub const FIRST_DRIFT: f64 = 100.0;
}

/// The first step after a corner in the inputs.
pub mod corners {
    /// The error that it is sized for, and the power of its size that the error goes with.
    pub const AIM: f64 = 0.5;
    pub const POWER: f64 = 1.75;
    /// If it is shortened, it has this order at most.
    pub const MOST_ORDER: usize = 3;
    /// The weight of the last corner in the geometric mean of their roughness.
    pub const LEARNING: f64 = 0.2;
    /// An error that is this many times what was expected is not put down to the corner, unless it fails.
    pub const SURPRISE: f64 = 10.0;
}

/// The choice of order and size.
pub mod control {
    /// The error that a step is sized for.
    pub const AIM: f64 = 0.5;
    /// The order is reconsidered after this many steps.
    pub const PATIENCE: usize = 4;
    /// A step does not grow until it has kept its size this often. Just after a change the estimate
    /// swings, and a low swing would lead to a step that fails.
    pub const STEADY_STEPS: usize = 2;
    /// The least growth that is worth a new factorisation.
    pub const LEAST_GROWTH: f64 = 1.5;
    /// How much more a higher order must promise, since its estimate is the least sure.
    pub const HANDICAP: f64 = 1.05;
    pub const SAFETY: f64 = 0.92;
    pub const SAFETY_AFTER_FAILURE: f64 = 0.9;
    /// The most that a step grows at once, for each order.
    pub const MOST_GROWTH: [f64; super::MOST_ORDER] = [10.0, 4.0, 2.0, 1.6, 1.6];
    /// A step is easy if it could have been this many times as long.
    pub const EASY_GROWTH: u32 = 4;
    /// The least and greatest factors by which a step shrinks.
    pub const SHRINKING: [f64; 2] = [0.5, 0.9];
    pub const AFTER_ONE_FAILURE: [f64; 2] = [0.1, 0.9];
    pub const AFTER_MORE_FAILURES: [f64; 2] = [0.1, 0.25];
    pub const AFTER_DIVERGENCE: f64 = 0.25;
}

/// Newton's method within a step.
pub mod corrector {
    pub const MOST_ITERATIONS: usize = 4;
    /// Factors are renewed when the step's rate is this far from theirs, when their contraction is above
    /// this, or when they have caused this many further iterations, which is about what new ones cost.
    pub const MOST_MISMATCH: f64 = 0.15;
    pub const MOST_CONTRACTION: f64 = 0.25;
    pub const MOST_WASTED: usize = 2;
    /// The Jacobian of a start that has served fewer steps than this is factorised again for a new rate.
    pub const YOUNG_JACOBIAN: usize = 4;
    /// After an easy step, factors serve for this many in all.
    pub const EASY_LIFE: usize = 2;
    /// The worst contraction that fresh factors are taken to have, where none was measured.
    pub const MOST_ASSUMED: f64 = 0.1;
    /// The iteration is given up at a contraction above this.
    pub const DIVERGENT: f64 = 0.9;
}

/// The forecast of Newton's contraction.
pub mod contraction {
    /// The iteration stops when what is left of its error is this part of the tolerance. IDA allows 0.33,
    /// but that error gathers in the few algebraic unknowns, where it shows directly in the outputs.
    pub const TOLERANCE: f64 = 0.08;
    /// The Jacobian is assumed to change at least this many times as fast as the unknowns, relatively.
    pub const LEAST_NONLINEARITY: f64 = 40.0;
    /// The most that is taken to be in proportion to the correction, with fresh factors.
    pub const MOST_PROPORTIONAL: f64 = 0.25;
    /// A worse contraction counts as this one.
    pub const WORST: f64 = 0.95;
    /// What a step is assumed to add to the contraction of old factors: at first, and at least.
    pub const FIRST_DRIFT: f64 = 0.01;
    pub const LEAST_DRIFT: f64 = 1e-4;
    /// How much worse each estimate is taken to be, each time that it is used unmeasured.
    pub const LIPSCHITZ_INFLATION: f64 = 1.5;
    pub const DRIFT_INFLATION: f64 = 1.2;
}
