//! Whole jobs: each checks its input, solves, writes its files and tells a [`Monitor`] about it.

pub mod compare;
pub mod differential;
pub mod fit;
pub mod impedance;
pub mod inspect;
mod job;
pub mod run;
pub mod sweep;

pub use job::{Job, Wishes};
