//! A fitted parameter, as a place between 0 and 1 within its bounds.

use super::Bounds;
use crate::battery::Setting;
use crate::diagnostic::{Choice, Diagnostic};
use crate::language::{Model, ParamId, Unit};
use crate::study::vary::{Interval, Spacing};

/// Values are in the unit of the parameter's declaration.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub name: String,
    pub unit: Unit,
    pub value: f64,
    /// Of 95% confidence, cut off at the bounds.
    pub interval: [f64; 2],
    /// Whether the interval is under half as wide as the bounds, and within a factor of 2.
    pub is_determined: bool,
    pub is_at_bound: bool,
}

pub struct Unknown {
    pub id: ParamId,
    name: String,
    unit: Unit,
    pub range: Interval,
    /// The model's own value, as an unknown, or else the middle.
    pub own: f64,
}

impl Unknown {
    pub fn new(Bounds(ends): &Bounds, model: &Model) -> Result<Self, Diagnostic> {
        let id = ends[0].find(model)?;
        let parameter = model.parameter(id);
        let (name, unit) = (parameter.name.clone(), parameter.unit.clone());
        let mut range = Interval::new(ends, &unit, Spacing::Linear)?;
        ends.iter().try_for_each(|end| end.value_for(model, id).map(drop))?;
        if range.low > 0.0 {
            range.spacing = Spacing::Logarithmic;
        }
        let own = model.value_of(id).map(|value| range.fraction(unit.of_si(value)));
        Ok(Self { id, name, unit, range, own: own.filter(|own| own.is_finite()).unwrap_or(0.5) })
    }

    pub fn setting(&self, place: f64) -> Setting {
        Setting::new(Choice::Fit, &self.name, self.range.at(place))
    }

    /// The derivative of its value in SI by the unknown.
    pub fn slope(&self, place: f64) -> f64 {
        let is_linear = self.range.spacing == Spacing::Linear;
        self.unit.factor * self.range.width() * if is_linear { 1.0 } else { self.range.at(place) }
    }

    /// Whether a confidence interval is narrow enough to say that the data fix it.
    pub fn is_narrow(&self, half_width: f64) -> bool {
        let is_linear = self.range.spacing == Spacing::Linear;
        half_width < 0.25 && (is_linear || half_width * self.range.width() < 2f64.ln())
    }

    pub fn estimate(&self, place: f64, half_width: f64) -> Estimate {
        let ends = [(place - half_width).max(0.0), (place + half_width).min(1.0)];
        Estimate {
            name: self.name.clone(),
            unit: self.unit.clone(),
            value: self.range.at(place),
            interval: ends.map(|end| self.range.at(end)),
            is_determined: self.is_narrow(half_width),
            is_at_bound: place == 0.0 || place == 1.0,
        }
    }
}
