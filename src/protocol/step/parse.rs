//! The grammar of a step. Words may be in any letter case.
//!
//! ```text
//! step   = drive { ["or"] end } [ "(" time "period" ")" ]
//! drive  = "rest" | ("charge" | "discharge" | "hold") ["at"] amount
//!        | "follow" path ["scaled" "by" number]
//! end    = "for" time | "until" limit { "or" limit }
//! limit  = ["<" | ">"] amount
//! time   = number unit { number unit }
//! amount = number unit | [number] "C" ["/" number]
//! ```

use super::follow::Profiles;
use super::words::Words;
use super::{Current, Direction, Drive, Step, Until};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::Dimension;
use crate::measured::read_unit;

const MOST_BYTES: usize = 4096;
const CENTURY: f64 = 100.0 * 365.25 * 86400.0;

type Parsed<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Charge,
    Discharge,
    Hold,
    Rest,
    Follow,
}

/// Each verb, its spelling and an example.
const VERBS: [(Verb, &str, &str); 5] = [
    (Verb::Discharge, "Discharge", "Discharge at 1C for 1 hour or until 3.0 V"),
    (Verb::Charge, "Charge", "Charge at 500 mA for 2 hours or until 4.2 V"),
    (Verb::Hold, "Hold", "Hold at 4.2 V until C/20"),
    (Verb::Rest, "Rest", "Rest for 30 minutes"),
    (Verb::Follow, "Follow", "Follow drive.csv scaled by 0.5 until 3.0 V"),
];

pub fn step(span: &Span, profiles: &mut Profiles) -> Parsed<Step> {
    if span.range.len() > MOST_BYTES {
        let message = format!("the step at {span} is over the limit of {MOST_BYTES} bytes");
        return Err(Diagnostic::error(message));
    }
    let mut words = Words::new(span);
    let first = words.take();
    let known = VERBS.iter().find(|(_, name, _)| first.text().eq_ignore_ascii_case(name));
    let Some(&(verb, _, example)) = known else {
        let error = expected("`Charge`, `Discharge`, `Hold`, `Rest` or `Follow`", &first);
        let error = error.suggest(first.text(), VERBS.map(|(_, name, _)| name));
        return Err(with_example(error, VERBS[0].2));
    };
    let text = span.text().trim().to_owned();
    let mut step = Step { text, drive: Drive::Rest, duration: None, until: vec![], period: None };
    let malformed = |error| with_example(error, example);
    match verb {
        Verb::Rest => {}
        Verb::Follow => {
            let path = profiles.take_path(&mut words).map_err(malformed)?;
            let scale = scale(&mut words).map_err(malformed)?;
            step.drive = Drive::Profile(profiles.load(&path, scale)?);
        }
        _ => step.drive = drive(verb, &mut words).map_err(malformed)?,
    }
    ends(&mut words, &mut step).map_err(malformed)?;
    let reaches_a_limit = match step.drive {
        Drive::Rest | Drive::Voltage(_) => false,
        _ => verb != Verb::Hold,
    };
    if !reaches_a_limit && step.duration.is_none() && step.until.is_empty() {
        let error = Diagnostic::error("this step never ends");
        return Err(malformed(error.at(span, "add `for` or `until`")));
    }
    Ok(step)
}

fn with_example(error: Diagnostic, example: &str) -> Diagnostic {
    error.help(format!("a valid step is `{example}`"))
}

fn expected(what: &str, found: &Span) -> Diagnostic {
    let message = match found.text() {
        "" => format!("expected {what}, but the step ends"),
        word => format!("expected {what}, found `{word}`"),
    };
    Diagnostic::error(message).at(found, "")
}

fn require(words: &mut Words, word: &str) -> Parsed<Span> {
    words.accept(word).ok_or_else(|| expected(&format!("`{word}`"), &words.peek()))
}

fn scale(words: &mut Words) -> Parsed<f64> {
    if words.accept("scaled").is_none() {
        return Ok(1.0);
    }
    require(words, "by")?;
    number(words)
}

fn drive(verb: Verb, words: &mut Words) -> Parsed<Drive> {
    if words.accept("at").is_none() && !at_amount(words) {
        return Err(expected("`at`", &words.peek()));
    }
    let amount = amount(words, "C, A, mA, W, mW, V or Ohm")?;
    let signed = || match verb {
        Verb::Hold => Ok(amount.value),
        _ if amount.value < 0.0 => {
            Err(amount.refuse("`Charge` and `Discharge` give the sign, so the value has none"))
        }
        Verb::Charge => Ok(-amount.value),
        _ => Ok(amount.value),
    };
    match amount.kind {
        Kind::CRate | Kind::Si(Dimension::CURRENT | Dimension::POWER) if amount.value == 0.0 => {
            Ok(Drive::Rest)
        }
        Kind::CRate => Ok(Drive::Current(Current::CRate(signed()?))),
        Kind::Si(Dimension::CURRENT) => Ok(Drive::Current(Current::Amperes(signed()?))),
        Kind::Si(Dimension::POWER) => Ok(Drive::Power(signed()?)),
        Kind::Si(Dimension::VOLTAGE) => Ok(Drive::Voltage(amount.positive()?)),
        Kind::Si(Dimension::RESISTANCE) if verb == Verb::Charge => {
            Err(amount.refuse("a resistance can only discharge a cell"))
        }
        Kind::Si(Dimension::RESISTANCE) => Ok(Drive::Resistance(amount.positive()?)),
        Kind::Si(_) => Err(expected("a current, power, voltage or resistance", &amount.span)),
    }
}

