//! Results as files and pictures: CSV, JSON and plots.

pub mod comparison;
mod fit;
mod history;
pub mod inspect;
mod misfit;
pub mod plot;
mod rows;
mod summary;
mod sweep;
mod table;

pub use fit::{fit_figure, fit_json, fit_summary};
pub use history::History;
pub use misfit::Misfit;
pub use rows::{Encoding, RowWriter, Shape, csv_line};
pub use summary::Summary;
pub use sweep::sweep_figure;
pub use table::{Align, TextTable};
