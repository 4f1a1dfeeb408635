//! The public interface: load, compile, set, solve, read.

mod error;
mod fit;
mod measurement;
mod protocol;
mod setup;
mod simulator;
mod solution;
mod sweep;

pub use error::{Error, ErrorKind};
pub use fit::{Estimate, Fit, Fitted};
pub use measurement::Measurement;
pub use protocol::Protocol;
pub use setup::Setup;
pub use simulator::Simulator;
pub use solution::Solution;
pub use sweep::{Sweep, SweepRun};
