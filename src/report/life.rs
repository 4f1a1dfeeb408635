//! Keeps enough of a run's cycles to draw its life, in memory that does not grow with their number.

use super::csv::CYCLE;
use super::cycles::DISCHARGE;
use super::plot::{Axis, Chart, Figure, Panel, Series, Style};
use crate::battery::{Column, CycleSummary, Entry, Kind, Row, heading};
use crate::study::Trace;

/// With fewer closed cycles than this, a run is drawn against time.
const LEAST_CYCLES: usize = 20;
/// A cycle is closed if its charge and its discharge differ by less than this part.
const CLOSURE: f64 = 0.1;
const MOST_KINDS: usize = 6;
/// Cycles of a kind that is this many times rarer than the commonest are drawn as points.
const RARITY: usize = 4;

/// The cycles of one kind.
struct Family {
    kind: Kind,
    first: usize,
    count: usize,
    capacity: Trace<f64>,
    /// The number and the voltage of the first and of the last that were solved and closed.
    curves: Vec<(usize, Trace<f64>)>,
}

#[derive(Default)]
pub struct Life {
    /// Among the values of a row.
    voltage_place: Option<usize>,
    /// Of the cycle that is under way.
    voltage: Trace<f64>,
    families: Vec<Family>,
    /// The capacity of the cycles that were solved, and whether that leaves any out.
    solved: Trace<f64>,
    has_skipped: bool,
    closed: usize,
    temperature: Trace<f64>,
    entries: Vec<(Entry, Trace<f64>)>,
}

fn split(trace: &Trace<f64>) -> (Vec<f64>, Vec<f64>) {
    trace.points().iter().copied().unzip()
}

fn against_cycles(label: &str, series: Vec<Series>) -> Panel {
    Panel {
        title: String::new(),
        x: Axis::linear(CYCLE),
        y: Axis::linear(label),
        chart: Chart::Lines(series),
    }
}

fn line(name: &str, trace: &Trace<f64>) -> Series {
    let (x, y) = split(trace);
    Series::line(name, x, y)
}

impl Life {
    pub fn new(columns: &[Column]) -> Self {
        let voltage = columns.iter().find(|column| column.name == "V");
        Self { voltage_place: voltage.map(|column| column.range.start), ..Self::default() }
    }

    pub fn row(&mut self, row: &Row) {
        self.voltage_place
            .into_iter()
            .for_each(|place| self.voltage.push(row.time, row.values[place]));
    }

    pub fn cycle(&mut self, cycle: &CycleSummary) {
        let (voltage, number) = (std::mem::take(&mut self.voltage), cycle.number as f64);
        if !cycle.is_finished {
            return;
        }
        let new = cycle.entries.iter().skip(self.entries.len());
        self.entries.extend(new.map(|entry| (entry.clone(), Trace::default())));
        self.entries
            .iter_mut()
            .zip(&cycle.values)
            .for_each(|((_, own), value)| own.push(number, *value));
        self.temperature.push(number, cycle.peak_temperature);
        self.has_skipped |= !cycle.is_solved;

        let Some(kind) = cycle.kind else { return };
        let is_closed = (cycle.discharge - cycle.charge).abs() < CLOSURE * cycle.discharge;
        self.closed += usize::from(is_closed);
        if self.families.len() < MOST_KINDS && self.families.iter().all(|it| it.kind != kind) {
            let (capacity, curves) = Default::default();
            self.families.push(Family { kind, first: cycle.number, count: 0, capacity, curves });
        }
        let Some(family) = self.families.iter_mut().find(|it| it.kind == kind) else { return };
        family.count += 1;
        // A first cycle that did not start full would take up the whole scale.
        if is_closed || family.count > 1 {
            family.capacity.push(number, cycle.discharge);
            cycle.is_solved.then(|| self.solved.push(number, cycle.discharge));
        }
        if is_closed && cycle.is_solved {
            family.curves.truncate(1);
            family.curves.push((cycle.number, voltage));
        }
    }

    /// `None` for a run that is no life. An entry that never changes is left out, unless it was `asked` for.
    pub fn figure(&self, title: &str, asked: &[String]) -> Option<Figure> {
        let commonest = self
            .families
            .iter()
            .max_by_key(|it| it.count)
            .filter(|_| self.closed >= LEAST_CYCLES)?;
        let mut panels = vec![self.capacity(commonest), voltage(commonest)];

        let shown = self.entries.iter().filter(|(it, own)| {
            it.extreme_of.is_none() && (own.changes() || asked.contains(&it.name))
        });
        let is_in_percent =
            |name: &str| name.starts_with("active_") && !asked.iter().any(|it| it == name);
        let mut percentages = Vec::new();
        for (entry, own) in shown.filter(|(it, _)| !is_in_percent(&it.name)) {
            match self.band(entry) {
                Some(band) => panels.push(band),
                None if entry.unit == "%" => percentages.push(line(&entry.name, own)),
                None => panels.push(against_cycles(&entry.heading, vec![line("", own)])),
            }
        }
        if !percentages.is_empty() {
            panels.insert(2, against_cycles("Lost [%]", percentages));
        }
        if self.temperature.changes() {
            panels.push(against_cycles("Peak temperature [K]", vec![line("", &self.temperature)]));
        }
        Some(Figure { title: title.into(), panels })
    }

    /// How the cells of a pack drift apart in an entry.
    fn band(&self, Entry { name, unit, .. }: &Entry) -> Option<Panel> {
        let extremes = self.entries.iter().filter(|(it, _)| it.extreme_of.as_ref() == Some(name));
        let edges = extremes.rev().zip(["highest", "lowest"]);
        let edges: Vec<_> = edges
            .map(|((_, own), name)| Series { style: Style::Edge, ..line(name, own) })
            .collect();
        let label = heading(&format!("{name} of a cell"), unit);
        (!edges.is_empty()).then(|| against_cycles(&label, edges))
    }

    fn capacity(&self, commonest: &Family) -> Panel {
        let each = self.families.iter().map(|family| {
            let name = if self.families.len() > 1 {
                format!("as in cycle {}", family.first)
            } else {
                String::new()
            };
            let style = if RARITY * family.count <= commonest.count {
                Series::markers
            } else {
                Series::line
            };
            let (x, y) = split(&family.capacity);
            style(name, x, y)
        });
        let (x, y) = split(&self.solved);
        let solved = self.has_skipped.then(|| Series::markers("solved", x, y));
        // Beneath the others, so that it hides no check-up.
        against_cycles(DISCHARGE, each.chain(solved).collect())
    }
}

fn voltage(family: &Family) -> Panel {
    let each = family.curves.iter().map(|(number, curve)| {
        let (times, volts) = split(curve);
        let hours = times.iter().map(|time| (time - times[0]) / 3600.0).collect();
        Series::line(format!("cycle {number}"), hours, volts)
    });
    let (x, y) = (Axis::linear("Time in the cycle [h]"), Axis::linear("Voltage [V]"));
    Panel { title: String::new(), x, y, chart: Chart::Lines(each.collect()) }
}
