//! The grammar of a step. Words may be in any letter case.
//!
//! ```text
//! step   = drive { ["or"] end } [ "(" time "period" ")" ] | "set" name "to" number [unit]
//! drive  = "rest" | ("charge" | "discharge" | "hold") ["at"] amount | "hold" name "at" number [unit]
//!        | "follow" path { "scaled" "by" number | "repeatedly" | "clipped" }
//! end    = "for" time | "until" limit { "or" limit }
//! limit  = ["<" | ">"] amount | name ("<" | ">") number [unit]
//! time   = number unit { number unit }
//! amount = number unit | [number] "C" ["/" number]
//! ```

use std::path::Path;

use super::condition::{Condition, Named};
use super::follow::Profiles;
use super::follow::Sources;
use super::meaning::{Counter, Current, Drive, Manner, Step, Until};
use super::words::{Words, expected};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::{Dimension, Direction, Unit};
use crate::measured::{ProfileKind, read_unit};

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
    Set,
}

/// Each verb, its spelling and an example.
const VERBS: [(Verb, &str, &str); 6] = [
    (Verb::Discharge, "Discharge", "Discharge at 1C for 1 hour or until 3.0 V"),
    (Verb::Charge, "Charge", "Charge at 500 mA for 2 hours or until 4.2 V"),
    (Verb::Hold, "Hold", "Hold at 4.2 V until C/20"),
    (Verb::Rest, "Rest", "Rest for 30 minutes"),
    (Verb::Follow, "Follow", "Follow drive.csv scaled by 0.5 until 3.0 V"),
    (Verb::Set, "Set", "Set T_amb to 35 degC"),
];

impl Step {
    /// A profile that the step follows is read now, relative to the working directory.
    pub fn parse(span: &Span, sources: &Sources) -> Result<Self, Diagnostic> {
        step(span, &mut Profiles::relative_to(Path::new(""), sources))
    }
}

pub fn step(span: &Span, profiles: &mut Profiles) -> Parsed<Step> {
    if span.range.len() > MOST_BYTES {
        let message = format!("the step at {span} is over the limit of {MOST_BYTES} bytes");
        return Err(Diagnostic::error(message));
    }
    let mut words = Words::new(span);
    let first = words.take();
    let known = VERBS.iter().find(|(_, name, _)| first.text().eq_ignore_ascii_case(name));
    let Some(&(verb, _, example)) = known else {
        let error = expected("`Charge`, `Discharge`, `Hold`, `Rest`, `Follow` or `Set`", &first);
        let error = error.suggest(first.text(), VERBS.map(|(_, name, _)| name));
        return Err(with_example(error, VERBS[0].2));
    };
    let text = span.text().trim().to_owned();
    let mut step = Step::lasting(text, Drive::Rest, None);
    let malformed = |error| with_example(error, example);
    step.drive = match verb {
        Verb::Rest => Drive::Rest,
        Verb::Follow => follow(&mut words, profiles, example)?,
        Verb::Set => set(&mut words).map_err(malformed)?,
        _ => drive(verb, &mut words).map_err(malformed)?,
    };
    ends(&mut words, &mut step).map_err(malformed)?;
    let reaches_a_limit = match &step.drive {
        Drive::Rest | Drive::Voltage(_) => false,
        Drive::Profile(profile, manner) => {
            !(manner.repeats && (manner.is_clipped || profile.kind == ProfileKind::Voltage))
        }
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

fn follow(words: &mut Words, profiles: &mut Profiles, example: &str) -> Parsed<Drive> {
    let malformed = |error| with_example(error, example);
    let path = profiles.take_path(words).map_err(malformed)?;
    let (mut scale, mut manner) = (None, Manner::default());
    loop {
        if scale.is_none() && words.accept("scaled").is_some() {
            scale = Some(words.require("by").and_then(|_| words.number()).map_err(malformed)?);
        } else if !manner.repeats && words.accept("repeatedly").is_some() {
            manner.repeats = true;
        } else if !manner.is_clipped && words.accept("clipped").is_some() {
            manner.is_clipped = true;
        } else {
            break;
        }
    }
    let profile = profiles.load(&path, scale.unwrap_or(1.0))?;
    if manner.is_clipped && profile.kind == ProfileKind::Voltage {
        let error = Diagnostic::error("only a current or a power can be clipped");
        return Err(error.at(&path, "this has only a voltage"));
    }
    Ok(Drive::Profile(profile, manner))
}

fn set(words: &mut Words) -> Parsed<Drive> {
    let name = words.take_name().ok_or_else(|| expected("a parameter's name", &words.peek()))?;
    let is_factor = words.rest().range.start == name.range.end;
    let star = is_factor.then(|| words.accept("*")).flatten();
    let name = name.to(star.as_ref().unwrap_or(&name));
    words.accept("=").map_or_else(|| words.require("to"), Ok)?;
    let named = Named::parse(name, words)?;
    match words.at_end() {
        true => Ok(Drive::Set(named)),
        false => Err(expected("the end of the step", &words.peek()).note("it takes no time")),
    }
}

/// Whether a name is that of the terminals' current or voltage, which have steps of their own.
fn terminal(name: &Span) -> Option<Dimension> {
    match name.text() {
        "I" => Some(Dimension::CURRENT),
        "V" => Some(Dimension::VOLTAGE),
        _ => None,
    }
}

/// An amount for the terminals' current or voltage.
fn amount_for(name: &Span, wanted: Dimension, words: &mut Words) -> Parsed<Amount> {
    let mut ahead = words.clone();
    let is_current = wanted == Dimension::CURRENT;
    if let Some(rate) =
        amount(&mut ahead, "").ok().filter(|it| is_current && it.kind == Kind::CRate)
    {
        *words = ahead;
        return Ok(rate);
    }
    let named = Named::parse(name.clone(), words)?;
    Ok(Amount { value: named.in_si(&Unit::si(wanted))?, kind: Kind::Si(wanted), span: named.place })
}

fn drive(verb: Verb, words: &mut Words) -> Parsed<Drive> {
    let mut ahead = words.clone();
    let held = ahead.take_name().filter(|_| verb == Verb::Hold && ahead.accept("at").is_some());
    let amount = if let Some(name) = held {
        *words = ahead;
        match terminal(&name) {
            Some(wanted) => amount_for(&name, wanted, words)?,
            None => return Named::parse(name, words).map(Drive::Held),
        }
    } else if words.accept("at").is_some() || at_amount(words) {
        amount(words, "C, A, mA, W, mW, V or Ohm")?
    } else {
        return Err(expected("`at`", &words.peek()));
    };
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
            words.require("period")?;
            words.require(")")?;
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
            let keywords = ["for", "until", "or", "scaled", "repeatedly", "clipped"];
            return Err(expected("`for` or `until`", &word).suggest(word.text(), keywords));
        }
    }
    if words.at_end() { Ok(()) } else { Err(expected("the end of the step", &words.peek())) }
}

