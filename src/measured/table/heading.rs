//! Tells from a column's heading what it holds, and in which unit.

use crate::measured::quantity::Quantity;
use crate::measured::spelling::usual_unit;

/// Words that leave the meaning of a name as it is.
const QUALIFIERS: [&str; 8] =
    ["cell", "battery", "batt", "terminal", "measured", "meas", "actual", "applied"];

/// Words that make a column something other than a measurement of the cell.
const DISQUALIFIERS: [&str; 12] = [
    "limit", "max", "min", "maximum", "minimum", "range", "setpoint", "target", "density",
    "ambient", "chamber", "ocv",
];

/// Names in lower case with no spaces. An earlier group is preferred to a later one.
fn names(quantity: Quantity) -> &'static [&'static [&'static str]] {
    match quantity {
        Quantity::Time => &[
            &["testtime", "totaltime", "elapsedtime", "timeelapsed", "elapsed", "runtime"],
            &["time", "zeit", "temps", "tiempo"],
            &["t"],
            &["timestamp", "datetime", "systemtime", "absolutetime", "realtime"],
            &["date"],
        ],
        Quantity::Current => &[&["current", "curr", "i", "strom", "courant", "corriente"]],
        Quantity::Power => &[&["power", "p", "leistung", "puissance", "potencia"]],
        Quantity::Voltage => &[
            &["voltage", "v", "u", "ecell", "vcell", "spannung", "tension", "voltaje"],
            &["potential", "ewe"],
        ],
        Quantity::Temperature => &[&["temperature", "temp", "temperatur", "temperatura"], &["t"]],
    }
}

/// How well a heading fits a quantity. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// The group of the name, and then whether it is a `T`, which is more often a temperature.
    Name(usize, bool),
    /// Such as `Surface temperature [K]`.
    WordAndUnit,
    /// Such as `Stroom [A]`.
    UnitAlone,
    /// Such as `Step time` or `Current x10`. Only a time is read on such evidence.
    WordAlone,
}

#[derive(Clone, Debug)]
pub struct Heading {
    pub text: String,
    /// The unit as written, which may be unknown.
    pub unit: Option<String>,
    words: Vec<String>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let (name, unit) = split_unit(text);
        let words = name.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
        let words = words.filter(|word| !word.is_empty() && !QUALIFIERS.contains(&word.as_str()));
        Self { text: text.to_owned(), unit: unit.map(str::to_owned), words: words.collect() }
    }

    pub fn has_word(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    pub fn is_bare_unit(&self) -> bool {
        self.words.is_empty() || usual_unit(&self.text).is_some()
    }

    pub fn fit(&self, quantity: Quantity) -> Option<Fit> {
        let written = self.unit.as_deref().unwrap_or_default();
        let measures = usual_unit(written).and_then(|unit| Quantity::of(&unit));
        let name = self.words.concat();
        if let Some(group) = names(quantity).iter().position(|group| group.contains(&&*name)) {
            // A full name in a wrong unit still fits, so that the unit is what gets reported.
            let letter_in_other_unit =
                name.len() == 1 && self.unit.is_some() && measures != Some(quantity);
            let is_clock = quantity == Quantity::Time && written.contains(':');
            let capital_t = name == "t" && self.text.starts_with('T');
            return (is_clock || !letter_in_other_unit).then_some(Fit::Name(group, capital_t));
        }
        let is_hours_of = quantity == Quantity::Time && ["amp", "watt"].contains(&&*name);
        if is_hours_of || DISQUALIFIERS.iter().any(|word| self.has_word(word)) {
            return None;
        }
        if measures != Some(quantity) {
            let is_named = self.words.len() <= 3 && self.has_word(quantity.name());
            return (is_named && measures.is_none()).then_some(Fit::WordAlone);
        }
        let stem = if quantity == Quantity::Temperature { "temp" } else { quantity.name() };
        if self.words.iter().any(|word| word.contains(stem)) {
            return Some(Fit::WordAndUnit);
        }
        // A bare `C` may be a rate or a charge, `F` a capacitance and `m` a length.
        let telling = !["c", "f", "m"].contains(&written.to_lowercase().as_str());
        (telling && self.words.len() <= 1).then_some(Fit::UnitAlone)
    }
}

/// Splits `I [A]`, `I (A)`, `I/A`, `I_A`, `I, A` or `I in A`. `Amps` is a unit with no name.
fn split_unit(text: &str) -> (&str, Option<&str>) {
    let bracketed = text
        .strip_suffix([']', ')', '}', '）', '］', '】'])
        .and_then(|rest| rest.rsplit_once(['[', '(', '{', '（', '［', '【']));
    if let Some((name, unit)) = bracketed {
        return (name, Some(unit.trim()).filter(|unit| !unit.is_empty()));
    }
    match text.rsplit_once(['/', '_', ',', ' ', '-']) {
        Some((name, unit)) if usual_unit(unit).is_some() || unit.contains(':') => {
            (name.strip_suffix(" in").unwrap_or(name), Some(unit))
        }
        _ if usual_unit(text).is_some() && !text.eq_ignore_ascii_case("v") => ("", Some(text)),
        _ => (text, None),
    }
}
