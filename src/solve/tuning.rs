//! The constants that steer the solvers of this folder. Those of the time stepper and of the linear
//! algebra are in `bdf/tuning.rs` and `linear/tuning.rs`. Sizes are in tolerances, unless they say otherwise.

/// The damped Newton iteration.
pub mod newton {
    pub const MOST_ITERATIONS: usize = 300;
    pub const LEAST_DAMPING: f64 = 1e-12;
    /// A correction of this size may be the last.
    pub const SETTLED: f64 = 1e-2;
    /// Factors serve on while each iteration shrinks the correction to this part.
    pub const QUICK_CONTRACTION: f64 = 0.05;
    /// A probe moves each unknown by up to this much, and the factors must undo this part of it.
    pub const PROBE: f64 = 0.1;
    pub const LEAST_RESPONSE: f64 = 0.75;
    /// At a start, what they undo on one side may differ from the mean by this part of the move.
    pub const MOST_BEND: f64 = 2.0;
    /// A small correction that shrinks to this part is no rounding, and may have far to go.
    pub const CREEPING: f64 = 0.99;
    /// A root is near if one iteration leaves this part of the residual, or if all leave this.
    pub const PROVING_RATIO: f64 = 0.1;
    pub const LEAST_LEFT: f64 = 1e-10;
    /// A correction of this part of its unknown is rounding.
    pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
    /// So is a residual that changes by less than this part, if it does so thrice: each counts as this ratio.
    pub const UNMOVED: f64 = 1e-9;
    pub const UNMOVED_CREDIT: f64 = 1e-4;
    /// A first guess at which an equation is flat is moved by up to this part of its scale.
    pub const NUDGE: f64 = 0.5;
    /// Both tolerances of the steady unknowns, which are solved for only once.
    pub const STEADY_TOLERANCE: f64 = 1e-8;
}

/// When a Jacobian is not taken on trust.
pub mod stiffness {
    /// An equation may become this many times as steep as it was proven to be.
    pub const GROWTH: f64 = 8.0;
    /// A Jacobian serves for no longer than its last took to become this many times too steep.
    pub const MOST_FALL: f64 = 2.0;
    /// The steps that one serves after a step that needed care, or failed.
    pub const FIRST_LIFE: usize = 2;
    /// A term that is this many times as steep as any other holds a state alone.
    pub const DOMINANCE: f64 = 10.0;
}

/// The norm of an error.
pub mod norm {
    /// How many tolerances the root mean square of one variable's error may be, if it is the only one.
    pub const STATE_ALLOWANCE: f64 = 1.5;
    pub const SCALAR_ALLOWANCE: f64 = 1.0;
    pub const ALGEBRAIC_ALLOWANCE: f64 = 6.0;
    /// How much tighter a strict norm is. A power of 2 can be divided out again exactly.
    pub const STRICTNESS: f64 = 128.0;
    /// A move of this part of a value is far above its rounding.
    pub const ABOVE_ROUNDING: f64 = 1e-11;
}

/// The search for the time at which a margin falls below zero.
pub mod crossing {
    /// A margin must be this many times as far from zero as from a straight line.
    pub const STRAIGHTNESS: f64 = 8.0;
    /// As parts of the interval that is scanned: the one that gives the first slope, and the shortest.
    pub const SLOPE_INTERVAL: f64 = 1e-3;
    pub const SHORTEST: f64 = 1e-7;
    /// The shortest grows by this with each sample, which bounds their number at about 50,000.
    pub const WEARINESS: f64 = 1.0002;
    /// Of the Illinois method, and how often it bisects instead.
    pub const MOST_ITERATIONS: usize = 300;
    pub const BISECTION_PERIOD: usize = 6;
}

pub mod events {
    /// The time of an event is found to this part of a step.
    pub const PRECISION: f64 = 1e-10;
    /// An event that holds at a restart happens if its margin falls by this part more.
    pub const FURTHER_FALL: f64 = 1e-6;
    /// The fewest samples of conditions that have bends of their own.
    pub const SAMPLES_PER_STEP: f64 = 8.0;
}

pub mod breakpoints {
    /// The equations are kept this part of the time away from a breakpoint, or of the shortest time.
    pub const GAP: f64 = 1e-13;
    pub const SHORTEST_TIME: f64 = 1e-9;
    /// In steps. That leaves room to share the way to a breakpoint out equally.
    pub const LOOK_AHEAD: f64 = 5.0;
}

/// The solver has stalled if so many steps cover less than a part of the time so far, or of that to come.
pub mod stall {
    pub const STEPS: usize = 50_000;
    pub const PART_OF_PAST: f64 = 1e-3;
    pub const PART_OF_FUTURE: f64 = 1e-9;
}
