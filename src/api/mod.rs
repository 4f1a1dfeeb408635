//! The public interface: load, compile, set, solve, read.

mod error;
mod protocol;
mod setup;
mod solution;

pub use error::{Error, ErrorKind};
pub use protocol::Protocol;
pub use setup::{Setup, Simulator};
pub use solution::Solution;
