//! The public interface: load, compile, set, solve, read.

mod columns;
mod compare;
mod error;
mod fit;
mod measurement;
mod profiles;
mod program;
mod protocol;
mod report;
mod run;
mod setup;
mod simulator;
mod solution;
mod start;
mod state;
mod sweep;
mod units;

pub use columns::{Columns, Profiles};
pub use compare::{Compare, Comparison};
pub use error::{Error, ErrorKind};
pub use fit::{Estimate, Fit, Fitted};
pub use measurement::Measurement;
pub use program::{Parameters, Program, Quantity};
pub use protocol::Protocol;
pub use report::Report;
pub use run::{Drive, Run};
pub use setup::{Optimisation, Setup};
pub use simulator::Simulator;
pub use solution::{Output, Solution};
pub use start::Start;
pub use state::State;
pub use sweep::{Sweep, SweepRun};
pub use units::in_si;
