//! Clock times, and dates with clock times.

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

pub fn parse(cell: &str) -> Option<Clock> {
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
    let named = || MONTHS.iter().position(|name| month.to_lowercase().starts_with(name));
    let month = month.parse::<usize>().map_or_else(|_| named(), |number| number.checked_sub(1))?;
    let year = i64::from(year.parse::<u16>().ok()?) + if year.len() <= 2 { 2000 } else { 0 };
    let leap_years = |through: i64| through / 4 - through / 100 + through / 400;
    let february = 28 + leap_years(year) - leap_years(year - 1);
    let lengths = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let day =
        day.parse().ok().filter(|day| (1..=*lengths.get(month).unwrap_or(&0)).contains(day))?;
    Some(365 * year + leap_years(year - 1) + lengths[..month].iter().sum::<i64>() + day)
}
