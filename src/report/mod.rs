//! Results as files and pictures: CSV, JSON and plots.

pub mod comparison;
mod history;
pub mod inspect;
mod misfit;
pub mod plot;
mod rows;
mod summary;
mod table;

pub use history::History;
pub use misfit::Misfit;
pub use rows::{Encoding, RowWriter, Shape, csv_line, headings};
pub use summary::Summary;
pub use table::{Align, TextTable};
