//! Takes a run through a schedule, and writes its rows as it goes.

mod cell;
mod levels;
mod power;
mod progress;
mod rows;
mod segments;
mod step;

pub use progress::Course;
