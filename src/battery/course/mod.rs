//! Takes a run through a schedule, and writes its rows as it goes.

mod cell;
mod ledger;
mod levels;
mod position;
mod power;
mod progress;
mod rows;
mod runaway;
mod segments;
mod skip;
mod step;

pub use progress::Course;
