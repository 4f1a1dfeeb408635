//! A run's state, to go on from later.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::error::Error;
use crate::battery;

/// The variables of a [`Run`](super::Run) by name, with its time. Any program with the same states
/// on the same mesh can go on from it, whatever its parameters. It displays as its file's text.
#[derive(Clone, Debug, PartialEq)]
pub struct State(pub(super) Arc<battery::State>);

impl State {
    /// `--state`
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(battery::State::read(path.as_ref())?.into()))
    }

    /// `--save-state`. The file is either whole afterwards, or as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.0.write(path.as_ref()).map_err(Error::failed)
    }

    /// In s.
    pub fn time(&self) -> f64 {
        self.0.time
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_text())
    }
}

impl FromStr for State {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self(battery::State::from_text(None, text)?.into()))
    }
}
