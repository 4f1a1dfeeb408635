//! Finds the cheapest mesh whose error is within a goal, by refining one axis at a time.

mod rehearsal;
mod search;

pub use rehearsal::Rehearsal;
pub use search::{Settled, settle};
