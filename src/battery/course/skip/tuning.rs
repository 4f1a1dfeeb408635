//! The constants of cycle skipping.

/// The part of a variable's drift that a jump may get wrong, over the square root of the solver's
/// relative tolerance.
pub const DRIFT_TOLERANCE: f64 = 4.0;
/// How far a solved cycle is itself off, in tolerances of one of the solver's steps.
pub const NOISE: f64 = 10.0;
/// A jump is planned for this part of the error that is allowed.
pub const SAFETY: f64 = 0.6;
/// The most solved cycles that the drift is extrapolated from.
pub const MOST_ORDER: usize = 3;
/// Those that are kept to choose from.
pub const MOST_NODES: usize = 12;

/// In cycles.
pub const LEAST_JUMP: usize = 2;
pub const FIRST_JUMP: usize = 4;
pub const MOST_JUMP: usize = 100_000;
pub const GROWTH: usize = 2;
/// The least and the greatest part of a rejected jump that is tried next.
pub const SHRINKAGE: [f64; 2] = [0.2, 0.7];
/// Of the way to a pause or to a breakpoint in time, a jump plans to take this part at most.
pub const MARGIN: f64 = 0.9;

/// After a jump, one cycle lets the fast states settle and the next measures the drift. More follow
/// while each takes this part off the error.
pub const LEAST_TRIALS: usize = 2;
pub const MOST_TRIALS: usize = 6;
pub const SETTLING: f64 = 0.5;

/// Where jumps keep failing, ever more cycles are solved between two attempts, up to this many.
pub const MOST_PATIENCE: usize = 64;
/// The rows of the trial cycles wait in memory, up to this many numbers.
pub const MOST_HELD: usize = 16_000_000;
