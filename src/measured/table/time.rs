//! Reads the time column as seconds that never fall.

use super::clock::{self, Clock, DAY, DateOrder, Day};
use super::rows::Row;
use super::{Table, number};
use crate::diagnostic::Diagnostic;
use crate::measured::quantity::Quantity;

/// The longest gap over which a clock with no date is taken to have passed midnight.
const MIDNIGHT_GAP: f64 = 3600.0;

impl Table {
    pub fn times(&self) -> Result<Vec<f64>, Diagnostic> {
        let column = self.column(Quantity::Time)?.ok_or_else(|| self.lacks(&[Quantity::Time]))?;
        let first = self.rows().next_row().and_then(|row| clock::parse(row.cell(column)));
        match first {
            None => self.counted_times(column),
            Some(first @ Clock { day: Day::ByOrder(_), .. }) => self.either_order(column, first),
            Some(first) => self.clock_times(column, first, DateOrder::DayFirst),
        }
    }

    fn counted_times(&self, column: usize) -> Result<Vec<f64>, Diagnostic> {
        let heading = &self.layout.headings[column];
        let unit = self.unit(column, Quantity::Time)?;
        let seconds = Quantity::Time.si();
        let is_date = heading.text.to_lowercase().contains("date");
        self.rising(column, |row| {
            if unit.is_none() && is_date && number::parse(row.cell(column)).is_some() {
                let message = format!("the unit of `{}` is not stated", heading.text);
                return Err(self.error_in(row, column, message).help(
                    "name the column `Time [s]`, or `Time [days]` for a spreadsheet's dates",
                ));
            }
            self.number(row, column, unit.as_ref().unwrap_or(&seconds))
        })
    }

    /// Dates such as `01/02/2024`. Read in the wrong order, a change of day is a month's gap.
    fn either_order(&self, column: usize, first: Clock) -> Result<Vec<f64>, Diagnostic> {
        let read = |order| self.clock_times(column, first, order);
        let (days_first, months_first) =
            match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
                (Ok(days_first), Ok(months_first)) => (days_first, months_first),
                (Ok(times), Err(_)) | (Err(_), Ok(times)) => return Ok(times),
                (Err(_), Err(error)) if matches!(first.day, Day::ByOrder([None, _])) => {
                    return Err(error);
                }
                (Err(error), Err(_)) => return Err(error),
            };
        if days_first == months_first {
            return Ok(days_first);
        }
        let is_unbroken = |times: &Vec<f64>| times.windows(2).all(|pair| pair[1] - pair[0] < DAY);
        [days_first, months_first].into_iter().find(is_unbroken).ok_or_else(|| {
            self.error_at(self.layout.data, "", "the dates could have the day or the month first")
                .help("write them as `2024-02-01 13:00:00`, or give the time in seconds")
        })
    }

    fn clock_times(
        &self,
        column: usize,
        first: Clock,
        order: DateOrder,
    ) -> Result<Vec<f64>, Diagnostic> {
        let format =
            self.layout.headings[column].unit.as_deref().unwrap_or_default().to_lowercase();
        let mut origin = None;
        let (mut midnights, mut previous) = (0.0, first.seconds);
        self.rising(column, |row| {
            let cell = row.cell(column);
            let refuse = |why: &str| self.error_in(row, column, format!("`{cell:.40}` {why}"));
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
                    if previous < DAY && seconds + DAY - previous <= MIDNIGHT_GAP {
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

    fn rising(
        &self,
        column: usize,
        mut time_of: impl FnMut(&Row) -> Result<f64, Diagnostic>,
    ) -> Result<Vec<f64>, Diagnostic> {
        let mut latest = f64::NEG_INFINITY;
        self.collect(|row| {
            let time = time_of(row)?;
            if time < latest {
                let message = format!("the time goes backward, from {latest} s to {time} s");
                return Err(self.error_in(row, column, message).help(
                    "put the rows in order, and use the test's total time, not each step's own",
                ));
            }
            latest = time;
            Ok(time)
        })
    }
}
