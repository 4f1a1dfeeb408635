//! Physical dimensions, and the units that files and flags may use.

use std::fmt;
use std::ops::{Div, Mul};

const BASES: [&str; 6] = ["kg", "A", "mol", "m", "K", "s"];
/// Exponents are held in sixtieths, so halves, thirds, quarters and fifths are exact.
const PARTS: i32 = 60;
const LARGEST_EXPONENT: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dimension([i32; 6]);

const fn dimension(kg: i32, ampere: i32, mol: i32, m: i32, kelvin: i32, s: i32) -> Dimension {
    Dimension([kg * PARTS, ampere * PARTS, mol * PARTS, m * PARTS, kelvin * PARTS, s * PARTS])
}

/// The named units that a dimension may be written with, the more familiar first.
const DERIVED: [(&str, Dimension); 9] = [
    ("V", Dimension::VOLTAGE),
    ("W", Dimension::POWER),
    ("J", Dimension::ENERGY),
    ("S", dimension(-1, 2, 0, -2, 0, 3)),
    ("Ohm", Dimension::RESISTANCE),
    ("C", Dimension::CHARGE),
    ("F", dimension(-1, 2, 0, -2, 0, 4)),
    ("Pa", dimension(1, 0, 0, -1, 0, -2)),
    ("N", dimension(1, 0, 0, 1, 0, -2)),
];

const OTHERS: [(&str, Dimension, f64); 18] = [
    ("m", Dimension::LENGTH, 1.0),
    ("s", Dimension::TIME, 1.0),
    ("A", Dimension::CURRENT, 1.0),
    ("K", Dimension::TEMPERATURE, 1.0),
    ("mol", dimension(0, 0, 1, 0, 0, 0), 1.0),
    ("g", dimension(1, 0, 0, 0, 0, 0), 1e-3),
    ("min", Dimension::TIME, 60.0),
    ("h", Dimension::TIME, 3600.0),
    ("day", Dimension::TIME, 86400.0),
    ("Hz", dimension(0, 0, 0, 0, 0, -1), 1.0),
    ("L", dimension(0, 0, 0, 3, 0, 0), 1e-3),
    ("M", dimension(0, 0, 1, -3, 0, 0), 1e3),
    ("Ah", Dimension::CHARGE, 3600.0),
    ("Wh", Dimension::ENERGY, 3600.0),
    ("ohm", Dimension::RESISTANCE, 1.0),
    ("Ω", Dimension::RESISTANCE, 1.0),
    ("bar", dimension(1, 0, 0, -1, 0, -2), 1e5),
    ("%", Dimension::NONE, 0.01),
];

const PREFIXES: [(char, i32); 10] = [
    ('p', -12),
    ('n', -9),
    ('u', -6),
    ('µ', -6),
    ('μ', -6),
    ('m', -3),
    ('c', -2),
    ('k', 3),
    ('M', 6),
    ('G', 9),
];

impl Dimension {
    pub const NONE: Self = Self([0; 6]);
    pub const LENGTH: Self = dimension(0, 0, 0, 1, 0, 0);
    pub const TIME: Self = dimension(0, 0, 0, 0, 0, 1);
    pub const TEMPERATURE: Self = dimension(0, 0, 0, 0, 1, 0);
    pub const VOLTAGE: Self = dimension(1, -1, 0, 2, 0, -3);
    pub const CURRENT: Self = dimension(0, 1, 0, 0, 0, 0);
    pub const POWER: Self = dimension(1, 0, 0, 2, 0, -3);
    pub const CHARGE: Self = dimension(0, 1, 0, 0, 0, 1);
    pub const ENERGY: Self = dimension(1, 0, 0, 2, 0, -2);
    pub const RESISTANCE: Self = dimension(1, -2, 0, 2, 0, -3);

    /// `None` where an exponent of the result is no simple fraction.
    pub fn pow(self, exponent: f64) -> Option<Self> {
        let scaled = self.0.map(|parts| f64::from(parts) * exponent);
        let fits = |x: &f64| (x - x.round()).abs() < 1e-6 && x.abs() < LARGEST_EXPONENT * 60.0;
        scaled.iter().all(fits).then(|| Self(scaled.map(|x| x.round() as i32)))
    }

