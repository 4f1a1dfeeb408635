//! Results as files and pictures: CSV, JSON and plots.

mod csv;
pub mod plot;

pub use csv::CsvWriter;
