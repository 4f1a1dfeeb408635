//! The outputs by which a life is followed. A model that has them computes them unasked.

use std::sync::Arc;

use super::columns::{Chosen, Column, heading};
use super::cycle::Entry;
use super::measure::Measure;
use super::pack::CELLS;
use super::setup::{ACCOUNTS, Loaded};
use crate::discretise::Discretised;
use crate::language::Unit;

/// What no cycle changes, at each point of the plane. A jump over cycles restores them, in a model
/// that has the first.
const CONSERVED: [&str; 2] = ["lithium_total", "lithium_e"];

type Pick = fn(f64, f64) -> f64;
const EXTREMES: [(&str, Pick); 2] = [("min", f64::min), ("max", f64::max)];

/// Where a cycle's summary finds a number.
enum Source {
    /// The mean of these outputs, of which a pack has one for each cell.
    Account(Vec<usize>, Unit),
    /// The one of them that is picked.
    Extreme(Vec<usize>, Unit, Pick),
    /// By its place among the columns.
    Column(usize),
}

pub struct Accounts {
    pub entries: Arc<[Entry]>,
    sources: Vec<Source>,
    /// The places among the outputs of each conserved quantity.
    pub conserved: Vec<Vec<usize>>,
}

/// Those that the model has.
pub fn choose(loaded: &Loaded) -> Vec<Chosen> {
    let find = |name: &&str| Some(Chosen::new(name, name, loaded.model.quantity(name)?));
    let names = ACCOUNTS.iter().filter_map(find).chain(CONSERVED.iter().map_while(find));
    names.filter(|_| loaded.cycler.is_some()).collect()
}

impl Accounts {
    /// The `chosen` follow the `columns` among the outputs. Of those, the `asked` are in each summary.
    pub fn new(
        chosen: &[Chosen],
        columns: &[Column],
        asked: &[String],
        code: &Discretised,
        members: usize,
    ) -> Self {
        let (mut entries, mut sources, mut conserved) =
            (Vec::<Entry>::new(), Vec::new(), Vec::new());
        let entry = |name: &str, title: &str, unit: &Unit| Entry {
            name: name.into(),
            unit: unit.text.clone(),
            heading: heading(title, &unit.text),
            extreme_of: None,
        };
        for (slot, Chosen { name, quantity, .. }) in (columns.len()..).zip(chosen) {
            match code.outputs.indices(slot)[..] {
                ref places if CONSERVED.contains(&name.as_str()) => conserved.push(places.into()),
                ref places if places.len() == 1 || places.len() == members => {
                    entries.push(entry(name, name, &quantity.unit));
                    sources.push(Source::Account(places.into(), quantity.unit.clone()));
                    for (word, pick) in EXTREMES.into_iter().filter(|_| places.len() > 1) {
                        let (own, extreme_of) =
                            (format!("{word}({CELLS}.{name})"), Some(name.clone()));
                        entries.push(Entry { extreme_of, ..entry(&own, &own, &quantity.unit) });
                        sources.push(Source::Extreme(places.into(), quantity.unit.clone(), pick));
                    }
                }
                _ => {}
            }
        }
        for (place, column @ Column { name, unit, range, .. }) in columns.iter().enumerate() {
            if asked.iter().any(|it| column.is_called(it) && Measure::subject(it) == it)
                && entries.iter().all(|it| it.name != *name)
            {
                let title = if range.len() == 1 { name.clone() } else { format!("mean({name})") };
                entries.push(entry(name, &title, unit));
                sources.push(Source::Column(place));
            }
        }
        Self { entries: entries.into(), sources, conserved }
    }

    /// The value of each entry. `places` has that of each of the columns' values among the `outputs`.
    pub fn read(&self, outputs: &[f64], columns: &[Column], places: &[usize]) -> Vec<f64> {
        let each = self.sources.iter().map(|source| match source {
            Source::Account(own, unit) => {
                unit.of_si(own.iter().map(|&i| outputs[i]).sum::<f64>() / own.len() as f64)
            }
            Source::Extreme(own, unit, pick) => {
                unit.of_si(own.iter().map(|&i| outputs[i]).fold(f64::NAN, pick))
            }
            Source::Column(place) => {
                let column = &columns[*place];
                column
                    .unit
                    .of_si(column.mean(places[column.range.clone()].iter().map(|&i| outputs[i])))
            }
        });
        each.collect()
    }
}
