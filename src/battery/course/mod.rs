//! Takes a run through a schedule, and writes its rows as it goes.

mod cell;
mod ledger;
mod levels;
mod position;
mod power;
mod progress;
mod rows;
mod segments;
mod skip;
mod step;
mod unholdable;

pub use progress::Course;
