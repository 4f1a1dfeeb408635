//! What each step and cycle did: a short account for the terminal, and a full one as CSV.

use std::collections::VecDeque;

use super::csv::{self, exact};
use super::table::Align::{Left, Right};
use super::table::TextTable;
use crate::battery::StepSummary;
use crate::diagnostic::{Choice, Diagnostic};

/// How many steps, and how many cycles, are shown at each end of a long run.
const STEPS_SHOWN: usize = 8;
const CYCLES_SHOWN: usize = 5;
const MOST_NOTES: usize = 8;

const CSV_HEADINGS: [&str; 15] = [
    "Step",
    "Cycle",
    "Text",
    "Start [s]",
    "Duration [s]",
    "Capacity [A.h]",
    "Energy [W.h]",
    "End voltage [V]",
    "Peak temperature [K]",
    "Skipped",
    "Ending",
    "Cycle discharge [A.h]",
    "Cycle charge [A.h]",
    "Cycle discharge [W.h]",
    "Cycle charge [W.h]",
];

/// The first few and the last few of any number of items.
struct Ends<T> {
    kept: VecDeque<T>,
    each: usize,
    left_out: usize,
}

impl<T> Ends<T> {
    fn new(each: usize) -> Self {
        Self { kept: VecDeque::new(), each, left_out: 0 }
    }

    fn push(&mut self, item: T) {
        self.kept.push_back(item);
        if self.kept.len() > 2 * self.each {
            self.kept.remove(self.each);
            self.left_out += 1;
        }
    }

    fn fill(&self, mut table: TextTable, cells: impl Fn(&T) -> Vec<String>) -> String {
        for (i, item) in self.kept.iter().enumerate() {
            if i == self.each && self.left_out > 0 {
                table.row(["..."]);
            }
            table.row(cells(item));
        }
        table.to_string()
    }
}

/// A step counts as discharge or as charge by its net capacity.
#[derive(Clone, Copy, Default)]
struct Cycle {
    number: usize,
    duration: f64,
    /// Discharged and charged A·h, then discharged and charged W·h.
    totals: [f64; 4],
    peak_temperature: f64,
}

/// Its size does not grow with the length of the run.
pub struct Summary {
    steps: Ends<StepSummary>,
    cycles: Ends<Cycle>,
    notes: Vec<String>,
    more_notes: usize,
}

impl Default for Summary {
    fn default() -> Self {
        let (steps, cycles) = (Ends::new(STEPS_SHOWN), Ends::new(CYCLES_SHOWN));
        Self { steps, cycles, notes: Vec::new(), more_notes: 0 }
    }
}

impl Summary {
    pub fn csv_header() -> String {
        csv::line(CSV_HEADINGS)
    }

    pub fn add(&mut self, step: &StepSummary) {
        if self.cycles.kept.back().is_none_or(|cycle| cycle.number != step.cycle) {
            self.cycles.push(Cycle { number: step.cycle, ..Cycle::default() });
        }
        if let Some(cycle) = self.cycles.kept.back_mut() {
            let (side, sign) = if step.capacity < 0.0 { (1, -1.0) } else { (0, 1.0) };
            cycle.totals[side] += sign * step.capacity;
            cycle.totals[2 + side] += sign * step.energy;
            cycle.duration += step.duration;
            cycle.peak_temperature = cycle.peak_temperature.max(step.peak_temperature);
        }
        match step.note() {
            Some(note) if self.notes.len() < MOST_NOTES => self.notes.push(note),
            Some(_) => self.more_notes += 1,
            None => {}
        }
        self.steps.push(step.clone());
    }

    /// The line of the step that was added last, with its cycle's totals so far.
    pub fn csv_line(&self) -> String {
        let Some((step, cycle)) = self.steps.kept.back().zip(self.cycles.kept.back()) else {
            return String::new();
        };
        let StepSummary { start, duration, capacity, energy, voltage, peak_temperature, .. } =
            *step;
        let mut cells =
            vec![step.number.to_string(), step.cycle.to_string(), csv::text(&step.text)];
        cells.extend([start, duration, capacity, energy, voltage, peak_temperature].map(exact));
        cells.extend([step.is_skipped.to_string(), csv::text(&step.ending.to_string())]);
        cells.extend(cycle.totals.map(exact));
        csv::line(cells)
    }

    /// One for each step that did not go as it was written.
    pub fn notes(&self) -> impl Iterator<Item = Diagnostic> {
        let more = (self.more_notes > 0).then(|| {
            let count = format!("{} more steps did not end as written; ", self.more_notes);
            Diagnostic::remark((count, Choice::Summary.with("FILE"), " lists all"))
        });
        self.notes.iter().map(Diagnostic::remark).chain(more)
    }

    /// `None` if no step has ended.
    pub fn tables(&self) -> Option<String> {
        self.steps.kept.front()?;
        let numbers = ["Time [s]", "Q [A.h]", "E [W.h]", "End [V]", "Peak [K]"].map(|h| (h, Right));
        let columns = [("Step", Right), ("", Left)].into_iter().chain(numbers);
        let mut text = self.steps.fill(TextTable::new(columns.chain([("Ended", Left)])), |step| {
            let mut cells = vec![step.number.to_string(), step.text.clone()];
            cells.extend(match step.is_skipped {
                true => ["", "", "", "", "", "skipped"].map(String::from),
                false => [
                    fixed(step.duration, if step.duration < 10.0 { 3 } else { 1 }),
                    amount(step.capacity),
                    amount(step.energy),
                    fixed(step.voltage, 4),
                    fixed(step.peak_temperature, 2),
                    step.ending.to_string(),
                ],
            });
            cells
        });
        if self.cycles.kept.len() > 1 {
            let headings =
                ["Cycle", "Time [s]", "Out [A.h]", "In [A.h]", "Out [W.h]", "In [W.h]", "Peak [K]"];
            text += "\n";
            text += &self.cycles.fill(TextTable::new(headings.map(|h| (h, Right))), |cycle| {
                let mut cells = vec![cycle.number.to_string(), fixed(cycle.duration, 1)];
                cells.extend(cycle.totals.map(amount));
                cells.push(fixed(cycle.peak_temperature, 2));
                cells
            });
        }
        Some(text)
    }
}

/// Blank if there is no value, and with no sign if it rounds to zero.
fn fixed(value: f64, decimals: usize) -> String {
    let text = if value.is_finite() { format!("{value:.decimals$}") } else { String::new() };
    if text.parse() == Ok(0.0) { text.trim_start_matches('-').into() } else { text }
}

/// Five decimals suit most cells, but not a coin cell or a short pulse.
fn amount(value: f64) -> String {
    if (1e-12..1e-3).contains(&value.abs()) { format!("{value:.3e}") } else { fixed(value, 5) }
}
