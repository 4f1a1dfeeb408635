//! Finds a few columns of numbers by their headings, wherever in a file the table stands.

use std::path::Path;
use std::sync::Arc;

use super::file::Sheet;
use super::header::words_with_units;
use super::label::{Label, is_unit};
use super::number::{self, Usage};
use super::rows::{error_at, is_value, without_comment_mark};
use super::{Row, Rows, SEPARATORS};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, counted, list};

const MOST_BYTES: u64 = 32 << 20;
const MOST_ROWS: usize = 1_000_000;
/// The header is looked for in this many rows.
const HEAD_ROWS: usize = 20_000;
/// Units, and remarks such as `End Comments`, may follow it in this many.
const SPARE_ROWS: usize = 3;
/// The column in which cellc's own summary says whether a cycle came to its end.
const FINISHED: &str = "finished";

/// The numbers in some columns of a table.
pub struct Labelled<const N: usize> {
    source: Arc<Source>,
    /// Of all its columns.
    pub labels: Vec<Label>,
    pub rows: Vec<[f64; N]>,
    /// Where each of those starts.
    starts: Vec<usize>,
    /// Why the rows end early. It is of interest only if this is the kind of table that was sought.
    pub fault: Option<Diagnostic>,
    pub remarks: Diagnostics,
}

pub fn open(path: &Path) -> Result<Vec<Sheet>, Diagnostic> {
    super::open(path, MOST_BYTES)
}

impl<const N: usize> Labelled<N> {
    /// Below the first row in which `recognise` finds its columns.
    pub fn find(
        sheets: &[Sheet],
        recognise: impl Fn(&[Label]) -> Option<[usize; N]>,
    ) -> Option<Self> {
        splits(sheets).find_map(|(source, separator)| {
            let mut rows = rows_from(source, 0, separator);
            for _ in 0..HEAD_ROWS {
                let row = rows.next_row()?;
                if let Some(labels) = labels(&row, separator)
                    && let Some(columns) = recognise(&labels)
                {
                    let mut this = Self::new(source, labels);
                    let start = this.take_units(row.start + row.text.len(), separator, columns);
                    this.describe(columns);
                    this.fault = start.and_then(|at| this.take_rows(at, separator, columns)).err();
                    return Some(this);
                }
            }
            None
        })
    }

    /// Of a file that has just these columns, and nothing above them.
    pub fn by_position(sheets: &[Sheet], headings: [&str; N]) -> Option<Self> {
        let (source, separator) = splits(sheets).find(|&(source, separator)| {
            let is_full = |row: Row| row.cells.len() == N && values(&row) == N;
            rows_from(source, 0, separator).next_row().is_some_and(is_full)
        })?;
        let mut this = Self::new(source, headings.map(Label::new).into());
        let (name, headings) = (&source.name, list(headings));
        let message = format!("`{name}` has no header, so its columns are read as {headings}");
        this.remarks.push(Diagnostic::remark(message));
        this.fault = this.take_rows(0, separator, std::array::from_fn(|i| i)).err();
        Some(this)
    }

    /// Names the line of one of its rows.
    pub fn error_in_row(&self, row: usize, message: impl AsRef<str>) -> Diagnostic {
        error_at(&self.source, self.starts[row], "", message)
    }

    fn new(source: &Arc<Source>, labels: Vec<Label>) -> Self {
        let (rows, starts, remarks) = Default::default();
        Self { source: Arc::clone(source), labels, rows, starts, fault: None, remarks }
    }

    /// From the row at `start`, if that is what it holds. Returns where the numbers may start.
    fn take_units(
        &mut self,
        start: usize,
        separator: u8,
        columns: [usize; N],
    ) -> Result<usize, Diagnostic> {
        let mut rows = rows_from(&self.source, start, separator);
        let Some(row) = rows.next_row().filter(|row| values(row) == 0) else { return Ok(start) };
        let cells = row.cells.iter().map(|&cell| match without_comment_mark(cell) {
            Some(rest) if cell != "%" => rest,
            _ => cell,
        });
        let mut units: Vec<_> = cells.map(|it| it.trim_matches(['[', ']', '(', ')'])).collect();
        if row.is_comment() && units.len() > self.labels.len() && units[0].is_empty() {
            units.remove(0);
        }
        let units = columns.map(|column| units.get(column).copied().unwrap_or_default());
        let is_full = !row.is_comment() && !units.contains(&"");
        if !is_full && !units.into_iter().any(is_unit) {
            return Ok(start);
        }
        for (column, below) in columns.into_iter().zip(units) {
            let Label { text, unit, .. } = &mut self.labels[column];
            if unit.is_empty() && below != "-" {
                *unit = below.into();
            } else if is_unit(below) && !below.eq_ignore_ascii_case(unit) {
                let message = format!("the column `{text}` has a second unit, `{below}`");
                return Err(row.error_in(column, message).help("keep one of the two"));
            }
        }
        Ok(row.start + row.text.len())
    }