    fn complexity(self) -> i32 {
        self.0
            .iter()
            .filter(|&&parts| parts != 0)
            .map(|parts| PARTS + parts.abs().min(9999) / 4)
            .sum()
    }
}

impl Mul for Dimension {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i].saturating_add(other.0[i]).max(-i32::MAX)))
    }
}

impl Div for Dimension {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i].saturating_sub(other.0[i]).max(-i32::MAX)))
    }
}

/// The shortest way to write it in SI, with at most one named unit.
impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::NONE / Self::VOLTAGE {
            return write!(f, "1/V");
        }
        let named = DERIVED.iter().map(|&(name, unit)| (Some(name), *self / unit));
        let choices = std::iter::once((None, *self)).chain(named);
        let (name, rest) = choices
            .min_by_key(|(name, rest)| rest.complexity() + name.map_or(0, |_| PARTS + PARTS / 4))
            .unwrap_or((None, *self));
        let factors = |sign: i32| {
            let present = BASES.iter().zip(rest.0).filter(move |(_, parts)| parts.signum() == sign);
            present.map(|(base, parts)| match parts.abs() {
                PARTS => base.to_string(),
                parts => format!("{base}^{}", crate::symbolic::number(f64::from(parts) / 60.0)),
            })
        };
        let above: Vec<_> = name.map(String::from).into_iter().chain(factors(1)).collect();
        let above = if above.is_empty() { "1".into() } else { above.join("*") };
        match &factors(-1).collect::<Vec<_>>()[..] {
            [] => write!(f, "{above}"),
            [one] => write!(f, "{above}/{one}"),
            several => write!(f, "{above}/({})", several.join("*")),
        }
    }
}

/// A unit as it was written. A value `x` in it is `x * factor + offset` in SI.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    pub factor: f64,
    pub offset: f64,
    pub text: String,
}

impl Unit {
    pub fn si(dimension: Dimension) -> Self {
        Self { dimension, factor: 1.0, offset: 0.0, text: dimension.to_string() }
    }

    /// One symbol, with or without a prefix.
    pub fn named(word: &str) -> Option<Self> {
        if matches!(word, "degC" | "°C") {
            return Some(Self {
                offset: 273.15,
                text: word.into(),
                ..Self::si(Dimension::TEMPERATURE)
            });
        }
        let plain = |word: &str| {
            // The ohm sign looks the same as an omega.
            let word = if word == "\u{2126}" { "Ω" } else { word };
            Self::symbols().find(|(name, ..)| *name == word)
        };
        let prefixed = || {
            PREFIXES.iter().find_map(|&(prefix, power)| {
                let (name, dimension, factor) = plain(word.strip_prefix(prefix)?)?;
                Some((name, dimension, factor * 10f64.powi(power)))
            })
        };
        let (_, dimension, factor) = plain(word).or_else(prefixed)?;
        Some(Self { dimension, factor, offset: 0.0, text: word.into() })
    }

    pub fn symbols() -> impl Iterator<Item = (&'static str, Dimension, f64)> {
        DERIVED.into_iter().map(|(name, dimension)| (name, dimension, 1.0)).chain(OTHERS)
    }

    /// Whether a number means the same in both, however they are spelt.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let has_same_size = (self.factor / other.factor - 1.0).abs() < 1e-12;
        self.dimension == other.dimension && self.offset == other.offset && has_same_size
    }

    pub fn to_si(&self, value: f64) -> f64 {
        // Dividing by a whole number rounds correctly, so 85 um is exactly 85e-6.
        let divisor = (1.0 / self.factor).round();
        let divides = self.factor < 1.0 && (divisor * self.factor - 1.0).abs() < 1e-12;
        self.offset + if divides { value / divisor } else { value * self.factor }
    }

    pub fn of_si(&self, value: f64) -> f64 {
        (value - self.offset) / self.factor
    }

    /// A value in SI, written in this unit.
    pub fn show(&self, value: f64) -> String {
        let number = crate::symbolic::number(self.of_si(value));
        if self.text == "1" { number } else { format!("{number} {}", self.text) }
    }
}
