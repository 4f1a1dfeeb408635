//! Where a run starts.

use std::str::FromStr;

use super::error::Error;
use super::state::State;
use super::units::in_si;
use crate::battery;
use crate::diagnostic::Diagnostic;

/// Where a run starts, if not from its parameter set's own concentrations.
///
/// ```
/// use cellc::Start;
///
/// assert_eq!("80%".parse::<Start>()?, Start::Soc(0.8));
/// assert_eq!("3.8V".parse::<Start>()?, Start::Voltage(3.8));
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// At rest, at a state of charge between 0 and 1.
    Soc(f64),
    /// At rest, at the state of charge that gives this voltage.
    Voltage(f64),
    /// From a saved state, with its time and its discharged charge.
    State(State),
}

/// What `--soc` takes.
impl FromStr for Start {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let soc = || text.parse().ok().or_else(|| in_si(text, "%")).map(Self::Soc);
        let error = || {
            Diagnostic::error("expected a number, with or without a unit as in `80%` or `3.8V`")
                .into()
        };
        in_si(text, "V").map(Self::Voltage).or_else(soc).ok_or_else(error)
    }
}

impl From<Start> for battery::Start {
    fn from(start: Start) -> Self {
        match start {
            Start::Soc(soc) => Self::Soc(soc),
            Start::Voltage(volts) => Self::Voltage(volts),
            Start::State(state) => Self::Saved(state.0),
        }
    }
}
