//! From loops to machine code, with Cranelift. All of the project's `unsafe` is in `kernel`, `code` and `vector`.
//!
//! Cranelift's vectors are 128 bits wide, so transcendental functions are not inlined. They are
//! routines over whole arrays, in the widest vectors that the processor has.

mod code;
mod emit;
mod kernel;
mod math;
mod target;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod vector;
mod verify;

pub use code::{Listing, list};
pub use kernel::{Arguments, Compiled, Scratch, compile};
pub use target::Width;
pub use vector::{Vector, zeros};
