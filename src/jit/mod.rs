//! From loops to machine code. All of the project's `unsafe` is in `kernel`, `code` and `vector`.
//!
//! Cranelift compiles for any processor, through `emit`. Its vectors hold two numbers, so `avx` takes
//! the loops where a processor has wider ones. Transcendental functions are routines over whole arrays.

mod avx;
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
