//! The two ways to do more at once: vector instructions, and threads.

mod simd;
mod team;

#[cfg(target_arch = "x86_64")]
pub use simd::{Avx2, Avx512};
pub use simd::{Baseline, Isa, LANES, Lanes, Wide};
pub(crate) use simd::{vectorised, with_isa};
pub use team::{PerItem, PerThread, Team, with_team_awake};
