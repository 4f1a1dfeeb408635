//! Takes each quantity from a table, and keeps account of which columns it took and what it doubts.

use std::path::Path;

use super::choice::{self, Column, MOST_RIVALS, Rank, ambiguous, best};
use super::columns::Columns;
use super::direction::{self, Verdict};
use super::heading::Fit;
use super::quantity::Quantity;
use super::signs::{self, Signs};
use super::table::{Expected, HEADER_HELP, Table, number};
use super::{counter, fade, increments, time};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list};
use crate::language::Unit;

/// No pack has a peak of this many volts, and most cells have one of this many millivolts.
const MILLIVOLTS: std::ops::Range<f64> = 1500.0..6000.0;
/// No cell is tested below 150 K or above 150 °C.
pub const LEAST_KELVIN: f64 = 150.0;

pub struct Reading<'a> {
    table: Table,
    named: &'a Columns,
    /// Words for each column that was taken.
    taken: Vec<String>,
    /// Whether the headings did not say it all.
    has_inferred: bool,
    warnings: Diagnostics,
}

/// What drove the cell.
pub struct Load {
    pub kind: LoadKind,
    pub values: Vec<f64>,
    pub signs: Signs,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LoadKind {
    Current,
    Rate,
    Power,
}

impl<'a> Reading<'a> {
    /// `by_position` lists what the columns are, for each count that may come without a header.
    pub fn open(
        path: &Path,
        by_position: &[&[Quantity]],
        named: &'a Columns,
    ) -> Result<Self, Diagnostic> {
        let table = Table::read(path, Expected { by_position, named })?;
        let warnings = table.warnings.clone();
        Ok(Self { table, named, taken: Vec::new(), has_inferred: false, warnings })
    }

    fn candidates(&self, quantity: Quantity) -> Result<Vec<Column>, Diagnostic> {
        choice::candidates(&self.table, self.named, quantity)
    }

    fn take(&mut self, column: &Column, how: &str) {
        self.has_inferred |= !how.is_empty();
        self.taken.push(format!("{} `{}`{how}", column.quantity.name(), column.heading.text));
    }

    /// In seconds that never fall.
    pub fn times(&mut self) -> Result<Vec<f64>, Diagnostic> {
        let (times, words) =
            time::times(&self.table, &self.candidates(Quantity::Time)?, &mut self.warnings)?;
        self.taken.push(format!("time {words}"));
        Ok(times)
    }

    /// Given both a current and a power, it is the current.
    pub fn load(&mut self, times: &[f64]) -> Result<Option<Load>, Diagnostic> {
        let both = [self.candidates(Quantity::Current)?, self.candidates(Quantity::Power)?];
        let merit = |candidates: &&Vec<Column>| match candidates[0].rank {
            Rank::User => Rank::User,
            rank => rank.max(Rank::Heading(Fit::WordAndUnit)),
        };
        let increments = increments::column(&self.table);
        let best = both.iter().filter(|it| !it.is_empty()).min_by_key(merit);
        let (column, mut values, mut how) = match (best, increments) {
            (Some(candidates), increments) => {
                let (column, mut values) = self.values(candidates)?;
                let how = self.mend_setpoint(column, increments, times, &mut values)?;
                (column.clone(), values, how)
            }
            (None, Some(column)) if !self.named.leaves_out(Quantity::Current) => {
                let mut values = vec![0.0; times.len()];
                increments::fill(&self.table, &column, times, &mut values)?;
                (Column { quantity: Quantity::Current, ..column }, values, " over the time".into())
            }
            (None, _) => return Ok(None),
        };
        let kind = match column.quantity {
            Quantity::Power => LoadKind::Power,
            _ if column.heading.is_c_rate() => LoadKind::Rate,
            _ => LoadKind::Current,
        };
        let (signs, words) = self.sign(&mut values)?;
        how += &words;
        if kind == LoadKind::Current {
            let counters = self.candidates(Quantity::Capacity)?;
            let agreeing =
                counter::check(&self.table, &counters, [times, &values], &mut self.warnings)?;
            how.extend(agreeing.map(|it| format!(" (it agrees with `{}`)", it.heading.text)));
        }
        self.take(&column, &how);
        Ok(Some(Load { kind, values, signs }))
    }

    /// Returns words for what it did.
    fn mend_setpoint(
        &mut self,
        column: &Column,
        increments: Option<Column>,
        times: &[f64],
        currents: &mut [f64],
    ) -> Result<String, Diagnostic> {
        if !increments::is_setpoint(column) {
            return Ok(String::new());
        }
        let Some(increments) = increments else {
            let (text, file) = (&column.heading.text, self.table.name());
            let warning = Diagnostic::warning(format!("`{text}` in `{file}` is only a setpoint"));
            self.warnings.push(warning.note("a step that holds the voltage is read as a rest"));
            return Ok(String::new());
        };
        increments::fill(&self.table, &increments, times, currents)?;
        Ok(format!(" or else `{}` over the time", increments.heading.text))
    }