/// Reads all that follows the drive.
fn ends(words: &mut Words, step: &mut Step) -> Parsed<()> {
    while !words.at_end() {
        words.accept(",");
        if words.accept("(").is_some() {
            step.period = Some(time(words)?);
            require(words, "period")?;
            require(words, ")")?;
            break;
        }
        let alternative = words.accept("or").is_some() && !step.until.is_empty();
        if let Some(keyword) = words.accept("for") {
            if step.duration.replace(time(words)?).is_some() {
                return Err(Diagnostic::error("a step has one duration").at(&keyword, "a second"));
            }
        } else if words.accept("until").is_some() || (alternative && at_limit(words)) {
            step.until.push(limit(words, &step.drive)?);
        } else {
            let word = words.peek();
            let keywords = ["for", "until", "or", "scaled"];
            return Err(expected("`for` or `until`", &word).suggest(word.text(), keywords));
        }
    }
    if words.at_end() { Ok(()) } else { Err(expected("the end of the step", &words.peek())) }
}

fn at_limit(words: &Words) -> bool {
    at_amount(words) || matches!(words.peek().text(), "<" | ">")
}

fn limit(words: &mut Words, drive: &Drive) -> Parsed<Until> {
    let signs = [("<", Direction::Below), (">", Direction::Above)];
    let direction = signs.iter().find_map(|&(sign, side)| words.accept(sign).map(|_| side));
    if direction.is_some() {
        words.accept("=");
    }
    let amount = amount(words, "V, mV, C, A or mA")?;
    let current = match (amount.kind, drive) {
        (Kind::Si(Dimension::VOLTAGE), Drive::Voltage(_)) => {
            return Err(amount.refuse("this step holds the voltage, so no voltage can end it"));
        }
        (Kind::Si(Dimension::VOLTAGE), _) => {
            return Ok(Until::Voltage(amount.positive()?, direction));
        }
        (Kind::CRate | Kind::Si(Dimension::CURRENT), Drive::Rest | Drive::Current(_)) => {
            return Err(amount.refuse("this step holds the current, so no current can end it"));
        }
        (Kind::CRate, _) => Current::CRate,
        (Kind::Si(Dimension::CURRENT), _) => Current::Amperes,
        (Kind::Si(Dimension::TIME), _) => {
            return Err(amount.refuse("a time follows `for`, not `until`"));
        }
        (Kind::Si(_), _) => return Err(expected("a voltage or a current", &amount.span)),
    };
    let size = amount.positive().map_err(|error| error.note("it bounds the current's size"))?;
    Ok(Until::Current(current(size), direction))
}

fn time(words: &mut Words) -> Parsed<f64> {
    let mut seconds = 0.0;
    loop {
        let part = amount(words, "seconds, minutes, hours or days")?;
        if part.kind != Kind::Si(Dimension::TIME) {
            return Err(expected("a time", &part.span));
        }
        seconds += part.value;
        if seconds > CENTURY {
            return Err(part.refuse("this time is over the limit of 100 years"));
        }
        let more = words.at_number();
        if part.value < 0.0 || (seconds == 0.0 && !more) {
            return Err(part.refuse("a time must be above zero"));
        }
        if !more {
            return Ok(seconds);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    CRate,
    Si(Dimension),
}

struct Amount {
    value: f64,
    kind: Kind,
    span: Span,
}

impl Amount {
    fn refuse(&self, message: &str) -> Diagnostic {
        Diagnostic::error(message).at(&self.span, "")
    }

    fn positive(&self) -> Parsed<f64> {
        if self.value > 0.0 { Ok(self.value) } else { Err(self.refuse("this must be above zero")) }
    }
}

fn at_amount(words: &Words) -> bool {
    words.at_number() || words.peek().text().eq_ignore_ascii_case("C")
}

/// `units` are the ones to offer if none is found.
fn amount(words: &mut Words, units: &str) -> Parsed<Amount> {
    let first = words.peek();
    let count = if first.text().eq_ignore_ascii_case("C") { 1.0 } else { number(words)? };
    let mut last = words.take();
    let (value, kind) = if last.text().eq_ignore_ascii_case("C") {
        let mut hours = 1.0;
        if words.accept("/").is_some() {
            last = words.peek();
            hours = number(words)?;
        }
        if hours <= 0.0 {
            return Err(expected("a number above zero", &last));
        }
        (count / hours, Kind::CRate)
    } else {
        let unit = read_unit(last.text(), None).ok_or_else(|| {
            let names = ["seconds", "minutes", "hours", "days", "Ohm", "mOhm", "mW"];
            let offered = names.into_iter().filter(|name| units.contains(name));
            let misspelt = if last.text().len() > 1 { last.text() } else { "" };
            expected(&format!("a unit ({units})"), &last).suggest(misspelt, offered)
        })?;
        (unit.to_si(count), Kind::Si(unit.dimension))
    };
    let amount = Amount { value, kind, span: first.to(&last) };
    if value.is_finite() { Ok(amount) } else { Err(amount.refuse("this number is too large")) }
}

fn number(words: &mut Words) -> Parsed<f64> {
    let numeric = words.at_number();
    let word = words.take();
    match word.text().replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) if numeric => Err(Diagnostic::error("this number is too large").at(&word, "")),
        Err(_) if numeric && word.text().contains(',') => Err(expected("a number", &word)
            .help("write decimals with a point, and thousands with no separator")),
        _ => Err(expected("a number", &word)),
    }
}
