//! From kernels to a solution: consistent initial values, BDF steps, linear algebra and events.

mod audit;
mod bdf;
mod breakpoints;
mod crossing;
mod damped;
mod events;
mod executable;
mod failure;
mod linear;
mod machine;
mod newton;
mod norm;
mod part;
mod sensitivity;
mod simulation;
mod space;
mod stiffness;
#[cfg(test)]
mod tests;
mod tuning;
mod warnings;

pub use audit::{Audit, Finding};
pub use events::Grid;
pub use executable::{Executable, Factorisation, Options};
pub use failure::Fault;
pub use linear::{Elimination, Harmonic};
pub use machine::{Activity, Stopwatch, Work};
pub use sensitivity::Moment;
pub use simulation::{Simulation, Snapshot};
pub use space::Tolerances;
