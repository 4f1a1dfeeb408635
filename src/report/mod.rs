//! Results as files and pictures: CSV, JSON and plots.

pub mod comparison;
mod csv;
mod cycles;
pub mod describe;
mod destination;
mod field;
mod files;
pub mod fit;
mod history;
pub mod inspect;
pub mod jobs;
mod life;
mod monitor;
mod monitored;
mod overlay;
pub mod panels;
pub mod plot;
mod readings;
mod rows;
mod spectrum;
mod statistics;
mod summary;
pub mod sweep;
mod table;

pub use destination::{Destination, Formats};
pub use files::Content;
pub use history::History;
pub use monitor::{Monitor, Progress};
pub use monitored::Monitored;
pub use readings::LastRow;
pub use rows::{Encoding, RowLayout, RowWriter};
pub use statistics::statistics;
pub use summary::Summary;
pub use table::{Align, TextTable};
