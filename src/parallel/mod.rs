//! The two ways to do more at once: vector instructions, and threads.

mod simd;
mod team;
#[cfg(test)]
pub mod testing;

pub use simd::{Baseline, InstructionSet, Isa, LANES, Lanes, Wide};
pub(crate) use simd::{vectorised, with_isa};
pub use team::{PerItem, PerThread, Team, with_team_awake};