    /// Gives the loads signs if labels have them. Returns which way round they are, and words for that.
    fn sign(&mut self, loads: &mut [f64]) -> Result<(Signs, String), Diagnostic> {
        let (table, labels) = (&self.table, self.candidates(Quantity::Direction)?);
        let is_charge_positive = match direction::sign(table, &labels, loads, &mut self.warnings)? {
            Some(Verdict::Signed { by, is_charge_alone }) => {
                let signs = if is_charge_alone { Signs::LabelledCharge } else { Signs::default() };
                return Ok((signs, format!(" with discharge made positive by {by}")));
            }
            Some(Verdict::Agrees { is_charge_positive }) => is_charge_positive,
            None => table.maker().is_some_and(|it| it.is_signed || signs::has_negatives(loads)),
        };
        // A profile needs no voltage, so a fault in that is not for here.
        let candidates = self.candidates(Quantity::Voltage).unwrap_or_default();
        let volts = candidates.first().and_then(|column| self.numbers(column).ok());
        if let Some(rows) = volts.as_ref().and_then(|volts| signs::opposite_steps(loads, volts)) {
            self.warnings.push(lacks_signs(table, rows));
            return Ok((Signs::default(), String::new()));
        }
        let response = volts.map_or(0.0, |volts| signs::voltage_response(loads, &volts));
        Ok(match response > 0.0 || (response == 0.0 && is_charge_positive) {
            true => (Signs::ChargePositive, ", in which charge is positive".into()),
            false => (Signs::default(), String::new()),
        })
    }

    pub fn voltages(&mut self) -> Result<Option<Vec<f64>>, Diagnostic> {
        let candidates = self.candidates(Quantity::Voltage)?;
        if candidates.is_empty() {
            return Ok(None);
        }
        let (column, mut volts) = self.values(&candidates)?;
        let (table, is_by_rule) = (&self.table, column.rank != Rank::User);
        // With no header, this is the one sign that the columns are in another order.
        let doubtful =
            volts.iter().position(|&volt| volt <= 0.0 && is_by_rule && !table.has_header());
        if let Some(error) = doubtful.and_then(|at| {
            let message = format!(
                "column {} is taken as the voltage, but is {}",
                column.index + 1,
                volts[at]
            );
            table.with_row(at, |row| row.error_in(column.index, &message))
        }) {
            return Err(error.help(HEADER_HELP));
        }
        let mut how = String::new();
        // With a reference electrode, each of the other two is measured against it.
        let counter_electrode =
            table.headings().iter().position(|it| it.name == "ece" && !it.text.starts_with('|'));
        if let Some(index) =
            counter_electrode.filter(|_| is_by_rule && column.heading.name == "ewe")
        {
            let other =
                Column { index, heading: table.headings()[index].clone(), ..column.clone() };
            volts.iter_mut().zip(self.numbers(&other)?).for_each(|(own, other)| *own -= other);
            how = format!(" less `{}`", other.heading.text);
        }
        let peak = volts.iter().copied().fold(0.0, f64::max);
        let is_users_unit = column.heading.unit != table.headings()[column.index].unit;
        if MILLIVOLTS.contains(&peak) && !is_users_unit {
            let (text, file) = (&column.heading.text, table.name());
            let message = format!("`{text}` in `{file}` reaches {peak}, so it is read in mV");
            self.warnings.push(Diagnostic::warning(message));
            volts.iter_mut().for_each(|volt| *volt /= 1e3);
            how += " in mV";
        }
        self.take(column, &how);
        Ok(Some(volts))
    }

    /// Exports often have several sensors or an idle one, so a fault only leaves the temperature out.
    pub fn temperatures(&mut self, times: &[f64]) -> Result<Option<Vec<f64>>, Diagnostic> {
        let candidates = self.candidates(Quantity::Temperature)?;
        let read = match candidates.first().map(|column| column.rank) {
            None => return Ok(None),
            Some(Rank::User) => Ok((&candidates[0], self.sensor(&candidates[0], times)?)),
            Some(Rank::Heading(_)) => self.values(&candidates),
            Some(Rank::Maker(_)) => {
                let own = candidates.iter().filter(|column| matches!(column.rank, Rank::Maker(_)));
                let mut sensors = own.take(MOST_RIVALS).map(|it| Ok((it, self.sensor(it, times)?)));
                let first = sensors.next().expect("the first is the maker's");
                first.or_else(|error| sensors.find(Result::is_ok).unwrap_or(Err(error)))
            }
        };
        match read {
            Ok((column, kelvin)) => {
                self.take(column, "");
                Ok(Some(kelvin))
            }
            Err(error) => {
                let warning = Diagnostic::warning("the measured temperature is left out");
                self.warnings.push(warning.note(error.message()));
                Ok(None)
            }
        }
    }

