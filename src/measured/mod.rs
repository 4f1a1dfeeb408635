//! Tables of numbers as cyclers and spreadsheets save them: profiles to follow, and recordings.

mod columns;
mod profile;
mod quantity;
mod recording;
mod spelling;
mod table;

pub use columns::Columns;
pub use profile::{Profile, ProfileKind};
pub use recording::Recording;
pub use spelling::read_unit;
