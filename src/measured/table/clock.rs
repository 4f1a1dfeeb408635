//! Clock times, and dates with clock times.

use jiff::civil::Date;

pub const DAY: f64 = 86400.0;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Day {
    Absent,
    /// Days from a fixed origin.
    Known(i64),
    /// Such as `01/02/2024`: the days in each [`DateOrder`] that gives a date.
    ByOrder([Option<i64>; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub day: Day,
    /// Whole seconds into the day. The fraction is kept apart, or a date would round it.
    pub seconds: f64,
    pub fraction: f64,
    /// A time such as `12:30` alone, read here as hours and minutes, might be minutes and seconds.
    pub ambiguous: bool,
}

impl Clock {
    /// Seconds from a fixed origin, unless the order of the day and the month is in doubt.
    pub fn instant(self) -> Option<f64> {
        let days = match self.day {
            Day::Absent => 0,
            Day::Known(days) | Day::ByOrder([Some(days), None] | [None, Some(days)]) => days,
            Day::ByOrder(_) => return None,
        };
        Some(DAY * days as f64 + self.seconds + self.fraction)
    }
}

pub fn parse(cell: &str) -> Option<Clock> {
    // Maccor writes `:1:02:03:04` for a day and some hours, and Neware `2:03:04:500` for milliseconds.
    if cell.bytes().filter(|&byte| byte == b':').count() >= 3 && !cell.contains([' ', '-', 'T']) {
        let cell = cell.strip_prefix(':').unwrap_or(cell);
        let ((days, time), (whole, last)) = (cell.split_once(':')?, cell.rsplit_once(':')?);
        let is_milli = last.len() == 3 && last.bytes().all(|byte| byte.is_ascii_digit());
        match cell.matches(':').count() {
            3 if is_milli => return usual(&format!("{whole}.{last}")),
            3 if !cell.contains('+') => return usual(&format!("{days}d {time}")),
            _ => {}
        }
    }
    usual(cell)
}

/// Whether it is a wall clock's, and not a count of days and hours.
pub fn has_date(cell: &str) -> bool {
    parse(cell).is_some() && cell.split(':').next().is_some_and(|it| it.contains(['-', '/', '.']))
}

/// The seconds into the day, whatever is made of the date before them.
pub fn time_of_day(cell: &str) -> Option<f64> {
    let clock = parse(cell).or_else(|| {
        let date = cell[..cell.find(':')?].rfind(' ')?;
        usual(&cell[date + 1..])
    })?;
    (!clock.ambiguous).then_some(clock.seconds + clock.fraction)
}

fn usual(cell: &str) -> Option<Clock> {
    let colon = cell.find(':').filter(|_| !cell.ends_with(','))?;
    let date = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let rest = &cell[date.len()..];
    let suffix = rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let time = &rest[..rest.len() - suffix.len()];
    let day = match date.strip_suffix([' ', 'T', 't', '_']) {
        Some(date) => day(date.trim_end_matches([' ', ',']))?,
        None if date.is_empty() => Day::Absent,
        None => return None,
    };
    let (whole, fraction) = match time.find(['.', ',']) {
        Some(mark) => (&time[..mark], Some(format!("0.{}", &time[mark + 1..]).parse().ok()?)),
        None => (time, None),
    };
    let fields: Vec<u32> = whole.split(':').map(|f| f.parse().ok()).collect::<Option<_>>()?;
    let (hours, minutes, seconds) = match fields[..] {
        [hours, minutes @ ..60, seconds @ ..=60] => (hours, minutes, seconds),
        [minutes, seconds @ ..60] if fraction.is_some() => (0, minutes, seconds),
        [hours, minutes @ ..60] => (hours, minutes, 0),
        _ => return None,
    };
    let (hours, ahead) = match (suffix.trim().to_ascii_lowercase().as_str(), hours) {
        ("" | "z" | "utc", _) => (hours, 0.0),
        ("am", 1..=12) => (hours % 12, 0.0),
        ("pm", 1..=12) => (hours % 12 + 12, 0.0),
        (offset, _) => (hours, zone_offset(offset)?),
    };
    let seconds = 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + f64::from(seconds);
    let ambiguous = fields.len() == 2 && fraction.is_none() && date.is_empty() && suffix.is_empty();
    Some(Clock { day, seconds: seconds - ahead, fraction: fraction.unwrap_or(0.0), ambiguous })
}

/// The seconds in `+01:00`, `-0530` or `+01`.
fn zone_offset(text: &str) -> Option<f64> {
    let digits = text.strip_prefix(['+', '-'])?.replace(':', "");
    let number: u16 = digits.parse().ok()?;
    let minutes = match digits.len() {
        2 => 60 * number,
        4 => 60 * (number / 100) + number % 100,
        _ => return None,
    };
    Some(f64::from(minutes) * if text.starts_with('-') { -60.0 } else { 60.0 })
}

fn day(date: &str) -> Option<Day> {
    if let Some(count) = ["d", "day", "days"].iter().find_map(|unit| date.strip_suffix(unit)) {
        return Some(Day::Known(count.trim().parse::<u32>().ok()?.into()));
    }
    let fields: Vec<_> = date.split(['-', '/', '.', ' ', ',']).filter(|f| !f.is_empty()).collect();
    let [first, second, third] = fields[..] else { return None };
    let is_name = |field: &str| field.starts_with(char::is_alphabetic);
    let known = if first.len() == 4 && !is_name(first) {
        days(first, second, third)
    } else if is_name(second) || date.contains('.') {
        days(third, second, first)
    } else if is_name(first) {
        days(third, first, second)
    } else {
        let readings = [days(third, second, first), days(third, first, second)];
        return (readings != [None; 2]).then_some(Day::ByOrder(readings));
    };
    known.map(Day::Known)
}

/// The number of a day of the Gregorian calendar, if there is such a day.
fn days(year: &str, month: &str, day: &str) -> Option<i64> {
    let named = || (1..).zip(MONTHS).find(|(_, name)| month.to_lowercase().starts_with(name));
    let month = month.parse().ok().or_else(|| Some(named()?.0))?;
    let year = year.parse::<i16>().ok()? + if year.len() <= 2 { 2000 } else { 0 };
    let date = Date::new(year, month, day.parse().ok()?).ok()?;
    Some(date.duration_since(Date::ZERO).as_hours() / 24)
}
