//! Makes one time that never falls from the several columns of times that a file may have.

use super::choice::{Column, MOST_RIVALS, Rank, ambiguous, best, lacking};
use super::heading::{Fit, Heading};
use super::quantity::Quantity;
use super::spelling::usual_unit;
use super::table::clock::{self, DAY};
use super::table::{Row, Table};
use super::timeline::Timeline;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// The units that a clock beside a column of numbers can show it to have.
const UNITS: [(&str, f64); 5] =
    [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("days", DAY)];
/// A clock shows whole seconds, so it is compared over stretches of at least this many.
const STRETCH: f64 = 8.0;
/// How far a cycler's own time may stray from its clock: seconds, and a share of the time gone.
const DRIFT: (f64, f64) = (2.0, 1e-3);
/// In a cycler's export, one row in this many may have a time that lags.
const ROWS_FOR_A_LAG: usize = 100;
const HOUR: f64 = 3600.0;
const STEP_NUMBERS: [&str; 4] = ["step", "stepindex", "stepid", "stepnumber"];

/// The times in seconds, and words for where they came from.
pub fn times(
    table: &Table,
    candidates: &[Column],
    warnings: &mut Diagnostics,
) -> Result<(Vec<f64>, String), Diagnostic> {
    let mut line = match best(candidates) {
        [] => return Err(lacking(table, &[Quantity::Time])),
        [only] => Timeline::read(table, only)?,
        rivals => finest(table, rivals)?,
    };
    let others = || {
        let rest = candidates.iter().skip(best(candidates).len()).take(MOST_RIVALS);
        rest.filter_map(|column| Timeline::read(table, column).ok())
    };
    if starts_again(&line) {
        let is_whole = |other: &Timeline| {
            let is_total = other.column.rank < Rank::Heading(Fit::WordAndUnit) || other.is_clock;
            is_total && other.times.is_sorted() && other.span() > 0.0
        };
        if let Some(whole) = others().find(is_whole) {
            let (old, new) = (&line.column.heading.text, &whole.column.heading.text);
            let message =
                format!("`{old}` in `{}` starts again, so the time is `{new}`", table.name());
            warnings.extend((!is_step_time(table, &line)).then(|| Diagnostic::warning(message)));
            line = whole;
        }
    }
    let is_odd = |[a, b]: &[f64; 2]| !(0.0..HOUR - DRIFT.0).contains(&(b - a));
    let mut shift = String::new();
    let is_dated = table.with_row(0, |row| clock::has_date(row.cell(line.column.index)));
    if is_dated == Some(true) && line.times.array_windows().any(is_odd) {
        let mut own =
            others().map(|other| summed(table, other).0).filter(|it| it.times.is_sorted());
        if let Some(own) = own.find(|own| undo_summer_time(&mut line.times, &own.times)) {
            shift =
                format!(" without the changes of an hour that `{}` lacks", own.column.heading.text);
        }
    }
    // Dates in whole seconds would make jumps of samples that are closer.
    if line.is_clock && line.repeats() > 0 && line.times.is_sorted() {
        let is_finer = |other: &Timeline| {
            let is_near = |(own, clock): (&f64, &f64)| {
                (own - other.times[0] - clock).abs() <= DRIFT.0 + DRIFT.1 * clock
            };
            other.times.is_sorted()
                && other.repeats() < line.repeats()
                && other.times.iter().zip(&line.times).all(is_near)
        };
        let finer = others().map(|other| summed(table, other).0).find(is_finer);
        if let Some(finer) = finer {
            (line, shift) = (finer, String::new());
        }
    }
    let unit = settle_unit(table, &mut line, warnings);
    let (mut line, is_summed) = summed(table, line);
    hold_lags(table, &mut line, warnings)?;
    let sum = if is_summed { ", summed over the steps" } else { "" };
    Ok((line.times, format!("`{}`{unit}{sum}{shift}", line.column.heading.text)))
}

