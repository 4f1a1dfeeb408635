//! A cell's capacity against cycle number.

use std::path::Path;

use super::spelling::read_unit;
use super::table::labelled::{self, Label};
use crate::diagnostic::Diagnostic;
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

impl Fade {
    /// `None` for a file that has no such columns, or more than one row for a cycle.
    pub fn find_in(path: &Path) -> Result<Option<Self>, Diagnostic> {
        let recognise = |labels: &[Label]| {
            let find = |names: &[&str]| {
                names.iter().find_map(|name| labels.iter().position(|it| it.name == *name))
            };
            let columns = [find(&CYCLE)?, find(&CAPACITY)?];
            Some((labels[columns[1]].unit.clone(), columns))
        };
        let found = labelled::read(path, recognise)?;
        let Some((unit, rows)) =
            found.filter(|(_, rows)| rows.windows(2).all(|it| it[0][0] != it[1][0]))
        else {
            return Ok(None);
        };
        let charge = read_unit(&unit, Some(Dimension::CHARGE))
            .filter(|it| it.dimension == Dimension::CHARGE);
        if charge.is_none() && unit != "%" {
            let error = Diagnostic::error(format!(
                "the capacity in `{}` has no known unit",
                path.display()
            ));
            return Err(error.help("end its heading with `[A.h]`, `[mA.h]` or `[%]`"));
        }
        let factor = charge.as_ref().map_or(1.0, |unit| unit.factor / 3600.0);
        let (cycles, capacities) =
            rows.iter().map(|[cycle, capacity]| (cycle, factor * capacity.abs())).unzip();
        Ok(Some(Self { cycles, capacities, is_relative: charge.is_none() }))
    }

    pub fn check(&self, name: &str) -> Result<(), Diagnostic> {
        let Self { cycles, capacities, .. } = self;
        let is_cycle = |it: &f64| it.fract() == 0.0 && (1.0..=MOST_CYCLES).contains(it);
        let why = if cycles.is_empty()
            || cycles.len() != capacities.len()
            || !capacities.iter().all(|it| it.is_normal() && *it > 0.0)
        {
            "needs a capacity above 0 for each of its cycles".into()
        } else if !cycles.iter().all(is_cycle) || !cycles.is_sorted_by(|a, b| a < b) {
            format!("needs cycles that are whole numbers from 1 to {MOST_CYCLES}, and rise")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(format!("`{name}` {why}")))
    }
}
