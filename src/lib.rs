//! A compiler for battery models.

// Each module imports only those above it. `tests/layering.rs` holds them to that.
mod symbolic;

mod language;

mod discretise;

mod jit;

mod solve;

mod battery;

mod study;

mod report;

#[doc(hidden)]
pub mod cli;
