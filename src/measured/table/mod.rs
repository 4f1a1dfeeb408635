//! The header and rows of delimited text or of a workbook, as people and instruments save them.

pub mod clock;
mod file;
mod header;
mod label;
pub mod labelled;
mod layout;
mod markup;
pub mod number;
mod records;
mod rows;
mod workbook;

pub use file::open;
pub use header::{Expected, HEADER_HELP};
pub use label::Label;
pub use records::Table;
pub use rows::{Row, Rows, SEPARATORS};
