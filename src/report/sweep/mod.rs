//! A sweep as a CSV file, which can be resumed or made in shards, and as a figure.

mod figure;
mod file;
mod rows;
mod shards;

pub use figure::figure;
pub use file::{Earlier, RowFile};
pub use rows::{Series, Tally, line};
pub use shards::Shards;
