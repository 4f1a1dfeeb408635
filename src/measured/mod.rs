//! Tables of numbers as cyclers and spreadsheets save them: profiles to follow, and recordings.
//!
//! `table` finds a file's header and rows. `choice` says which column holds what, by the user's
//! `columns`, then the table of `makers`, then each `heading`. `reading` takes the numbers from them.

mod arrays;
mod choice;
mod columns;
mod counter;
mod direction;
mod fade;
mod heading;
mod increments;
mod makers;
mod named;
mod profile;
mod quantity;
mod reading;
mod recording;
mod signs;
mod spectrum;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;

pub use columns::Columns;
pub use fade::Fade;
pub use named::{NamedColumn, read_columns_with_gaps, read_named_columns};
pub use profile::{Profile, ProfileKind};
pub use recording::Recording;
pub use signs::voltage_response;
pub use spectrum::Spectrum;
pub use spelling::read_unit;
