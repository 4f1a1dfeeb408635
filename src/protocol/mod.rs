//! Protocols: steps as users write them, in sequences with repeats.

mod cursor;
mod file;
mod sequence;
mod step;
#[cfg(test)]
mod tests;

pub use cursor::{BlockId, Cursor, Passes};
pub use sequence::Protocol;
pub use step::{Condition, Counter, Current, Drive, Manner, Named, Sources, Step, Until};
