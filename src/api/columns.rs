//! `--columns`.

use std::str::FromStr;

use super::error::Error;
use crate::diagnostic::{Choice, Span};
use crate::measured;

/// Which columns of a measured file or a profile hold what. The default leaves that to their names.
///
/// ```
/// let columns: cellc::Columns = "time=Zeit[min],current=3".parse()?;
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Columns(pub(super) measured::Columns);

impl FromStr for Columns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self(measured::Columns::parse(&Span::of(Choice::Columns, text))?))
    }
}
