//! Units as people write them in steps and in column headings.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Time,
    Current,
    Power,
    Voltage,
    Resistance,
    Temperature,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Current => "current",
            Self::Power => "power",
            Self::Voltage => "voltage",
            Self::Resistance => "resistance",
            Self::Temperature => "temperature",
        }
    }
}

/// `SI = (value + offset) * times / over`. Dividing by 1000 rounds once; multiplying by 0.001
/// rounds twice, and 4100 mV would not equal 4.1 V.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub quantity: Quantity,
    offset: f64,
    times: f64,
    over: f64,
}

impl Unit {
    pub const CELSIUS: Self = Self { offset: 273.15, ..Self::si(Quantity::Temperature) };
    const FAHRENHEIT: Self = Self { offset: 459.67, times: 5.0, over: 9.0, ..Self::CELSIUS };

    pub const fn si(quantity: Quantity) -> Self {
        Self { quantity, offset: 0.0, times: 1.0, over: 1.0 }
    }

    /// Reads a unit in any letter case. `MW` and `MOhm` could be mega or milli, so are not read.
    pub fn parse(text: &str) -> Option<Self> {
        let lower = text.to_lowercase();
        if let Some(unit) = Self::unprefixed(&lower).or_else(|| Self::temperature(&lower)) {
            return Some(unit);
        }
        let prefixes = [
            (["milli", "m"].as_slice(), 1.0, 1e3),
            (&["micro", "u", "µ", "μ"], 1.0, 1e6),
            (&["kilo", "k"], 1e3, 1.0),
        ];
        let unit = prefixes.iter().find_map(|&(spellings, times, over)| {
            let base = spellings.iter().find_map(|prefix| lower.strip_prefix(prefix))?;
            let base = Self::unprefixed(base).filter(|unit| unit.times == 1.0)?;
            Some(Self { times, over, ..base })
        })?;
        let could_be_mega = text.starts_with('M')
            && !lower.starts_with("mi")
            && matches!(unit.quantity, Quantity::Power | Quantity::Resistance);
        (!could_be_mega).then_some(unit)
    }

    fn unprefixed(lower: &str) -> Option<Self> {
        let (quantity, times) = match lower {
            "s" | "sec" | "secs" | "second" | "seconds" => (Quantity::Time, 1.0),
            "m" | "min" | "mins" | "minute" | "minutes" => (Quantity::Time, 60.0),
            "h" | "hr" | "hrs" | "hour" | "hours" => (Quantity::Time, 3600.0),
            "d" | "day" | "days" => (Quantity::Time, 86400.0),
            "a" | "amp" | "amps" | "ampere" | "amperes" => (Quantity::Current, 1.0),
            "w" | "watt" | "watts" => (Quantity::Power, 1.0),
            "v" | "volt" | "volts" => (Quantity::Voltage, 1.0),
            "ohm" | "ohms" | "ω" => (Quantity::Resistance, 1.0),
            _ => return None,
        };
        Some(Self { times, ..Self::si(quantity) })
    }

    fn temperature(lower: &str) -> Option<Self> {
        let degrees = ["degrees", "deg", "°", "º", "˚", "o"];
        let scale = degrees.iter().find_map(|sign| lower.strip_prefix(sign)).unwrap_or(lower);
        match scale.trim_start_matches([' ', '.', '_']) {
            "k" | "kelvin" => Some(Self::si(Quantity::Temperature)),
            "c" | "℃" | "celsius" => Some(Self::CELSIUS),
            "f" | "℉" | "fahrenheit" => Some(Self::FAHRENHEIT),
            _ => None,
        }
    }

    pub fn to_si(self, value: f64) -> f64 {
        (value + self.offset) * self.times / self.over
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_convert_exactly() {
        let si = |value, unit| Unit::parse(unit).map(|unit| unit.to_si(value));
        assert_eq!(si(4100.0, "mV"), Some(4.1));
        assert_eq!(si(9.0, "MA"), Some(0.009));
        assert_eq!(si(2.0, "Minutes"), Some(120.0));
        assert_eq!(si(2.0, "ms"), Some(0.002));
        assert_eq!(si(2.0, "kΩ"), Some(2000.0));
        assert_eq!(si(25.0, "deg C"), Some(298.15));
        for other in ["MW", "MOhm", "mAh", "km", ""] {
            assert_eq!(si(1.0, other), None);
        }
    }
}
