//! The rows of a sweep as lines of CSV, in a file that an interrupted sweep goes on with.
//!
//! Rows are appended in order as they come. While the file is unfinished, `FILE.resume` lies beside
//! it and holds the sweep's fingerprint.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Outcome, Status, Sweep};
use crate::battery::Column;
use crate::language::Diagnostic;

const FAILED: &str = "failed: ";

/// One line, whatever the cells hold, so that rows can be counted and cut by their ends.
fn line(cells: impl Iterator<Item = String>) -> String {
    let quoted = cells.map(|cell| match cell.replace(['\r', '\n'], " ") {
        cell if cell.contains([',', '"']) => format!("\"{}\"", cell.replace('"', "\"\"")),
        cell => cell,
    });
    quoted.collect::<Vec<_>>().join(",") + "\n"
}

fn digits(value: f64) -> String {
    ryu::Buffer::new().format(value).into()
}

/// The points of a field are numbered, since their positions may differ from run to run.
fn headings(column: &Column) -> impl Iterator<Item = String> {
    (1..=column.range.len()).map(|point| match column.range.len() {
        1 => column.heading.clone(),
        _ => format!("{} #{point}", column.heading),
    })
}

impl Sweep {
    pub fn header(&self) -> String {
        let names = self.variables.iter().map(|variable| variable.name.clone());
        let standard = ["Time [s]", "Step"].map(String::from);
        let results = self.simulator.columns.iter().flat_map(headings);
        line(names.chain(standard).chain(results).chain(["Status".into()]))
    }

    pub fn line(&self, run: usize, outcome: &Outcome) -> String {
        let results = match &outcome.last {
            Some((time, step, values)) => {
                let values = values.iter().copied().map(digits);
                [digits(*time), step.to_string()].into_iter().chain(values).collect()
            }
            None => vec![String::new(); self.result_count()],
        };
        let status = match &outcome.status {
            Status::Done => "ok".into(),
            Status::CutShort(why) => format!("cut short: {why}"),
            Status::Failed(why) => format!("{FAILED}{why}"),
        };
        self.line_start(run) + &line(results.into_iter().chain([status]))
    }

    fn line_start(&self, run: usize) -> String {
        self.variables.iter().map(|variable| digits(variable.levels.at(run)) + ",").collect()
    }

    fn result_count(&self) -> usize {
        2 + self.simulator.columns.last().map_or(0, |column| column.range.end)
    }

    /// Hands over each whole row that a file has of `runs`. Returns how many there are and where
    /// the last one ends, or nothing if the file holds something else.
    pub(super) fn read_rows(
        &self,
        file: &File,
        runs: Range<usize>,
        mut take: impl FnMut(&str) -> io::Result<()>,
    ) -> io::Result<Option<(usize, u64)>> {
        let (mut reader, mut bytes) = (BufReader::new(file), Vec::new());
        let (mut lines, mut length) = (0usize, 0);
        while reader.read_until(b'\n', &mut bytes)? > 0 && bytes.ends_with(b"\n") {
            let text = String::from_utf8_lossy(&bytes);
            match lines.checked_sub(1).map(|row| runs.start + row) {
                None if text == self.header() => {}
                Some(run) if run < runs.end && text.starts_with(&self.line_start(run)) => {
                    take(&text)?
                }
                _ => return Ok(None),
            }
            (lines, length) = (lines + 1, length + bytes.len() as u64);
            bytes.clear();
        }
        Ok(Some((lines.saturating_sub(1), length)))
    }
}

/// What the rows so far come to.
pub struct Table {
    /// The heading and the values of each result that is one number. A run without one has NaN.
    pub results: Vec<(String, Vec<f64>)>,
    pub failures: usize,
    pub first_failure: Option<String>,
    /// The cell of each result, and of the status.
    places: Vec<usize>,
    status: usize,
}

impl Table {
    pub fn new(sweep: &Sweep) -> Self {
        let time = sweep.variables.len();
        let numbers = sweep.simulator.columns.iter().filter(|column| column.range.len() == 1);
        let numbers =
            numbers.map(|column| (time + 2 + column.range.start, column.heading.as_str()));
        let all = [(time, "Time [s]")].into_iter().chain(numbers);
        let (places, results) = all.map(|(place, name)| (place, (name.into(), Vec::new()))).unzip();
        Self {
            results,
            failures: 0,
            first_failure: None,
            places,
            status: time + sweep.result_count(),
        }
    }

