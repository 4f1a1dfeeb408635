//! The rows of a sweep as lines of CSV, and what they come to.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::ops::Range;

use crate::battery::Column;
use crate::diagnostic::Diagnostic;
use crate::report::csv::{self, CYCLE, STEP, TIME};
use crate::study::sweep::{Outcome, Status, Sweep};

const FAILED: &str = "failed: ";
const CUT_SHORT: &str = "cut short: ";
/// A figure holds the results of every run in memory.
const MOST_RUNS_DRAWN: usize = 1_000_000;

/// The points of a field are numbered, since their positions may differ from run to run.
fn headings(column: &Column) -> impl Iterator<Item = String> {
    (1..=column.range.len()).map(|point| match column.range.len() {
        1 => column.heading.clone(),
        _ => format!("{} #{point}", column.heading),
    })
}

pub fn header(sweep: &Sweep) -> String {
    let names = sweep.variables.iter().map(|variable| variable.name.clone());
    let cycle = has_stops(sweep).then(|| CYCLE.into());
    let results = sweep.simulator.columns().iter().flat_map(headings).chain(cycle);
    csv::line(names.chain([TIME, STEP].map(String::from)).chain(results).chain(["Status".into()]))
}

pub fn line(sweep: &Sweep, run: usize, outcome: &Outcome) -> String {
    let results = match &outcome.last {
        Some((time, step, values)) => {
            let values = values.iter().copied().map(csv::exact);
            let cycle = outcome.stop_cycle.map_or(String::new(), |cycle| cycle.to_string());
            let values = values.chain(has_stops(sweep).then_some(cycle));
            [csv::exact(*time), step.to_string()].into_iter().chain(values).collect()
        }
        None => vec![String::new(); result_count(sweep)],
    };
    let status = match &outcome.status {
        Status::Done => "ok".into(),
        Status::CutShort(why) => format!("{CUT_SHORT}{why}"),
        Status::Failed(why) => format!("{FAILED}{why}"),
    };
    line_start(sweep, run) + &csv::line(results.into_iter().chain([csv::text(&status)]))
}

fn line_start(sweep: &Sweep, run: usize) -> String {
    sweep.variables.iter().map(|variable| csv::exact(variable.levels.at(run)) + ",").collect()
}

/// Only then do its rows have the cycle in which each run stopped.
fn has_stops(sweep: &Sweep) -> bool {
    !sweep.schedule.stops.is_empty()
}

fn result_count(sweep: &Sweep) -> usize {
    2 + usize::from(has_stops(sweep))
        + sweep.simulator.columns().last().map_or(0, |column| column.range.end)
}

/// Each whole row that a file has of `runs`. One that is not the next of them is an error.
pub fn read<'a>(
    sweep: &'a Sweep,
    file: File,
    runs: Range<usize>,
) -> impl Iterator<Item = io::Result<String>> + use<'a> {
    let mut reader = BufReader::new(file);
    let lines = std::iter::from_fn(move || {
        let mut bytes = Vec::new();
        match reader.read_until(b'\n', &mut bytes) {
            Ok(_) if !bytes.ends_with(b"\n") => None,
            read => Some(read.and_then(|_| String::from_utf8(bytes).map_err(io::Error::other))),
        }
    });
    let starts = [header(sweep)].into_iter().chain(runs.map(|run| line_start(sweep, run)));
    let checked = lines.zip(starts.map(Some).chain([None])).enumerate();
    checked.filter_map(|(index, (line, start))| match line {
        Ok(line) if start.is_some_and(|it| line.starts_with(&it)) => {
            (index > 0).then_some(Ok(line))
        }
        Ok(_) => Some(Err(io::Error::other(format!("line {} has been changed", index + 1)))),
        error => Some(error),
    })
}

/// A result that is one number, in each run. A run without it has NaN.
pub struct Series {
    pub heading: String,
    pub values: Vec<f64>,
    cell: usize,
}

/// The runs that have one kind of status.
#[derive(Default)]
pub struct Mishaps {
    pub count: usize,
    pub first_reason: Option<String>,
}

/// It is taken from the lines, so rows that were resumed or merged count as fresh ones do.
pub struct Tally {
    pub rows: usize,
    pub failed: Mishaps,
    pub cut_short: Mishaps,
    /// Empty unless a figure is wanted.
    pub series: Vec<Series>,
    status_cell: usize,
}

impl Tally {
    pub fn new(sweep: &Sweep) -> Self {
        let status_cell = sweep.variables.len() + result_count(sweep);
        let (failed, cut_short) = Default::default();
        Self { rows: 0, failed, cut_short, series: Vec::new(), status_cell }
    }

    pub fn for_figure(sweep: &Sweep) -> Result<Self, Diagnostic> {
        if sweep.runs > MOST_RUNS_DRAWN {
            return Err(Diagnostic::error(format!("a plot takes at most {MOST_RUNS_DRAWN} runs")));
        }
        let time = sweep.variables.len();
        let numbers = sweep.simulator.columns().iter().filter(|column| column.range.len() == 1);
        let numbers = numbers.map(|column| (time + 2 + column.range.start, &*column.heading));
        let cycle = has_stops(sweep).then(|| (time + result_count(sweep) - 1, CYCLE));
        let all = cycle.into_iter().chain([(time, TIME)]).chain(numbers);
        let series =
            all.map(|(cell, heading)| Series { heading: heading.into(), values: Vec::new(), cell });
        Ok(Self { series: series.collect(), ..Self::new(sweep) })
    }

    /// Only the status, which comes last, can have a comma in it.
    pub fn add(&mut self, line: &str) {
        let cells: Vec<_> = line.trim_end().splitn(self.status_cell + 1, ',').collect();
        for Series { values, cell, .. } in &mut self.series {
            values.push(cells.get(*cell).and_then(|cell| cell.parse().ok()).unwrap_or(f64::NAN));
        }
        let status = cells.get(self.status_cell).map(|status| status.trim_matches('"'));
        for (prefix, mishaps) in [(FAILED, &mut self.failed), (CUT_SHORT, &mut self.cut_short)] {
            if let Some(why) = status.and_then(|status| status.strip_prefix(prefix)) {
                mishaps.count += 1;
                mishaps.first_reason.get_or_insert_with(|| why.into());
            }
        }
        self.rows += 1;
    }
}
