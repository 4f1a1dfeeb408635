//! Protocols: steps as users write them, in sequences with repeats.

mod file;
mod sequence;
mod step;
#[cfg(test)]
mod tests;

pub use sequence::{Cursor, Protocol};
pub use step::{Condition, Counter, Current, Drive, Manner, Named, Step, Until};
