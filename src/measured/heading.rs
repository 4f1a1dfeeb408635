//! Tells from a column's heading what it holds, and in which unit.

use super::quantity::Quantity;
use super::spelling::usual_unit;

/// Words that leave the meaning of a name as it is.
const QUALIFIERS: [&str; 8] =
    ["cell", "battery", "batt", "terminal", "measured", "meas", "actual", "applied"];

/// Words that make a column something other than a measurement of the cell.
const DISQUALIFIERS: [&str; 12] = [
    "limit", "max", "min", "maximum", "minimum", "range", "setpoint", "target", "density",
    "ambient", "chamber", "ocv",
];

const TEMPERATURES: &[&str] = &["temperature", "temp", "temperatur", "temperatura", "温度"];
const C_RATE: &str = "crate";

/// Names in lower case with no spaces. An earlier group is preferred to a later one.
#[rustfmt::skip]
fn names(quantity: Quantity) -> &'static [&'static [&'static str]] {
    match quantity {
        Quantity::Time => &[
            &["testtime", "totaltime", "elapsedtime", "timeelapsed", "elapsed", "runtime", "cumulativetime"],
            &["time", "zeit", "temps", "tiempo", "时间"],
            &["t"],
            &["timestamp", "datetime", "dateandtime", "systemtime", "absolutetime", "realtime"],
            &["date"],
        ],
        Quantity::Current => &[&["current", "curr", "i", "strom", "courant", "corriente", "电流"]],
        Quantity::Power => &[&["power", "p", "leistung", "puissance", "potencia"]],
        Quantity::Voltage => &[
            &["voltage", "v", "u", "ecell", "vcell", "spannung", "tension", "voltaje", "电压"],
            &["eweece"],
            &["potential", "ewe"],
        ],
        Quantity::Temperature => &[TEMPERATURES, &["t"]],
        Quantity::Direction => &[&[
            "state", "status", "md", "mode", "direction", "command", "steptype", "stepname",
            "stepstate", "stepmode", "stepstatus", "workmode", "工步类型", "状态",
        ]],
        Quantity::Capacity => &[],
    }
}

/// How well a heading fits a quantity. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// The group of the name, and then whether it is likely to mean something else: a `T` is more
    /// often a temperature than a time, and `|I|` is only the size of a current.
    Name(usize, bool),
    /// Such as `Surface temperature [K]`.
    WordAndUnit,
    /// Such as `Stroom [A]`.
    UnitAlone,
    /// Such as `Temp 1`, `C-rate` or `Step time [s]`, which serve if nothing better does.
    Makeshift,
    /// Such as `Step time` or `Current x10`. Only a time is read on such evidence.
    WordAlone,
}

#[derive(Clone, Debug)]
pub struct Heading {
    pub text: String,
    /// The unit as written, which may be unknown.
    pub unit: Option<String>,
    /// Its words, in lower case and with nothing between them.
    pub name: String,
    words: Vec<String>,
}

fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
    words.filter(|word| !word.is_empty() && !QUALIFIERS.contains(&word.as_str())).collect()
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let (name, unit) = split_unit(text);
        let words = words(&name);
        Self { text: text.to_owned(), unit: unit.map(str::to_owned), name: words.concat(), words }
    }

    pub fn has_word(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    /// Whether `key`, which is in lower case, is its name or its whole text.
    pub fn is(&self, key: &str) -> bool {
        self.name == key || self.text.eq_ignore_ascii_case(key)
    }

    /// Whether this is all of it but its unit.
    pub fn is_written_as(&self, name: &str) -> bool {
        split_unit(&self.text).0.trim().eq_ignore_ascii_case(name)
    }

    pub fn is_bare_unit(&self) -> bool {
        self.words.is_empty() || usual_unit(&self.text).is_some()
    }

    pub fn is_c_rate(&self) -> bool {
        match self.unit.as_deref() {
            Some(unit) if unit == "C" || words(unit).concat() == C_RATE => true,
            None | Some("-" | "1" | "1/h") => self.name == C_RATE,
            Some(_) => false,
        }
    }

    pub fn is_step_time(&self) -> bool {
        self.has_word("step") || ["steptime", "relativetime"].contains(&&*self.name)
    }

    pub fn fit(&self, quantity: Quantity) -> Option<Fit> {
        let (name, written) = (&*self.name, self.unit.as_deref().unwrap_or_default());
        let measures = usual_unit(written).and_then(|unit| Quantity::of(&unit));
        if let Some(group) = names(quantity).iter().position(|group| group.contains(&name)) {
            // A full name in a wrong unit still fits, so that the unit is what gets reported.
            let letter_in_other_unit =
                name.len() == 1 && self.unit.is_some() && measures != Some(quantity);
            let has_own_form = match quantity {
                Quantity::Time => written.contains(':'),
                _ => quantity == Quantity::Current && self.is_c_rate(),
            };
            let is_doubtful = self.text.starts_with(if name == "t" { 'T' } else { '|' });
            return (has_own_form || !letter_in_other_unit)
                .then_some(Fit::Name(group, is_doubtful));
        }
        if DISQUALIFIERS.iter().any(|word| self.has_word(word)) {
            return None;
        }
        let sensor = name.trim_end_matches(|c: char| c.is_ascii_digit());
        match quantity {
            Quantity::Direction => None,
            // BioLogic's `dq` is each row's own share.
            Quantity::Capacity => {
                (measures == Some(quantity) && name != "dq").then_some(Fit::UnitAlone)
            }
            Quantity::Current if self.is_c_rate() && [C_RATE, "rate"].contains(&name) => {
                Some(Fit::Makeshift)
            }
            Quantity::Temperature if self.unit.is_none() && TEMPERATURES.contains(&sensor) => {
                Some(Fit::Makeshift)
            }
            _ if measures != Some(quantity) => {
                let is_named = self.words.len() <= 3 && self.has_word(quantity.name());
                (is_named && measures.is_none()).then_some(Fit::WordAlone)
            }
            _ => self.fit_by_unit(quantity, written),
        }
    }

    fn fit_by_unit(&self, quantity: Quantity, unit: &str) -> Option<Fit> {
        let stem = if quantity == Quantity::Temperature { "temp" } else { quantity.name() };
        // A bare `C` may be a rate or a charge, `F` a capacitance and `m` a length.
        let is_telling = !["c", "f", "m"].contains(&unit.to_lowercase().as_str());
        let fit = match self.words.iter().any(|word| word.contains(stem)) {
            true => Fit::WordAndUnit,
            false => (is_telling && self.words.len() <= 1).then_some(Fit::UnitAlone)?,
        };
        Some(if quantity == Quantity::Time && self.has_word("step") { Fit::Makeshift } else { fit })
    }
}

/// Splits `I [A]`, `I (A)`, `I/A`, `I_A`, `I#A`, `I, A` or `I in A`. `Amps` is a unit with no name.
fn split_unit(text: &str) -> (String, Option<&str>) {
    // The number of a sensor may follow the unit, as in `Temperature(C)_1`.
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_');
    let bracketed = stem
        .strip_suffix([']', ')', '}', '）', '］', '】'])
        .and_then(|rest| rest.rsplit_once(['[', '(', '{', '（', '［', '【']));
    if let Some((name, unit)) = bracketed {
        let unit = unit.trim().trim_start_matches("Decimal ");
        return (format!("{name}{}", &text[stem.len()..]), Some(unit).filter(|it| !it.is_empty()));
    }
    if usual_unit(text).is_some() && !text.eq_ignore_ascii_case("v") {
        return (String::new(), Some(text));
    }
    match text.rsplit_once(['/', '_', ',', ' ', '-', '#']) {
        Some((name, unit)) if usual_unit(unit).is_some() || unit.contains(':') => {
            (name.strip_suffix(" in").unwrap_or(name).into(), Some(unit))
        }
        _ => (text.into(), None),
    }
}
