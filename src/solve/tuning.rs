//! The constants that steer the solvers of this folder. Those of the time stepper and of the linear
//! algebra are in `bdf/tuning.rs` and `linear/tuning.rs`. Sizes are in tolerances, unless they say otherwise.

/// The damped Newton iteration.
pub mod newton {
    pub const MOST_ITERATIONS: usize = 300;
    pub const LEAST_DAMPING: f64 = 1e-12;
    /// A correction of this size may be the last.
    pub const SETTLED: f64 = 1e-2;
    /// Both tolerances of the steady unknowns, which are solved for only once.
    pub const STEADY_TOLERANCE: f64 = 1e-8;
}

/// The search for the time of an event.
pub mod events {
    pub const MOST_ITERATIONS: usize = 100;
    /// As a part of the interval that is searched.
    pub const PRECISION: f64 = 1e-10;
}

/// The solver has stalled if so many steps cover less than a part of the time so far, or of that to come.
pub mod stall {
    pub const STEPS: usize = 50_000;
    pub const PART_OF_PAST: f64 = 1e-3;
    pub const PART_OF_FUTURE: f64 = 1e-9;
}