    pub fn push(&mut self, line: &str) {
        let cells: Vec<_> = line.trim_end().splitn(self.status + 1, ',').collect();
        for (&place, (_, values)) in self.places.iter().zip(&mut self.results) {
            values.push(cells.get(place).and_then(|cell| cell.parse().ok()).unwrap_or(f64::NAN));
        }
        let status = cells.get(self.status).map(|status| status.trim_matches('"'));
        if let Some(why) = status.and_then(|status| status.strip_prefix(FAILED)) {
            self.failures += 1;
            self.first_failure.get_or_insert_with(|| why.into());
        }
    }

    pub fn rows(&self) -> usize {
        self.results[0].1.len()
    }
}

/// What to do with the rows of an earlier attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    Keep,
    Discard,
}

pub struct RowFile {
    file: File,
    path: PathBuf,
    marker: Option<PathBuf>,
}

pub(super) fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write `{}`: {error}", path.display()))
}

impl RowFile {
    /// Opens the file of a whole sweep. If it is one that this same sweep left unfinished, its rows
    /// go into `table`. Any finished file is replaced.
    pub fn open(
        sweep: &Sweep,
        path: &Path,
        earlier: Earlier,
        table: &mut Table,
    ) -> Result<Self, Diagnostic> {
        if path.metadata().is_ok_and(|it| !it.is_file()) {
            let file = File::create(path).map_err(|error| unwritable(path, &error))?;
            return Ok(Self { file, path: path.into(), marker: None });
        }
        let (marker, own) = (beside(path, ".resume"), format!("{:016x}\n", sweep.fingerprint));
        let found = fs::read(&marker).ok().filter(|_| earlier == Earlier::Keep && path.exists());
        if found.as_ref().is_some_and(|found| found != own.as_bytes()) {
            return Err(foreign(path).note("its flags, its model or its files were different"));
        }
        let earlier = if found.is_some() { Earlier::Keep } else { Earlier::Discard };
        let this = Self::open_part(sweep, path, 0..sweep.runs, earlier, table)?;
        if found.is_none() {
            fs::write(&marker, own).map_err(|error| unwritable(&marker, &error))?;
        }
        Ok(Self { marker: Some(marker), ..this })
    }

    /// Opens a file that is known to be for these `runs` of this sweep.
    pub(super) fn open_part(
        sweep: &Sweep,
        path: &Path,
        runs: Range<usize>,
        earlier: Earlier,
        table: &mut Table,
    ) -> Result<Self, Diagnostic> {
        let failed = |error| unwritable(path, &error);
        let opened = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let mut file = opened.map_err(failed)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Diagnostic::error(format!(
                "another sweep is writing `{}`",
                path.display()
            )));
        }
        let kept = match earlier {
            Earlier::Discard => Some((0, 0)),
            Earlier::Keep => {
                let keep = |line: &str| {
                    table.push(line);
                    Ok(())
                };
                sweep.read_rows(&file, runs, keep).map_err(failed)?
            }
        };
        let (rows, length) =
            kept.ok_or_else(|| foreign(path).note("its rows have been changed"))?;
        let length = if rows == 0 { 0 } else { length };
        file.set_len(length).and_then(|()| file.seek(io::SeekFrom::End(0))).map_err(failed)?;
        Ok(Self { file, path: path.into(), marker: None })
    }

    /// The header comes first, if the file has no rows.
    pub fn append(&mut self, line: &str) -> io::Result<()> {
        self.file.write_all(line.as_bytes())
    }

    /// Marks the file as having all its rows.
    pub fn finish(self) -> Result<(), Diagnostic> {
        let Some(marker) = &self.marker else { return Ok(()) };
        self.file.sync_all().map_err(|error| unwritable(&self.path, &error))?;
        fs::remove_file(marker).map_err(|error| unwritable(marker, &error))
    }
}

fn foreign(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("`{}` is the unfinished file of a different sweep", path.display()))
        .help("write to another file, or add `--restart` to replace it")
}
