//! From loops to machine code, with Cranelift. All of the project's `unsafe` is in `kernel`, `code` and `vector`.
//!
//! Cranelift's vectors are 128 bits wide, so transcendental functions are not inlined. They are
//! routines over whole arrays, in the widest vectors that the processor has.

mod code;
mod emit;
mod kernel;
mod math;
mod simd;
mod team;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod vector;
mod verify;

pub use code::{Listing, Width, list};
pub use kernel::{Arguments, Compiled, Scratch, compile};
#[cfg(target_arch = "x86_64")]
pub use simd::{Avx2, Avx512};
pub use simd::{Baseline, Isa, Lanes, Wide};
pub(crate) use simd::{vectorised, with_isa};
pub use team::{PerItem, PerThread, Team, with_team_awake};
pub use vector::{Vector, zeros};
