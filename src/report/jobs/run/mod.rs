//! Runs, with their files, tables and plots.

mod derivatives;
mod results;
mod several;
mod task;
mod timing;

pub use several::report_several;
pub use task::Task;