/// Takes out of a `clock` each jump of an hour that the cycler's `own` time does not have. Says whether
/// there was one. Any other difference is a pause, through which the cell rested.
fn undo_summer_time(clock: &mut [f64], own: &[f64]) -> bool {
    let (mut shift, mut has_jumped) = (0.0, false);
    for row in 1..clock.len() {
        let excess = clock[row] - shift - clock[row - 1] - (own[row] - own[row - 1]);
        if (excess.abs() - HOUR).abs() <= DRIFT.0 {
            (shift, has_jumped) = (shift + HOUR.copysign(excess), true);
        }
        clock[row] -= shift;
    }
    has_jumped
}

/// Among columns that fit equally well, those that never fall must be the same time.
fn finest(table: &Table, rivals: &[Column]) -> Result<Timeline, Diagnostic> {
    let mut kept = Timeline::read(table, &rivals[0]);
    if rivals.len() > MOST_RIVALS {
        return Err(ambiguous(table, rivals));
    }
    let rises = |line: &Timeline| line.times.is_sorted();
    for new in rivals[1..].iter().filter_map(|it| Timeline::read(table, it).ok()).filter(rises) {
        kept = Ok(match kept.ok().filter(rises) {
            Some(old) if !is_same_time(&old, &new) => return Err(ambiguous(table, rivals)),
            Some(old) if old.repeats() <= new.repeats() && old.span() > 0.0 => finer_of(old, new),
            _ => new,
        });
    }
    kept
}

/// Of two that tell the same rows apart, the one in the smaller unit has lost fewer digits.
fn finer_of(old: Timeline, new: Timeline) -> Timeline {
    let size = |line: &Timeline| {
        let unit = line.column.heading.unit.as_deref().and_then(usual_unit);
        unit.map_or(1.0, |unit| unit.factor)
    };
    if old.repeats() == new.repeats() && size(&new) < size(&old) { new } else { old }
}

fn is_same_time(a: &Timeline, b: &Timeline) -> bool {
    let tick = |line: &Timeline| {
        let steps = line.times.array_windows().map(|[a, b]| b - a).filter(|&step| step > 0.0);
        steps.reduce(f64::min).unwrap_or_default()
    };
    let room = tick(a).max(tick(b)).min(0.1 * a.span()).max(0.01 * a.span());
    a.times.iter().zip(&b.times).all(|(p, q)| (p - a.times[0] - (q - b.times[0])).abs() <= room)
}

/// Whether it falls, and goes most of the way back when it does.
fn starts_again(line: &Timeline) -> bool {
    let least = line.times.iter().copied().fold(f64::INFINITY, f64::min);
    line.falls().any(|row| line.times[row] - least <= 0.5 * (line.times[row - 1] - least))
}

fn is_step_time(table: &Table, line: &Timeline) -> bool {
    let heading = &line.column.heading;
    heading.is_step_time()
        || table.maker().is_some_and(|it| it.step_time.iter().any(|key| heading.is(key)))
}

/// Adds up the times of the steps, if that is what the column holds. Says whether it did.
fn summed(table: &Table, mut line: Timeline) -> (Timeline, bool) {
    if !is_step_time(table, &line) || line.times.is_sorted() {
        return (line, false);
    }
    // After a brief step the next one's first time may be the greater, so the numbers are needed too.
    let is_number =
        |heading: &Heading| heading.unit.is_none() && STEP_NUMBERS.contains(&&*heading.name);
    let changes = table.headings().iter().position(is_number).and_then(|column| {
        let mut last = String::new();
        table.collect(|row| Ok(std::mem::replace(&mut last, row.cell(column).into()) != last)).ok()
    });
    // A clock counts from its first row, but a step from its own start.
    let first = table.with_row(0, |row| clock::parse(row.cell(line.column.index))?.instant());
    let origin = first.flatten().unwrap_or_default();
    let (mut before, mut last) = (0.0, 0.0);
    for (row, time) in line.times.iter_mut().enumerate() {
        let own = *time + origin;
        if own < last || changes.as_ref().is_some_and(|changes| changes[row]) {
            before += last;
        }
        (*time, last) = (before + own, own);
    }
    (line, true)
}

