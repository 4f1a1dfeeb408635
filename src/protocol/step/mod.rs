//! One step of a protocol: what drives the cell, and what ends it.

mod follow;
mod parse;
#[cfg(test)]
mod tests;
mod words;

use std::path::Path;
use std::sync::Arc;

pub(super) use follow::Profiles;
pub(super) use words::closing_quote;

use crate::diagnostic::{Diagnostic, Span};
use crate::measured::{Columns, Profile};

/// Values are in SI units. The step ends at the first of `duration` and `until`.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// As the user wrote it.
    pub text: String,
    pub drive: Drive,
    pub duration: Option<f64>,
    pub until: Vec<Until>,
    /// The time between rows of output.
    pub period: Option<f64>,
}

/// Current and power are positive in discharge.
#[derive(Clone, Debug, PartialEq)]
pub enum Drive {
    Rest,
    Current(Current),
    Power(f64),
    Voltage(f64),
    Resistance(f64),
    Profile(Arc<Profile>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Current {
    Amperes(f64),
    CRate(f64),
}

impl Current {
    pub fn amperes(self, nominal_capacity_ah: f64) -> f64 {
        match self {
            Self::Amperes(amperes) => amperes,
            Self::CRate(rate) => rate * nominal_capacity_ah,
        }
    }
}

/// An end condition, with its direction if the text gives one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    Voltage(f64, Option<Direction>),
    /// A bound on the size of the current, so it is positive in charge too.
    Current(Current, Option<Direction>),
}

/// The side of its threshold on which an end condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Above,
    Below,
}

impl Step {
    /// A profile that the step follows is read now, relative to the working directory.
    pub fn parse(span: &Span, columns: &Columns) -> Result<Self, Diagnostic> {
        Self::parse_with(span, &mut Profiles::relative_to(Path::new(""), columns))
    }

    /// The longest that it can last, if its text or its profile says.
    pub fn longest(&self) -> Option<f64> {
        let profile = match &self.drive {
            Drive::Profile(profile) => profile.times.last().copied(),
            _ => None,
        };
        self.duration.into_iter().chain(profile).reduce(f64::min)
    }

    pub(super) fn parse_with(span: &Span, profiles: &mut Profiles) -> Result<Self, Diagnostic> {
        parse::step(span, profiles)
    }
}
