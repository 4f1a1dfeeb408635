//! Judges errors and costs: by the key of Marquis et al. (2020), and by a user's own tolerances.

use crate::battery::{Setting, sides};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::{Unit, parse_quantity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Good,
    Fair,
    Poor,
}

/// The values below which something is good, and fair.
#[derive(Clone, Copy, Debug)]
pub struct Key(pub f64, pub f64);

impl Key {
    /// For states or solve time, as a fraction of the reference's.
    pub const COST: Self = Self(0.01, 0.1);
    /// For a group that must be much less than 1.
    pub const SMALL: Self = Self(0.1, 1.0);
    pub const VOLTAGE: Self = Self(1e-3, 1e-1);

    pub fn grade(self, value: f64) -> Grade {
        match value {
            _ if value < self.0 => Grade::Good,
            _ if value < self.1 => Grade::Fair,
            _ => Grade::Poor,
        }
    }
}

/// A column of the traffic-light table. Its key is for the largest error, in SI.
pub struct Light {
    pub variable: &'static str,
    pub key: Key,
}

pub const LIGHTS: [Light; 5] = [
    Light { variable: "V", key: Key::VOLTAGE },
    Light { variable: "i_cell", key: Key(5e-2, 1e-1) },
    Light { variable: "phi_cn", key: Key(1e-7, 1e-6) },
    Light { variable: "c_surf_mean_n", key: Key(5.0, 10.0) },
    Light { variable: "T_mean", key: Key(0.1, 1.0) },
];

/// The table's ranges of C-rate.
pub const BANDS: [&str; 3] = ["below 1C", "1C to 4C", "above 4C"];

pub fn band(rate: f64) -> usize {
    usize::from(rate >= 1.0) + usize::from(rate > 4.0)
}

/// A bound on a variable's largest error.
#[derive(Clone, Debug)]
pub struct Tolerance(Setting);

impl Tolerance {
    /// Reads `V=1mV`.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let [name, place] = sides(span, "V=1mV")?;
        let (value, unit) = parse_quantity(&place)?;
        if !(value > 0.0 && value.is_finite()) {
            return Err(Diagnostic::error("a tolerance must be above 0").at(&place, ""));
        }
        Ok(Self(Setting { name, value, unit, place }))
    }

    pub fn name(&self) -> &str {
        self.0.name.text()
    }

    /// In the variable's own unit. It is a difference, so a unit's offset plays no part.
    pub fn bound(&self, own: &Unit) -> Result<f64, Diagnostic> {
        let given = self.0.unit.as_ref().unwrap_or(own);
        if given.dimension != own.dimension {
            let (name, own, given) = (self.name(), &own.text, &given.text);
            let message = format!("units clash: `{name}` is in {own}, but this is in {given}");
            return Err(Diagnostic::error(message).at(&self.0.place, ""));
        }
        Ok(self.0.value * given.factor / own.factor)
    }
}
