//! Reads one column of times as seconds, whether it has numbers, clock times or dates.

use super::choice::Column;
use super::quantity::Quantity;
use super::table::Table;
use super::table::clock::{self, Clock, DAY, DateOrder, Day};
use crate::diagnostic::Diagnostic;

/// The longest gap over which a clock with no date is taken to have passed midnight.
const MIDNIGHT_GAP: f64 = 3600.0;

pub struct Timeline {
    pub column: Column,
    /// Numbers are as in the file, and clock times count from the first row. They may fall.
    pub times: Vec<f64>,
    pub is_clock: bool,
}

impl Timeline {
    pub fn read(table: &Table, column: &Column) -> Result<Self, Diagnostic> {
        column.check(table)?;
        let first = table.with_row(0, |row| clock::parse(row.cell(column.index))).flatten();
        let times = match first {
            None => counted(table, column),
            Some(first @ Clock { day: Day::ByOrder(_), .. }) => either_order(table, column, first),
            Some(first) => clock_times(table, column, first, DateOrder::DayFirst),
        }?;
        Ok(Self { column: column.clone(), times, is_clock: first.is_some() })
    }

    /// Each row whose time is before that of the row above.
    pub fn falls(&self) -> impl Iterator<Item = usize> {
        (1..self.times.len()).filter(|&row| self.times[row] < self.times[row - 1])
    }

    pub fn span(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }

    /// How many of its rows have the time of the row above.
    pub fn repeats(&self) -> usize {
        self.times.array_windows().filter(|[a, b]| a == b).count()
    }
}

fn counted(table: &Table, column: &Column) -> Result<Vec<f64>, Diagnostic> {
    let (unit, text) = (column.unit(table)?, &column.heading.text);
    let times = column.numbers(table, unit.as_ref().unwrap_or(&Quantity::Time.si()))?;
    if unit.is_none() && text.to_lowercase().contains("date") {
        return Err(table
            .error_in_header(text, format!("the unit of `{text}` is not stated"))
            .help("name the column `Time [s]`, or `Time [days]` for a spreadsheet's dates"));
    }
    Ok(times)
}

/// Dates such as `01/02/2024`. Read in the wrong order, a change of day is a month's gap.
fn either_order(table: &Table, column: &Column, first: Clock) -> Result<Vec<f64>, Diagnostic> {
    let read = |order| clock_times(table, column, first, order);
    let mut both = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(days_first), Ok(months_first)) => vec![days_first, months_first],
        (Ok(times), Err(_)) | (Err(_), Ok(times)) => return Ok(times),
        (Err(_), Err(error)) if matches!(first.day, Day::ByOrder([None, _])) => return Err(error),
        (Err(error), Err(_)) => return Err(error),
    };
    let is_unbroken = |times: &Vec<f64>| times.array_windows().all(|[a, b]| (b - a).abs() < DAY);
    let by_order = match [both[0].is_sorted(), both[1].is_sorted()] {
        [true, true] if both[0] != both[1] => None,
        [false, true] => Some(1),
        _ => Some(0),
    };
    let right = both.iter().position(is_unbroken).or(by_order).ok_or_else(|| {
        table
            .error_in_header(
                &column.heading.text,
                "the dates could have the day or the month first",
            )
            .help("write them as `2024-02-01 13:00:00`, or give the time in seconds")
    })?;
    Ok(both.swap_remove(right))
}

fn clock_times(
    table: &Table,
    column: &Column,
    first: Clock,
    order: DateOrder,
) -> Result<Vec<f64>, Diagnostic> {
    let format = column.heading.unit.as_deref().unwrap_or_default().to_lowercase();
    let mut origin = None;
    let (mut midnights, mut previous) = (0.0, first.seconds);
    table.collect(|row| {
        let cell = row.cell(column.index);
        let refuse = |why: &str| row.error_in(column.index, format!("`{cell:.40}` {why}"));
        let unlike = || refuse("is not a time like that of the first row");
        let clock = clock::parse(cell).ok_or_else(unlike)?;
        let seconds = match format.as_str() {
            _ if !clock.ambiguous => clock.seconds,
            "hh:mm" | "h:mm" | "h:min" => clock.seconds,
            "mm:ss" | "m:ss" | "min:s" | "min:sec" => clock.seconds / 60.0,
            _ => {
                return Err(refuse("could be hours and minutes, or minutes and seconds")
                    .help("name the column `Time [hh:mm]` or `Time [mm:ss]`"));
            }
        };
        let days = match (clock.day, first.day) {
            (Day::Absent, Day::Absent) => {
                let has_passed = previous < DAY && seconds + DAY - previous <= MIDNIGHT_GAP;
                if has_passed && !column.heading.is_step_time() {
                    midnights += 1.0;
                }
                previous = seconds;
                midnights
            }
            (Day::Known(days), Day::Known(_)) => days as f64,
            (Day::ByOrder(days), Day::ByOrder(_)) => {
                days[order as usize].ok_or_else(unlike)? as f64
            }
            _ => return Err(unlike()),
        };
        let whole = DAY * days + seconds;
        let elapsed = whole - *origin.get_or_insert(whole) + (clock.fraction - first.fraction);
        // Whole nanoseconds, so that 0.3 s less 0.1 s is the 0.2 s that a number would give.
        Ok((elapsed * 1e9).round() / 1e9)
    })
}
