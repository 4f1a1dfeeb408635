//! The header and rows of delimited text or of a workbook, as people and instruments save them.

pub mod clock;
mod file;
mod header;
pub mod labelled;
mod layout;
pub mod number;
mod records;
mod rows;
mod workbook;

pub use file::open;
pub use header::{Expected, HEADER_HELP};
pub use records::Table;
pub use rows::{Row, Rows, SEPARATORS};
