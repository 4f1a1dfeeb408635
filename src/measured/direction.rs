//! Gives a current its sign, where the file has only its size and words for its direction.

use super::choice::{Column, MOST_RIVALS, Rank};
use super::table::Table;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// A current below this share of the largest is noise, whatever its sign.
const NOISE: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Charge,
    Discharge,
}

/// The column that gave a load its sign.
pub struct Signed {
    pub column: Column,
    /// A charge alone looks the same in a file with signs, which its user would turn round.
    pub is_charge_alone: bool,
}

/// Reads labels such as `D`, `DCH`, `CC_DChg` and `Discharge`.
fn direction(label: &str) -> Option<Direction> {
    let label = label.to_lowercase();
    let has = |whole: &[&str], parts: &[&str]| {
        label.split(|c: char| !c.is_alphanumeric()).any(|word| whole.contains(&word))
            || parts.iter().any(|part| label.contains(part))
    };
    if has(&["d", "dch", "dis", "dsg"], &["disch", "dchg", "dchrg", "entlad", "放电"]) {
        Some(Direction::Discharge)
    } else {
        has(&["c", "ch", "cha", "laden"], &["charg", "chg", "chrg", "充电"])
            .then_some(Direction::Charge)
    }
}

/// Makes a discharge positive and a charge negative, unless the loads have signs of their own.
pub fn sign(
    table: &Table,
    candidates: &[Column],
    loads: &mut [f64],
    warnings: &mut Diagnostics,
) -> Result<Option<Signed>, Diagnostic> {
    let noise = NOISE * loads.iter().fold(0.0, |most, load| load.abs().max(most));
    let has_signs = loads.iter().any(|&load| load < -noise);
    let useful = candidates.iter().filter(|column| column.rank == Rank::User || !has_signs);
    for column in useful.take(MOST_RIVALS) {
        let labels = table.collect(|row| Ok(direction(row.cell(column.index))))?;
        let flowing = || (0..loads.len()).filter(|&row| loads[row].abs() > noise);
        let has = |wanted| flowing().any(|row| labels[row] == Some(wanted));
        let (charges, discharges) = (has(Direction::Charge), has(Direction::Discharge));
        let (text, is_named) = (&column.heading.text, column.rank == Rank::User);
        if is_named && !charges && !discharges && noise > 0.0 {
            let error = table.error_in_header(text, format!("`{text}` names no direction"));
            return Err(
                error.note("it needs words such as `C` and `D`, or `Charge` and `Discharge`")
            );
        }
        let may_be_unsigned = is_named || !table.maker().is_some_and(|maker| maker.is_signed);
        if !(discharges || (charges && may_be_unsigned)) {
            continue;
        }
        // The row that ends a step or a test may have a label of its own, and the step's current.
        let is_adrift =
            |&row: &usize| labels[row].is_none() && (row == 0 || labels[row - 1].is_none());
        let adrift = flowing().find(is_adrift).and_then(|row| {
            table.with_row(row, |row| format!("{}: `{}`", row.line(), row.cell(column.index)))
        });
        warnings.extend(adrift.map(|label| {
            Diagnostic::warning(format!("{label} in `{text}` gives the current no direction"))
                .note("it keeps that of the rows above")
        }));
        let mut latest = Direction::Discharge;
        for (load, label) in loads.iter_mut().zip(labels) {
            latest = label.unwrap_or(latest);
            let size = if has_signs { load.abs() } else { *load };
            *load = if latest == Direction::Charge { 0.0 - size } else { size };
        }
        return Ok(Some(Signed { column: column.clone(), is_charge_alone: !discharges }));
    }
    Ok(None)
}
