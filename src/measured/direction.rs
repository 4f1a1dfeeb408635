//! Gives a current its sign, where the file has only its size and words for its direction.

use super::choice::{Column, MOST_RIVALS, Rank};
use super::signs::{has_negatives, noise, peak};
use super::table::Table;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// Even under a label, a current below this share of the largest shows nothing.
const FAINT: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Charge,
    Discharge,
}

/// What the labels have to say of a load.
pub enum Verdict {
    /// They gave it its signs. `by` is words for where they stand.
    Signed { by: String, is_charge_alone: bool },
    /// It has signs of its own, which go with them.
    Agrees { is_charge_positive: bool },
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
) -> Result<Option<Verdict>, Diagnostic> {
    let (has_signs, faint) = (has_negatives(loads), FAINT * peak(loads));
    let is_makers_custom = table.maker().is_some_and(|maker| maker.is_signed);
    // After the columns come the rows for steps, among which the records may be set in.
    let places = candidates.iter().take(MOST_RIVALS).map(Some);
    for column in places.chain(table.is_nested().then_some(None)) {
        let is_named = column.is_some_and(|column| column.rank == Rank::User);
        if has_signs && is_makers_custom && !is_named {
            break;
        }
        let labels = match column {
            Some(column) => table.collect(|row| Ok(direction(row.cell(column.index))))?,
            None => table.collect_from_steps(direction)?,
        };
        let [charge, discharge] = [Direction::Charge, Direction::Discharge].map(|wanted| {
            let own = loads.iter().zip(&labels).filter(|(_, label)| **label == Some(wanted));
            own.map(|(load, _)| *load).filter(|load| load.abs() > faint).sum::<f64>()
        });
        let by = column.map_or("its steps' rows".into(), |it| format!("`{}`", it.heading.text));
        if charge == 0.0 && discharge == 0.0 {
            if let Some(column) = column.filter(|_| is_named && faint > 0.0) {
                let message = format!("{by} names no direction");
                return Err(table
                    .error_in_header(&column.heading.text, message)
                    .note("it needs words such as `C` and `D`, or `Charge` and `Discharge`"));
            }
            continue;
        }
        let is_signed =
            has_signs || charge.min(discharge) < 0.0 || (is_makers_custom && discharge == 0.0);
        if is_signed && !is_named {
            // A drive cycle may stand under either label, whichever way most of it goes.
            if charge * discharge > 0.0 {
                continue;
            }
            return Ok(Some(Verdict::Agrees { is_charge_positive: charge > discharge }));
        }
        warnings.extend(adrift(&labels, loads).and_then(|row| {
            table.with_row(row, |row| {
                let label = column.map(|it| format!("`{}` in ", row.cell(it.index)));
                let (line, label) = (row.line(), label.unwrap_or("the label in ".into()));
                Diagnostic::warning(format!("{line}: {label}{by} gives the current no direction"))
                    .note("it keeps that of the rows above")
            })
        }));
        let mut latest = Direction::Discharge;
        for (load, label) in loads.iter_mut().zip(labels) {
            latest = label.unwrap_or(latest);
            // The noise of a rest keeps its sign, so that it adds up to nothing.
            let size = if has_signs || label.is_some() { load.abs() } else { *load };
            *load = if latest == Direction::Charge { 0.0 - size } else { size };
        }
        return Ok(Some(Verdict::Signed { by, is_charge_alone: discharge == 0.0 }));
    }
    Ok(None)
}

/// The first row with a current and no direction. The row that ends a step or a test may have a label
/// of its own, and the step's current.
fn adrift(labels: &[Option<Direction>], loads: &[f64]) -> Option<usize> {
    let noise = noise(loads);
    (0..loads.len()).find(|&row| {
        loads[row].abs() > noise && labels[row].is_none() && labels[row.saturating_sub(1)].is_none()
    })
}
