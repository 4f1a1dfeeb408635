//! Batteries: which files make up a model, the protocols that drive it, and the files they come in.

mod audit;
mod bpx;
mod catalogue;
mod columns;
mod cycler;
#[cfg(fuzzing)]
pub mod fuzz;
mod merge;
mod profile;
mod protocol;
mod recording;
mod run;
mod setting;
mod setup;
mod simulator;
mod step;
mod summary;
mod table;
#[cfg(test)]
pub mod testing;
mod unit;

pub use catalogue::{DEFAULT_PARAMETERS, Listed, bundled_models, bundled_parameter_sets};
pub use columns::{Column, Coordinate, heading};
pub use merge::{merge_parameters, merge_statements};
pub use profile::{Profile, ProfileKind};
pub use protocol::Protocol;
pub use recording::Recording;
pub use run::{Halt, Row, Schedule, Sink};
pub use setting::{Setting, flag, mesh_choices, pin, sides};
pub use setup::{Loaded, Setup};
pub use simulator::{Accuracy, Simulator};
pub use step::{Current, Direction, Drive, Step, Until};
pub use summary::{Ending, StepSummary};
