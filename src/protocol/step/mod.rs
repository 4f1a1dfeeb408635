//! One step of a protocol: what drives the cell, and what ends it.

mod condition;
mod follow;
mod meaning;
mod parse;
#[cfg(test)]
mod tests;
mod words;

pub use condition::{Condition, Named};
pub(super) use follow::Profiles;
pub use follow::Sources;
pub use meaning::{Counter, Current, Drive, Flows, Manner, Step, Until};
pub(super) use parse::step as parse_step;
pub(super) use words::closing_quote;
