//! Holds the current and the time to the cycler's own count of the charge. A wrong unit, column or
//! sign in either shows there.

use super::choice::{Column, MOST_RIVALS, Rank};
use super::table::Table;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::{Dimension, Unit};
use crate::symbolic::number;

/// The share by which the two may differ, beyond what the spacing of the rows and rounding explain.
const TOLERANCE: f64 = 0.05;
const HOUR: f64 = 3600.0;

/// Sums in coulombs, over the intervals in which the current has one sign.
#[derive(Clone, Copy, Default)]
struct Tally {
    counted: f64,
    integrated: f64,
    /// How far the two could be apart in a sound file.
    leeway: f64,
}

impl Tally {
    fn agrees(&self) -> bool {
        (self.counted.abs() - self.integrated).abs() <= TOLERANCE * self.integrated + self.leeway
    }
}

/// Returns a counter that agrees. If there are counters that move and none agrees, it warns.
pub fn check<'a>(
    table: &Table,
    candidates: &'a [Column],
    [times, currents]: [&[f64]; 2],
    warnings: &mut Diagnostics,
) -> Result<Option<&'a Column>, Diagnostic> {
    let mut misfit = None;
    for column in candidates.iter().take(MOST_RIVALS) {
        let (counts, unit) = match counts(table, column) {
            Ok(read) => read,
            Err(error) if column.rank == Rank::User => return Err(error),
            Err(_) => continue,
        };
        let tallies = tally(times, currents, &counts, &unit);
        // A counter may be for one direction, and then stirs only by noise in the other.
        let most = tallies[0].counted.abs().max(tallies[1].counted.abs());
        let mut moving = tallies.into_iter().filter(|tally| tally.counted.abs() > 0.02 * most);
        match moving.find(|tally| !tally.agrees()) {
            None if most > 0.0 => return Ok(Some(column)),
            found => misfit = misfit.or(found.map(|tally| (column, tally))),
        }
    }
    warnings.extend(misfit.map(|(column, Tally { counted, integrated, .. })| {
        let [counted, integrated] = [counted.abs(), integrated].map(|charge| {
            number(format!("{:.3e}", charge / HOUR).parse().unwrap_or_default())
        });
        Diagnostic::warning(format!(
            "the current in `{}` adds up to {integrated} A.h where its capacity counter `{}` counts {counted} A.h",
            table.name(),
            column.heading.text
        ))
        .note("the time or the current may be in another unit or column, or the current may lack its sign")
    }));
    Ok(None)
}

/// As they are written, and their unit. An empty cell is NaN.
fn counts(table: &Table, column: &Column) -> Result<(Vec<f64>, Unit), Diagnostic> {
    let ampere_hour = Unit { factor: HOUR, ..Unit::si(Dimension::CHARGE) };
    let (unit, plain) = (column.unit(table)?.unwrap_or(ampere_hour), Unit::si(Dimension::NONE));
    let counts = table.collect(|row| match row.cell(column.index) {
        "" => Ok(f64::NAN),
        _ => table.number(row, column.index, &plain),
    })?;
    Ok((counts, unit))
}

/// For positive currents and for negative ones.
fn tally(times: &[f64], currents: &[f64], counts: &[f64], unit: &Unit) -> [Tally; 2] {
    let last_digit = unit.to_si(resolution(counts));
    let (mut tallies, mut last) = ([Tally::default(); 2], None);
    for row in 1..times.len() {
        let ([from, to], [before, after]) =
            ([currents[row - 1], currents[row]], [counts[row - 1], counts[row]]);
        let lapse = times[row] - times[row - 1];
        // Many counters start again with each step or cycle.
        let goes_on = after.abs() >= 0.5 * before.abs();
        if from * to <= 0.0 || !goes_on {
            continue;
        }
        let tally = &mut tallies[usize::from(from < 0.0)];
        tally.counted += unit.to_si(after - before);
        tally.integrated += lapse * (from + to).abs() / 2.0;
        tally.leeway += lapse * (to - from).abs() / 2.0;
        if last.replace(row) != Some(row - 1) {
            tally.leeway += last_digit;
        }
    }
    tallies
}

/// The size of the last decimal that any of the numbers has.
fn resolution(numbers: &[f64]) -> f64 {
    let has_fraction = |number: f64| (number - number.round()).abs() > 1e-12 * number.abs();
    let mut scales = (0..9).map(|digits| 10_f64.powi(digits));
    scales
        .find(|scale| !numbers.iter().any(|number| has_fraction(number * scale)))
        .map_or(0.0, f64::recip)
}
