//! From kernels to a solution: consistent initial values, BDF steps, linear algebra and events.

mod audit;
mod bdf;
mod events;
mod failure;
mod linear;
mod machine;
mod newton;
mod part;
mod program;
mod sensitivity;
mod simulation;
mod space;
#[cfg(test)]
mod tests;
mod tuning;
mod warnings;

pub use audit::{Audit, Finding};
pub use failure::{Cause, Fault};
pub use linear::Elimination;
pub use machine::{Activity, Stopwatch, Work};
pub use program::{Factorisation, Options, Program};
pub use sensitivity::Moment;
pub use simulation::Simulation;
pub use space::Tolerances;