fn at_limit(words: &Words) -> bool {
    let is_named = Condition::opening(&mut words.clone()).is_some();
    is_named || at_amount(words) || matches!(words.peek().text(), "<" | ">")
}

fn limit(words: &mut Words, drive: &Drive) -> Parsed<Until> {
    let (amount, direction, is_named) = match Condition::opening(words) {
        Some((name, direction)) => match terminal(&name) {
            Some(wanted) => (amount_for(&name, wanted, words)?, Some(direction), true),
            None => {
                let level = Named::parse(name, words)?;
                return Ok(Until::Condition(Condition { level, direction }));
            }
        },
        None => {
            let direction = words.take_comparison();
            if let Some(name) = words.clone().take_name().filter(|_| !at_amount(words)) {
                let help = format!("a quantity needs a side, as in `until {} < ...`", name.text());
                return Err(expected("a number", &name).help(help));
            }
            (amount(words, "V, mV, C, A, mA, A.h or W.h")?, direction, false)
        }
    };
    let counted = |counter| match (drive, direction) {
        (Drive::Rest, _) => Err(amount.refuse("a rest moves nothing")),
        (_, Some(Direction::Below)) => {
            Err(amount.refuse("what a step has moved starts at 0, so it can only rise to this"))
        }
        _ => Ok(Until::Moved(counter, amount.positive()?)),
    };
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
        (Kind::Si(Dimension::CHARGE), _) => return counted(Counter::Charge),
        (Kind::Si(Dimension::ENERGY), _) => return counted(Counter::Energy),
        (Kind::Si(Dimension::TIME), _) => {
            return Err(amount.refuse("a time follows `for`, not `until`"));
        }
        (Kind::Si(_), _) => {
            let error = expected("a voltage, a current, a charge or an energy", &amount.span);
            return Err(error
                .help("name any other quantity, as in `until T > 35 degC` or `until SOC < 50%`"));
        }
    };
    let has_sign = amount.span.text().starts_with(['+', '-', '−']);
    if is_named || has_sign || (amount.value == 0.0 && direction.is_some()) {
        return Ok(Until::SignedCurrent(current(amount.value), direction));
    }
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
    let count = if first.text().eq_ignore_ascii_case("C") { 1.0 } else { words.number()? };
    let mut last = words.take();
    let (value, kind) = if last.text().eq_ignore_ascii_case("C") {
        let mut hours = 1.0;
        if words.accept("/").is_some() {
            last = words.peek();
            hours = words.number()?;
        }
        if hours <= 0.0 {
            return Err(expected("a number above zero", &last));
        }
        (count / hours, Kind::CRate)
    } else {
        // `A.h` and `W h` are more than one word.
        let mut ahead = words.clone();
        let _ = [".", "*", "·", "⋅", "-"].into_iter().find_map(|sign| ahead.accept(sign));
        let (hours, wanted) = (ahead.take(), [Dimension::CHARGE, Dimension::ENERGY]);
        let product = last.to(&hours);
        if !hours.text().is_empty()
            && read_unit(product.text(), None).is_some_and(|unit| wanted.contains(&unit.dimension))
        {
            (*words, last) = (ahead, product);
        }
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
