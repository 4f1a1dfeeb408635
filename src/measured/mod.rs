//! Tables of numbers as cyclers and spreadsheets save them: profiles to follow, and recordings.

mod profile;
mod recording;
mod table;
pub mod unit;

pub use profile::{Profile, ProfileKind};
pub use recording::Recording;