    /// A cycler may read its sensors less often than it writes rows, and then leaves gaps.
    fn sensor(&self, column: &Column, times: &[f64]) -> Result<Vec<f64>, Diagnostic> {
        let (table, plain) = (&self.table, column.quantity.si());
        let mut values = table.collect(|row| match number::parse(row.cell(column.index)) {
            None => Ok(f64::NAN),
            Some(_) => table.number(row, column.index, &plain),
        })?;
        let known: Vec<_> = (0..values.len()).filter(|&row| !values[row].is_nan()).collect();
        let (text, is_idle) = (&column.heading.text, known.iter().all(|&row| values[row] == 0.0));
        let unit =
            temperature_unit(column.unit(table)?, known.first().map_or(0.0, |&row| values[row]));
        if is_idle || known.iter().any(|&row| unit.to_si(values[row]) < LEAST_KELVIN) {
            return Err(table.error_in_header(text, format!("the sensor of `{text}` is idle")));
        }
        for row in 0..values.len() {
            if values[row].is_nan() {
                let next = known.partition_point(|&other| other < row);
                let [from, to] = [known[next.max(1) - 1], known[next.min(known.len() - 1)]];
                let share = (times[row] - times[from]) / (times[to] - times[from]);
                let rise =
                    if share.is_finite() { share * (values[to] - values[from]) } else { 0.0 };
                values[row] = values[from] + rise;
            }
        }
        Ok(values.into_iter().map(|value| unit.to_si(value)).collect())
    }

    /// Those of the best column. Columns that are as good must hold the same, in whatever unit.
    fn values<'c>(&self, candidates: &'c [Column]) -> Result<(&'c Column, Vec<f64>), Diagnostic> {
        let rivals = best(candidates);
        let values = match self.numbers(&rivals[0]) {
            Err(_) if rivals.len() > 1 => return Err(ambiguous(&self.table, rivals)),
            values => values?,
        };
        let room = 1e-4 * values.iter().fold(0.0, |most, value| value.abs().max(most));
        let is_same = |other: &Column| {
            let is_near = |(own, other): (&f64, f64)| (own - other).abs() <= room;
            self.numbers(other).is_ok_and(|others| values.iter().zip(others).all(is_near))
        };
        if rivals.len() > MOST_RIVALS || !rivals[1..].iter().all(is_same) {
            return Err(ambiguous(&self.table, rivals));
        }
        Ok((&rivals[0], values))
    }

    fn numbers(&self, column: &Column) -> Result<Vec<f64>, Diagnostic> {
        column.check(&self.table)?;
        let is_rate = column.quantity == Quantity::Current && column.heading.is_c_rate();
        let stated = if is_rate { None } else { column.unit(&self.table)? };
        let plain = column.quantity.si();
        let mut values = column.numbers(&self.table, stated.as_ref().unwrap_or(&plain))?;
        if column.quantity == Quantity::Temperature && stated.is_none() {
            let unit = temperature_unit(None, values[0]);
            values.iter_mut().for_each(|value| *value = unit.to_si(*value));
        }
        Ok(values)
    }

    /// Whether each row is of another cycle than the one above, as in a summary of the cycles.
    pub fn has_row_for_each_cycle(&self) -> bool {
        let Some(column) = self.table.headings().iter().position(|it| fade::is_cycle(&it.text))
        else {
            return false;
        };
        let mut last = String::new();
        let rows = self.table.collect(|row| {
            let is_new = std::mem::replace(&mut last, row.cell(column).into()) != last;
            if is_new { Ok(()) } else { Err(Diagnostic::error("a cycle has two rows")) }
        });
        rows.is_ok_and(|rows| rows.len() > 1)
    }

    pub fn lacks(&self, wanted: &[Quantity]) -> Diagnostic {
        choice::lacking(&self.table, wanted)
    }

    /// One line that says how the file was read, unless it is plain, and then the warnings.
    pub fn remarks(self) -> Diagnostics {
        let (table, mut remarks) = (&self.table, Diagnostics::default());
        let is_plain = !self.has_inferred && self.taken.len() == table.headings().len();
        if table.maker().is_some() || !is_plain {
            let make = table.maker().map(|maker| format!(" as {}'s export", maker.name));
            let (files, taken) = (list(table.names()), self.taken.join(", "));
            remarks.push(Diagnostic::remark(format!(
                "read {files}{}: {taken}",
                make.unwrap_or_default()
            )));
        }
        remarks.extend(self.warnings);
        remarks
    }
}

/// The `rows` start a step in which the voltage falls, and one in which it rises.
fn lacks_signs(table: &Table, rows: [usize; 2]) -> Diagnostic {
    let [falls, rises] =
        rows.map(|row| table.with_row(row, |row| row.line().to_string()).unwrap_or_default());
    Diagnostic::warning(format!(
        "the current in `{}` has one sign, but seems both to discharge and to charge",
        table.name()
    ))
    .note(format!("the voltage falls in the step at {falls}, and rises in that at {rises}"))
    .help((
        "give it signs, or name a column of `C` and `D` with ",
        Choice::Columns.with("direction=NAME"),
    ))
}

fn temperature_unit(stated: Option<Unit>, first: f64) -> Unit {
    let guessed = || Unit::named("degC").filter(|_| first < LEAST_KELVIN);
    stated.or_else(guessed).unwrap_or(Quantity::Temperature.si())
}
