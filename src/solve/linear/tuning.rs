//! The constants that steer the linear algebra.

/// A pivot that has shrunk by more than this has lost nearly all its digits.
pub const LEAST_PIVOT: f64 = 1e-13;
/// One that has grown by more than this has swamped its own row, as happens after a tiny pivot.
pub const MOST_GROWTH: f64 = 1e9;

/// The most unknowns in the dense border of a band.
pub const MOST_SCALARS: usize = 32;
/// The most numbers that the band may store for each unknown where all fields are lines, beyond
/// which they are coupled too widely for a band. And the most in all, for any fields.
pub const WIDEST_LINE: usize = 64;
pub const LARGEST_BAND: usize = 2_000_000_000;

/// Pivots that cost up to one part in this many more than the least still join a round. That makes
/// a little more fill, but gives the processor independent chains to overlap.
pub const ROUND_SLACK: u64 = 2;
/// The most vectors that an operation of a tape keeps in registers.
pub const STRIP_VECTORS: usize = 4;