    /// Says which columns are taken, unless they are all that there are.
    fn describe(&mut self, columns: [usize; N]) {
        let (name, taken) = (&self.source.name, columns.map(|column| &self.labels[column].text));
        if self.labels.len() > N {
            self.remarks.push(Diagnostic::remark(format!("read `{name}`: {}", list(taken))));
        }
        let is_twice =
            |text: &&String| self.labels.iter().filter(|it| it.text == **text).count() > 1;
        self.remarks.extend(taken.into_iter().rfind(is_twice).map(|text| {
            Diagnostic::warning(format!(
                "`{name}` has several columns `{text}`, and only the first is read"
            ))
            .help("give each table a file of its own")
        }));
    }

    fn take_rows(
        &mut self,
        start: usize,
        separator: u8,
        columns: [usize; N],
    ) -> Result<(), Diagnostic> {
        let usage = usage(&self.source, start, separator);
        let value = |row: &Row, column| usage.settle(number::parse(row.cell(column))?);
        let finished = self.labels.iter().position(|label| label.name == FINISHED);
        let mut rows = rows_from(&self.source, start, separator);
        let (mut width, mut spare, mut end) = (0, 0, None::<Diagnostic>);
        let (mut unfinished, mut first_unfinished) = (0, None);
        while let Some(row) = rows.next_row() {
            let numbers = columns.map(|column| value(&row, column));
            let gap = numbers.iter().position(Option::is_none);
            if let Some(error) = end.take_if(|_| gap.is_none() && row.cells.len() == width) {
                return Err(error.help("give each table a file of its own, or take this line out"));
            }
            let is_blank = columns[1..].iter().all(|&column| row.cell(column).is_empty());
            let is_unfinished = numbers[0].is_some()
                && (is_blank
                    || finished
                        .is_some_and(|column| row.cell(column).eq_ignore_ascii_case("false")));
            match gap {
                _ if end.is_some() => {}
                _ if is_unfinished => {
                    unfinished += 1;
                    first_unfinished.get_or_insert_with(|| row.line());
                }
                None if self.rows.len() == MOST_ROWS => {
                    return Err(row.error(format!("the table has over {MOST_ROWS} rows")));
                }
                None => {
                    width = row.cells.len();
                    self.rows.push(numbers.map(Option::unwrap_or_default));
                    self.starts.push(row.start);
                }
                _ if row.is_comment() => {}
                Some(column) if values(&row) > 0 && row.cells.len() > 1 => {
                    return Err(row.error_in(columns[column], "expected a number"));
                }
                // Words end the table, as the next section of an instrument's file does.
                _ if !self.rows.is_empty() => {
                    end = Some(row.error("the table breaks off here, and goes on below"))
                }
                _ if spare == SPARE_ROWS => return Err(row.error("expected a row of numbers")),
                _ => spare += 1,
            }
        }
        self.remarks.extend(first_unfinished.map(|line| {
            Diagnostic::warning(format!("{line}: this row is not finished, and is left out"))
                .note(format!("that leaves out {} in all", counted(unfinished, "row")))
        }));
        rows.finish()
    }
}

fn splits(sheets: &[Sheet]) -> impl Iterator<Item = (&Arc<Source>, u8)> {
    sheets.iter().flat_map(|sheet| SEPARATORS.map(|separator| (&sheet.source, separator)))
}

fn rows_from(source: &Arc<Source>, start: usize, separator: u8) -> Rows<'_> {
    Rows::new(source, start..source.text.len(), separator)
}

fn values(row: &Row) -> usize {
    row.cells.iter().filter(|cell| is_value(cell)).count()
}

/// `None` if the row can be no header.
fn labels(row: &Row, separator: u8) -> Option<Vec<Label>> {
    let first = row.cells.iter().find(|cell| !cell.is_empty())?;
    if first.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    // ZView puts spaces between its headings, and commas between its numbers.
    let words = match row.cells[..] {
        [only] => only.split_whitespace().collect(),
        _ if separator == b' ' => row.cells.clone(),
        _ => return Some(row.cells.iter().map(|cell| Label::new(cell)).collect()),
    };
    if words.iter().filter(|word| is_value(word)).count() >= 2 {
        return None;
    }
    let is_mark = |word: &&str| without_comment_mark(word) == Some("");
    let headings = words_with_units(words.into_iter().skip_while(is_mark));
    // A heading may hold spaces itself, so there must be just one for each column.
    let mut below = rows_from(row.source, row.start + row.text.len(), separator);
    let mut widths = (0..=SPARE_ROWS)
        .filter_map(|_| below.next_row().filter(|it| values(it) >= 2).map(|it| it.cells.len()));
    (headings.len() > 1 && widths.next()? == headings.len())
        .then(|| headings.iter().map(|heading| Label::new(heading)).collect())
}

fn usage(source: &Arc<Source>, start: usize, separator: u8) -> Usage {
    let (mut rows, mut usage) = (rows_from(source, start, separator), Usage::default());
    while let Some(row) = rows.next_row() {
        row.cells.iter().for_each(|cell| usage.observe(cell));
    }
    if separator == b';' && !source.text[start..].contains('.') {
        usage.with_decimal_comma()
    } else {
        usage.or_decimal_point()
    }
}
