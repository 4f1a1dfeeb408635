//! Batteries: from a user's choices to a [`Program`], a [`Run`] of it, and the [`Course`] of a
//! protocol through that run.

mod accounts;
mod audit;
mod baseline;
mod catalogue;
mod checkpoint;
mod columns;
mod course;
mod cycle;
mod cycler;
mod digest;
mod driver;
mod effects;
mod export;
#[cfg(fuzzing)]
pub mod fuzz;
mod impedance;
mod linearisation;
mod measure;
mod meter;
mod needs;
mod numerics;
mod pack;
mod parameter_file;
mod probes;
mod program;
mod random;
mod request;
mod run;
mod schedule;
mod setting;
mod setup;
mod simulator;
mod sink;
mod start;
mod state;
mod summary;
mod target;
#[cfg(test)]
pub mod testing;
mod timings;

pub use catalogue::{
    DEFAULT_PARAMETERS, Listed, bundled_effects, bundled_models, bundled_parameter_sets,
};
pub use columns::{Column, Coordinate, heading};
pub use course::Course;
pub use cycle::{CycleSummary, Entry, Kind};
pub use digest::Digest;
pub use driver::{compilations, compile, compile_loaded};
pub use effects::describe_needs;
pub use export::export_bpx;
pub use impedance::missing_double_layer;
pub use linearisation::Linearisation;
pub use measure::{Measure, Measured};
pub use numerics::{Accuracy, MeshGoal, Numerics};
pub use pack::{CELL_COLUMNS, Pack};
pub use parameter_file::{write_overridden, write_parameters};
pub use program::Program;
pub use random::Random;
pub use schedule::{Agenda, Schedule};
pub use setting::{Setting, refuse_repeats, sides, split};
pub use setup::{ACCOUNTS, Loaded, SOC, Setup, Start};
pub use simulator::Simulator;
pub use sink::{Halt, Row, Sink};
pub use state::State;
pub use summary::{Ending, StepSummary};
pub use target::Target;
