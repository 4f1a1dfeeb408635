//! A cell's capacity against cycle number.

use std::path::Path;

use super::spelling::read_unit;
use super::table::Label;
use super::table::labelled::{self, Labelled};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::Dimension;

const MOST_CYCLES: f64 = 1e6;
const CYCLE: [&str; 6] = ["cycle", "cycles", "cyclenumber", "cycleindex", "cycleno", "cycleid"];
/// In order of preference.
const CAPACITY: [&str; 8] = [
    "discharge",
    "dischargecapacity",
    "dchgcap",
    "qdischarge",
    "capacity",
    "capacityretention",
    "retention",
    "soh",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Fade {
    /// Whole numbers from 1, which rise.
    pub cycles: Vec<f64>,
    /// What each of them discharged, in A·h.
    pub capacities: Vec<f64>,
    /// Whether those are known only as parts of the first.
    pub is_relative: bool,
}

pub(super) fn is_cycle(heading: &str) -> bool {
    CYCLE.contains(&&*Label::new(heading).name)
}

fn is_number(cycle: f64) -> bool {
    cycle.fract() == 0.0 && (1.0..=MOST_CYCLES).contains(&cycle)
}

fn columns(labels: &[Label]) -> Option<[usize; 2]> {
    let find = |names: &[&str]| {
        names.iter().find_map(|name| labels.iter().position(|it| it.name == *name))
    };
    Some([find(&CYCLE)?, find(&CAPACITY)?])
}

/// A cycler's records have those columns too, and what is wrong with them is for their reader to say.
fn is_records(table: &Labelled<2>) -> bool {
    let repeats = table.rows.array_windows().filter(|[a, b]| a[0] == b[0]).count();
    let is_unproven = table.fault.is_some() && table.rows.len() < 2 && table.labels.len() > 2;
    is_unproven || (repeats > 0 && 2 * repeats >= table.rows.len())
}

impl Fade {
    /// With what to say of how it was read. `None` for a file that has no such table.
    pub fn find_in(path: &Path) -> Result<Option<(Self, Diagnostics)>, Diagnostic> {
        // Why a file cannot be opened is for the reader of cyclers' files to say.
        let table = Labelled::find(&labelled::open(path).unwrap_or_default(), columns);
        let Some(mut table) = table.filter(|table| !is_records(table)) else { return Ok(None) };
        table.fault.take().map_or(Ok(()), Err)?;
        let (name, mut remarks) = (path.display(), table.remarks.clone());
        let unit = columns(&table.labels).map_or("", |[_, column]| &table.labels[column].unit);
        let charge =
            read_unit(unit, Some(Dimension::CHARGE)).filter(|it| it.dimension == Dimension::CHARGE);
        if charge.is_none() && unit != "%" {
            let error = Diagnostic::error(format!("the capacity in `{name}` has no known unit"));
            return Err(error.help("end its heading with `[A.h]`, `[mA.h]` or `[%]`"));
        }
        let factor = charge.as_ref().map_or(1.0, |unit| unit.factor / 3600.0);
        // A cycle 0 is the first, unless it is only what came before the first discharge.
        let (skipped, shift) = match table.rows.first() {
            Some([0.0, 0.0]) => (1, 0.0),
            Some([0.0, _]) => (0, 1.0),
            _ => (0, 0.0),
        };
        remarks.extend((shift > 0.0).then(|| {
            Diagnostic::remark(format!("`{name}` counts from cycle 0, which is cycle 1 here"))
        }));
        let (mut cycles, mut capacities) = (Vec::new(), Vec::new());
        for (row, [cycle, capacity]) in table.rows.iter().enumerate().skip(skipped) {
            let cycle = cycle + shift;
            if !is_number(cycle) || cycles.last().is_some_and(|&last| cycle <= last) {
                let message =
                    format!("cycles must be whole numbers that rise, up to {MOST_CYCLES}");
                return Err(table.error_in_row(row, message));
            } else if *capacity == 0.0 {
                let error = table.error_in_row(row, "this cycle has no capacity");
                return Err(error.help("delete the row, or start it with `#`"));
            }
            cycles.push(cycle);
            capacities.push(factor * capacity.abs());
        }
        Ok(Some((Self { cycles, capacities, is_relative: charge.is_none() }, remarks)))
    }

    pub fn check(&self, name: &str) -> Result<(), Diagnostic> {
        let Self { cycles, capacities, .. } = self;
        let why = if cycles.is_empty()
            || cycles.len() != capacities.len()
            || !capacities.iter().all(|it| it.is_normal() && *it > 0.0)
        {
            "needs a capacity above 0 for each of its cycles".into()
        } else if !cycles.iter().all(|it| is_number(*it)) || !cycles.is_sorted_by(|a, b| a < b) {
            format!("needs cycles that are whole numbers from 1 to {MOST_CYCLES}, and rise")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(format!("`{name}` {why}")))
    }
}
