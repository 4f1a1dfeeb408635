//! Results as files and pictures: CSV, JSON and plots.

pub mod comparison;
mod csv;
mod destination;
mod field;
pub mod fit;
mod history;
pub mod inspect;
pub mod plot;
mod readings;
mod rows;
mod statistics;
mod summary;
pub mod sweep;
mod table;

pub use destination::{Destination, FileId, Formats};
pub use history::History;
pub use readings::{LastRow, describe_misfit};
pub use rows::{Encoding, RowWriter, Shape};
pub use statistics::statistics;
pub use summary::Summary;
pub use table::{Align, TextTable};
