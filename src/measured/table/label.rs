//! The name and the unit in a heading of a spectrum or a fade.

use crate::measured::spelling::usual_unit;

/// In small letters. Any that ends in `hz` is one too.
const RARER_UNITS: [&str; 6] = ["%", "hertz", "deg", "degree", "rad", "radian"];

pub struct Label {
    /// As it was written.
    pub text: String,
    /// In small letters, with no spaces or brackets.
    pub name: String,
    /// As it was written, or else empty.
    pub unit: String,
}

impl Label {
    pub fn new(text: &str) -> Self {
        let text = text.trim_start_matches(['#', '%', ' ']);
        // The brackets in `Re(Z)` hold no unit.
        let heading = match text.find("(Z").or_else(|| text.find("(z")) {
            Some(at) => format!("{}{}", &text[..at], text[at + 1..].replacen(')', "", 1)),
            None => text.into(),
        };
        let (name, unit) = (heading.split_once(['/', '(', '[']))
            .or_else(|| heading.rsplit_once(['_', ' ']).filter(|(_, last)| is_unit(last)))
            .unwrap_or((&heading, ""));
        let name = name
            .to_lowercase()
            .replace('−', "-")
            .replace(['"', '″'], "''")
            .replace(['′', '’'], "'");
        Self {
            text: text.into(),
            name: name.replace([' ', '_', '.', ','], ""),
            unit: unit.trim_matches([' ', ')', ']']).into(),
        }
    }
}

/// A single letter is more often part of a name.
pub fn is_unit(word: &str) -> bool {
    let lower = word.to_lowercase();
    RARER_UNITS.contains(&&*lower)
        || ["hz", "khz", "mhz"].contains(&&*lower)
        || (word.len() > 1 && usual_unit(word).is_some())
}
