//! Units as people write them in steps and in column headings, put into the language's words.

use crate::diagnostic::{Source, Span};
use crate::language::{Dimension, Unit, parse_unit};

/// The language's symbol, and its spellings in lower case with no spaces or signs of a product.
type Spellings = &'static [(&'static str, &'static [&'static str])];

const PREFIXES: Spellings =
    &[("m", &["milli", "m"]), ("u", &["micro", "u", "µ", "μ"]), ("k", &["kilo", "k"])];

const TAKE_PREFIXES: Spellings = &[
    ("s", &["s", "sec", "secs", "second", "seconds"]),
    ("A", &["a", "amp", "amps", "ampere", "amperes"]),
    ("W", &["w", "watt", "watts"]),
    ("V", &["v", "volt", "volts"]),
    ("Ohm", &["ohm", "ohms", "ω"]),
    ("A.h", &["ah", "ahr", "amphr", "amphrs", "amphour", "amphours"]),
    ("W.h", &["wh", "whr", "watthr", "watthrs", "watthour", "watthours"]),
];

const TIMES: Spellings = &[
    ("min", &["m", "min", "mins", "minute", "minutes"]),
    ("h", &["h", "hr", "hrs", "hour", "hours"]),
    ("day", &["d", "day", "days"]),
];

/// The last is what a decoder makes of a degree sign that was saved in another encoding.
const DEGREE_SIGNS: [&str; 7] = ["degrees", "deg", "°", "º", "˚", "o", "\u{fffd}"];
const SCALES: Spellings = &[("K", &["k", "kelvin"]), ("degC", &["c", "℃", "celsius"])];
const FAHRENHEIT: [&str; 3] = ["f", "℉", "fahrenheit"];

/// Any unit of the language, or a usual one in any letter case, such as `MA`, `hours` or `deg C`.
///
/// People's `m`, `C`, `F` and `S` are minutes, degrees and seconds. They are the language's metre,
/// coulomb, farad and siemens only where that has the `wanted` dimension. `MW`, `MWh` and `MOhm`
/// could be mega or milli, and so are not read.
pub fn read_unit(text: &str, wanted: Option<Dimension>) -> Option<Unit> {
    let usual = usual_unit(text);
    if could_be_mega(text) || (usual.is_some() && wanted.is_none()) {
        return usual;
    }
    let fits = |unit: &Unit| Some(unit.dimension) == wanted;
    match (usual, in_language(text)) {
        (Some(usual), Some(own)) if fits(&own) && !fits(&usual) => Some(own),
        (usual, own) => usual.or(own),
    }
}

/// Only the usual ones, for a word that need not be a unit at all.
pub(super) fn usual_unit(text: &str) -> Option<Unit> {
    if could_be_mega(text) {
        return None;
    }
    let word = folded(text);
    let prefixed = || {
        PREFIXES.iter().find_map(|(prefix, spellings)| {
            let base = spellings.iter().find_map(|spelling| word.strip_prefix(spelling))?;
            Some(format!("{prefix}{}", symbol(TAKE_PREFIXES, base)?))
        })
    };
    let scale = DEGREE_SIGNS.iter().find_map(|sign| word.strip_prefix(sign)).unwrap_or(&word);
    if FAHRENHEIT.contains(&scale) {
        let (kelvin, factor) = (Unit::si(Dimension::TEMPERATURE), 5.0 / 9.0);
        return Some(Unit { factor, offset: 459.67 * factor, text: "degF".into(), ..kelvin });
    }
    let plain = symbol(TAKE_PREFIXES, &word).or(symbol(TIMES, &word)).or(symbol(SCALES, scale));
    in_language(&plain.map(String::from).or_else(prefixed)?)
}

fn folded(text: &str) -> String {
    // In `m.s` and `m V` the sign parts two words, of which the first is no prefix.
    let lower = text.to_lowercase();
    let is_joint = |c: char| " .*·⋅_-".contains(c);
    match lower.split_once(is_joint) {
        Some((first, _)) if first.is_empty() || symbol(PREFIXES, first).is_some() => lower,
        _ => lower.replace(is_joint, ""),
    }
}

fn could_be_mega(text: &str) -> bool {
    let base = text.strip_prefix('M').and_then(|rest| symbol(TAKE_PREFIXES, &folded(rest)));
    matches!(base, Some("W" | "W.h" | "Ohm"))
}

fn symbol(table: Spellings, word: &str) -> Option<&'static str> {
    table.iter().find(|(_, spellings)| spellings.contains(&word)).map(|(symbol, _)| *symbol)
}

fn in_language(text: &str) -> Option<Unit> {
    // To the language, all that follows a `#` is a comment.
    parse_unit(&Span::whole(&Source::new("", text))).ok().filter(|_| !text.contains('#'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn si(value: f64, unit: &str) -> Option<f64> {
        read_unit(unit, None).map(|unit| unit.to_si(value))
    }

    #[test]
    fn units_convert_exactly() {
        for (value, unit, expected) in [
            (4100.0, "mV", 4.1),
            (9.0, "MA", 0.009),
            (2.0, "Minutes", 120.0),
            (2.0, "ms", 0.002),
            (2.0, "kΩ", 2000.0),
            (25.0, "deg C", 298.15),
            (2.0, "A.h", 7200.0),
            (2.0, "Watt-hr", 7200.0),
            (500.0, "mAh", 1800.0),
            (50.0, "%", 0.5),
            (85.0, "um", 85e-6),
            (3.0, "mol/L", 3000.0),
        ] {
            assert_eq!(si(value, unit), Some(expected), "{unit}");
        }
        assert!((si(212.0, "°F").unwrap() - 373.15).abs() < 1e-12);
        for other in ["MW", "MOhm", "MW.h", "furlong", "", "V # x"] {
            assert_eq!(si(1.0, other), None, "{other}");
        }
    }

    #[test]
    fn what_is_wanted_settles_a_letter() {
        let size = |text, wanted| read_unit(text, wanted).unwrap().to_si(2.0);
        assert_eq!(size("m", None), 120.0);
        assert_eq!(size("m", Some(Dimension::LENGTH)), 2.0);
        assert_eq!(size("C", Some(Dimension::TEMPERATURE)), 275.15);
        assert_eq!(size("C", Some(Dimension::CHARGE)), 2.0);
        assert_eq!(size("MA", Some(Dimension::CURRENT)), 0.002);
    }
}
