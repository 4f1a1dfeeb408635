//! The public interface: load, compile, set, solve, read.

mod error;
mod fit;
mod protocol;
mod setup;
mod solution;
mod sweep;

pub use error::{Error, ErrorKind};
pub use fit::{Estimate, Fit, Fitted};
pub use protocol::Protocol;
pub use setup::{Setup, Simulator};
pub use solution::Solution;
pub use sweep::{Sweep, SweepRun};
