//! Batteries: which files make up a model, the protocols that drive it, and the files they come in.

mod audit;
mod catalogue;
mod columns;
mod cycler;
mod effects;
#[cfg(fuzzing)]
pub mod fuzz;
mod merge;
mod run;
mod setting;
mod setup;
mod simulator;
mod summary;
#[cfg(test)]
pub mod testing;

pub use catalogue::{DEFAULT_PARAMETERS, Listed, bundled_models, bundled_parameter_sets};
pub use columns::{Column, Coordinate, heading};
pub use merge::{merge_parameters, merge_statements};
pub use run::{Halt, Row, Schedule, Sink};
pub use setting::{Setting, mesh_choices, pin, sides};
pub use setup::{Loaded, Setup};
pub use simulator::{Accuracy, Simulator};
pub use summary::{Ending, StepSummary};
