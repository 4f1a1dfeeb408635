//! What each step and cycle did: a short account for the terminal, and a full one as CSV.

use std::collections::VecDeque;

use super::csv::{self, exact};
use super::table::Align::{Left, Right};
use super::table::TextTable;
use crate::battery::{CycleSummary, Ending, Measured, Program, StepSummary, heading};
use crate::diagnostic::{Choice, Diagnostic};
use crate::symbolic::number;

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

/// Its size does not grow with the length of the run.
pub struct Summary {
    steps: Ends<StepSummary>,
    cycles: Ends<CycleSummary>,
    /// That of the last step, as far as it has got.
    open: CycleSummary,
    skipped: usize,
    /// Of each extreme that a cell of a pack had, the greatest so far and its step.
    extremes: Vec<(Measured, usize)>,
    notes: Vec<String>,
    /// The first note of each ending that is the model's own word. No count of others may hide these.
    alarms: Vec<(Ending, String)>,
    more_notes: usize,
}

impl Default for Summary {
    fn default() -> Self {
        let (steps, cycles) = (Ends::new(STEPS_SHOWN), Ends::new(CYCLES_SHOWN));
        Self {
            steps,
            cycles,
            open: CycleSummary::default(),
            skipped: 0,
            extremes: Vec::new(),
            notes: Vec::new(),
            alarms: Vec::new(),
            more_notes: 0,
        }
    }
}

impl Summary {
    pub fn csv_header(program: &Program) -> String {
        let is_pack = program.loaded.setup.pack.is_some();
        let measures = program.measure_headings().flat_map(|heading| {
            let place = is_pack
                .then(|| format!("Cell of {}", heading.split(" [").next().unwrap_or_default()));
            [heading].into_iter().chain(place)
        });
        csv::line(CSV_HEADINGS.map(String::from).into_iter().chain(measures))
    }

    pub fn add(&mut self, step: &StepSummary) {
        if self.open.number != step.cycle {
            self.open = CycleSummary::beginning_with(step);
        }
        self.open.add(step);
        let is_alarm = matches!(
            step.ending,
            Ending::Event(_) | Ending::FinalEvent(_) | Ending::PowerUnavailable
        ) && self.alarms.iter().all(|(old, _)| *old != step.ending);
        match step.note() {
            Some(note) if is_alarm => self.alarms.push((step.ending.clone(), note)),
            Some(note) if self.notes.len() < MOST_NOTES => self.notes.push(note),
            Some(_) => self.more_notes += 1,
            None => {}
        }
        for new in step.measures.iter().filter(|it| it.place.is_some()) {
            let sign = new.reduction.sign().unwrap_or_default();
            match self.extremes.iter_mut().find(|(old, _)| old.name == new.name) {
                Some(old) if sign * new.value > sign * old.0.value => {
                    *old = (new.clone(), step.number)
                }
                Some(_) => {}
                None => self.extremes.push((new.clone(), step.number)),
            }
        }
        self.steps.push(step.clone());
    }

    pub fn add_cycle(&mut self, cycle: &CycleSummary) {
        self.skipped += usize::from(!cycle.is_solved);
        self.cycles.push(cycle.clone());
    }

    /// The line of the step that was added last, with its cycle's totals so far.
    pub fn csv_line(&self, is_pack: bool) -> String {
        let Some(step) = self.steps.kept.back() else {
            return String::new();
        };
        let StepSummary { start, duration, capacity, energy, voltage, peak_temperature, .. } =
            *step;
        let mut cells =
            vec![step.number.to_string(), step.cycle.to_string(), csv::text(&step.text)];
        cells.extend([start, duration, capacity, energy, voltage, peak_temperature].map(exact));
        cells.extend([step.is_skipped.to_string(), csv::text(&step.reason())]);
        cells.extend(totals(&self.open).map(exact));
        for measured in &step.measures {
            cells.push(exact(measured.value));
            cells.extend(is_pack.then(|| measured.place.clone().unwrap_or_default()));
        }
        csv::line(cells)
    }

    /// One for each step that did not go as it was written.
    pub fn notes(&self) -> impl Iterator<Item = Diagnostic> {
        let more = (self.more_notes > 0).then(|| {
            let count = format!("{} more steps did not end as written; ", self.more_notes);
            Diagnostic::remark((count, Choice::Summary.with("FILE"), " lists all"))
        });
        let all = self.cycles.kept.len() + self.cycles.left_out;
        let skipped = (self.skipped > 0).then(|| {
            Diagnostic::remark(format!(
                "{} of {all} cycles were solved, and the others skipped",
                all - self.skipped
            ))
        });
        let alarms = self.alarms.iter().map(|(_, note)| note);
        alarms.chain(&self.notes).map(Diagnostic::remark).chain(more).chain(skipped)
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
                    step.reason(),
                ],
            });
            cells
        });
        if self.cycles.kept.len() > 1 {
            let headings =
                ["Cycle", "Time [s]", "Out [A.h]", "In [A.h]", "Out [W.h]", "In [W.h]", "Peak [K]"];
            text += "\n";
            let mark = (self.skipped > 0).then_some(("", Left));
            let table = TextTable::new(headings.map(|h| (h, Right)).into_iter().chain(mark));
            text += &self.cycles.fill(table, |cycle| {
                let mut cells = vec![cycle.number.to_string(), fixed(cycle.duration, 1)];
                cells.extend(totals(cycle).map(amount));
                cells.push(fixed(cycle.peak_temperature, 2));
                cells.extend((!cycle.is_solved).then(|| "skipped".into()));
                cells
            });
        }
        if !self.extremes.is_empty() {
            let mut table = TextTable::new([
                ("Over the cells", Left),
                ("", Right),
                ("Which", Left),
                ("Step", Right),
            ]);
            for (Measured { name, unit, value, place, .. }, step) in &self.extremes {
                table.row([
                    heading(name, unit),
                    number(*value),
                    place.clone().unwrap_or_default(),
                    step.to_string(),
                ]);
            }
            text += &format!("\n{table}");
        }
        Some(text)
    }
}

fn totals(cycle: &CycleSummary) -> [f64; 4] {
    [cycle.discharge, cycle.charge, cycle.discharge_energy, cycle.charge_energy]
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
