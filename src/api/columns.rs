//! How the tables that a user brings are read.

use std::str::FromStr;

use super::error::Error;
use crate::diagnostic::{Choice, Span};
use crate::{measured, protocol};

/// Which columns of a measured file or a profile hold what. The default leaves that to their names.
///
/// ```
/// let columns: cellc::Columns = "time=Zeit[min],current=3".parse()?;
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Columns(pub(super) measured::Columns);

/// What the `Follow` steps of a [`Protocol`](super::Protocol) read. By default it is files, by their headings.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Profiles(pub(super) protocol::Sources);

impl Profiles {
    /// Takes these columns from files.
    pub fn columns(mut self, columns: Columns) -> Self {
        self.0.columns = columns.0;
        self
    }
}

impl FromStr for Columns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self(measured::Columns::parse(&Span::of(Choice::Columns, text))?))
    }
}