/// Holds a column of numbers to a clock beside it. Returns words for a unit that it shows.
fn settle_unit(table: &Table, line: &mut Timeline, warnings: &mut Diagnostics) -> String {
    if line.is_clock {
        return String::new();
    }
    let Some((clock, pace)) = pace(table, line) else { return String::new() };
    let (Column { heading, rank, .. }, file) = (&line.column, table.name());
    let stated = line.column.unit(table).ok().flatten().map(|unit| unit.factor);
    let is_near = |ratio: f64| (0.75..1.33).contains(&ratio);
    let shown = UNITS.into_iter().find(|(_, size)| is_near(pace * stated.unwrap_or(1.0) / size));
    let disagreement = Diagnostic::warning(format!(
        "`{}` in `{file}` disagrees with the clock `{}`, which runs {pace:.3} times as fast",
        heading.text, clock.text
    ));
    let (name, size) = match (shown, stated) {
        _ if is_near(pace) => return String::new(),
        (Some(unit), None) => unit,
        (Some(unit), Some(_)) if table.maker().is_some() && *rank != Rank::User => {
            warnings.push(disagreement.note(format!("it is read in {}", unit.0)));
            unit
        }
        _ => {
            warnings.push(disagreement);
            return String::new();
        }
    };
    line.times.iter_mut().for_each(|time| *time *= size / stated.unwrap_or(1.0));
    format!(" in {name}, as `{}` shows", clock.text)
}

/// The first clock that runs, and the seconds that it counts for each of the timeline's. That is
/// the median over many stretches, so that pauses and changes of date do not count.
fn pace<'a>(table: &'a Table, line: &Timeline) -> Option<(&'a Heading, f64)> {
    let is_clock = |&(column, _): &(usize, _)| {
        table.with_row(0, |row| clock::time_of_day(row.cell(column)).is_some()) == Some(true)
    };
    let clocks = table.headings().iter().enumerate().filter(is_clock);
    clocks.take(MOST_RIVALS).find_map(|(column, heading)| {
        let (mut start, mut times, mut paces) = (None, line.times.iter(), Vec::new());
        let compare = |row: &Row| {
            if let (Some(&own), Some(clock)) = (times.next(), clock::time_of_day(row.cell(column)))
            {
                let (own_start, clock_start) = *start.get_or_insert((own, clock));
                let passed = (clock - clock_start).rem_euclid(DAY);
                if passed >= STRETCH {
                    paces.extend((own > own_start).then(|| passed / (own - own_start)));
                    start = Some((own, clock));
                }
            }
            Ok(())
        };
        table.collect(compare).ok()?;
        paces.sort_by(f64::total_cmp);
        Some((heading, *paces.get(paces.len().checked_sub(1)? / 2)?))
    })
}

/// A cycler may stamp a row a little early. Any other time that falls is refused.
fn hold_lags(
    table: &Table,
    line: &mut Timeline,
    warnings: &mut Diagnostics,
) -> Result<(), Diagnostic> {
    let Some(first) = line.falls().next() else { return Ok(()) };
    let (from, to) = (line.times[first - 1], line.times[first]);
    let message = format!("the time goes backward, from {from} s to {to} s");
    let (mut latest, mut lags) = (f64::NEG_INFINITY, 0);
    for time in &mut line.times {
        lags += usize::from(*time < latest);
        latest = latest.max(*time);
        *time = latest;
    }
    let catches_up = line.times[first] < latest;
    if table.maker().is_some() && catches_up && lags <= line.times.len() / ROWS_FOR_A_LAG {
        let place = table.with_row(first, |row| row.line().to_string()).unwrap_or_default();
        let note = format!("the rows that lag, {lags} in all, get the latest time above them");
        warnings.push(Diagnostic::warning(format!("{place}: {message}")).note(note));
        return Ok(());
    }
    let error = table.with_row(first, |row| row.error_in(line.column.index, &message));
    Err(error
        .unwrap_or_else(|| Diagnostic::error(&message))
        .help("put the rows in order, and use the test's total time, not each step's own"))
}
