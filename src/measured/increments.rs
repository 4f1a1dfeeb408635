//! The current of a BioLogic export that has only the charge of each row, and perhaps a setpoint.

use super::choice::{Column, Rank};
use super::heading::Fit;
use super::quantity::Quantity;
use super::table::Table;
use crate::diagnostic::Diagnostic;

/// Whether it is the current that was asked for, which is 0 while the voltage is held.
pub fn is_setpoint(column: &Column) -> bool {
    column.quantity == Quantity::Current
        && column.rank != Rank::User
        && column.heading.name == "control"
}

/// The column of the charge that has passed since the row above.
pub fn column(table: &Table) -> Option<Column> {
    let index = table.headings().iter().position(|it| it.name == "dq" && it.unit.is_some())?;
    let (heading, rank) = (table.headings()[index].clone(), Rank::Heading(Fit::Makeshift));
    let has_signs = table.maker()?.is_signed;
    has_signs.then_some(Column { index, heading, quantity: Quantity::Capacity, rank })
}

/// Gives each current that is 0 the mean since the row above.
pub fn fill(
    table: &Table,
    column: &Column,
    times: &[f64],
    currents: &mut [f64],
) -> Result<(), Diagnostic> {
    let unit = column.unit(table)?.unwrap_or(Quantity::Capacity.si());
    let (charges, mut mean) = (column.numbers(table, &unit)?, 0.0);
    // A row that comes no later than the one above starts a step, and has the mean of the next.
    for row in (0..times.len()).rev() {
        let lapse = times[row] - times[row.saturating_sub(1)];
        mean = if lapse > 0.0 { charges[row] / lapse } else { mean };
        if currents[row] == 0.0 {
            currents[row] = mean;
        }
    }
    Ok(())
}
