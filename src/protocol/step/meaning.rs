//! What a step asks for.

use std::sync::Arc;

use super::condition::{Condition, Named};
use crate::language::Direction;
use crate::measured::{Profile, ProfileKind};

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
    Profile(Arc<Profile>, Manner),
    /// The current is whatever keeps a scalar of the model at a value.
    Held(Named),
    /// Nothing drives the cell, as the step only gives a parameter a value.
    Set(Named),
}

/// Which ways steps move charge, as far as their texts tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flows {
    pub charges: bool,
    pub discharges: bool,
}

impl Flows {
    pub fn and(self, other: Self) -> Self {
        Self {
            charges: self.charges || other.charges,
            discharges: self.discharges || other.discharges,
        }
    }
}

impl Drive {
    pub fn is_clipped(&self) -> bool {
        matches!(self, Self::Profile(_, manner) if manner.is_clipped)
    }

    /// A hold counts as a charge, and a profile goes by its net amount.
    pub fn flows(&self) -> Flows {
        let outward = match self {
            Self::Rest | Self::Set(_) => 0.0,
            Self::Current(current) => current.amperes(1.0),
            Self::Power(watts) => *watts,
            Self::Resistance(_) => 1.0,
            Self::Voltage(_) | Self::Held(_) => -1.0,
            Self::Profile(profile, _) if profile.kind == ProfileKind::Voltage => -1.0,
            Self::Profile(profile, _) => {
                let pieces = profile.times.windows(2).zip(profile.values.windows(2));
                pieces.map(|(times, values)| (times[1] - times[0]) * (values[0] + values[1])).sum()
            }
        };
        Flows { charges: outward < 0.0, discharges: outward > 0.0 }
    }
}

/// How a profile is followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Manner {
    pub repeats: bool,
    /// Whether a voltage limit is held for as long as the profile asks for more.
    pub is_clipped: bool,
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
#[derive(Clone, Debug, PartialEq)]
pub enum Until {
    Voltage(f64, Option<Direction>),
    /// A bound on the size of the current, so it is positive in charge too.
    Current(Current, Option<Direction>),
    /// A bound on the current itself, which is negative in charge.
    SignedCurrent(Current, Option<Direction>),
    /// The net amount that the step itself has moved, either way, in SI.
    Moved(Counter, f64),
    Condition(Condition),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    Charge,
    Energy,
}

impl Step {
    /// One with no conditions of its own.
    pub fn lasting(text: String, drive: Drive, duration: Option<f64>) -> Self {
        Self { text, drive, duration, until: Vec::new(), period: None }
    }

    /// The longest that it can last, if its text or its profile says.
    pub fn longest(&self) -> Option<f64> {
        let profile = match &self.drive {
            Drive::Profile(profile, manner) if !manner.repeats => profile.times.last().copied(),
            Drive::Set(_) => Some(0.0),
            _ => None,
        };
        self.duration.into_iter().chain(profile).reduce(f64::min)
    }
}
