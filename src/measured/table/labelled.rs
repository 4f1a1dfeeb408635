//! Finds a few columns of numbers by their headings, wherever in a file the table stands.

use std::path::Path;
use std::sync::Arc;

use super::number::{self, Usage};
use super::rows::is_value;
use super::{Row, Rows, SEPARATORS, open};
use crate::diagnostic::{Diagnostic, Source};

const MOST_BYTES: u64 = 32 << 20;
const MOST_ROWS: usize = 1_000_000;
/// The header is looked for in this many rows.
const HEAD_ROWS: usize = 20_000;
/// Units, and remarks such as `End Comments`, may follow it in this many.
const SPARE_ROWS: usize = 3;

/// Row by row.
type Numbers<const N: usize> = Vec<[f64; N]>;

/// A heading in small letters, with no spaces or brackets in its name.
pub struct Label {
    pub name: String,
    /// As it was written, or else empty.
    pub unit: String,
}

impl Label {
    pub fn new(heading: &str) -> Self {
        let heading =
            heading.trim_start_matches(['#', '%', ' ']).replace("(Z)", "Z").replace("(z)", "z");
        let (name, unit) = heading.split_once(['/', '(', '[']).unwrap_or((&heading, ""));
        let name = name
            .to_lowercase()
            .replace('−', "-")
            .replace(['"', '″'], "''")
            .replace(['′', '’'], "'");
        Self {
            name: name.replace([' ', '_', '.'], ""),
            unit: unit.trim_matches([' ', ')', ']']).into(),
        }
    }
}

/// What `recognise` makes of the first row that it knows as a header, and the numbers in the columns
/// that it names. `None` if it knows no row.
pub fn read<T, const N: usize>(
    path: &Path,
    recognise: impl Fn(&[Label]) -> Option<(T, [usize; N])>,
) -> Result<Option<(T, Numbers<N>)>, Diagnostic> {
    // Why a file cannot be opened is for the reader of cyclers' files to say.
    for sheet in open(path, MOST_BYTES).unwrap_or_default() {
        for separator in SEPARATORS {
            let mut rows = Rows::new(&sheet.source, 0..sheet.source.text.len(), separator);
            for _ in 0..HEAD_ROWS {
                let Some(row) = rows.next_row() else { break };
                if row.cells.iter().all(|cell| is_value(cell)) {
                    continue;
                }
                let labels: Vec<_> = row.cells.iter().map(|cell| Label::new(cell)).collect();
                if let Some((meaning, columns)) = recognise(&labels) {
                    let start = row.start + row.text.len();
                    return Ok(Some((meaning, numbers(&sheet.source, start, separator, columns)?)));
                }
            }
        }
    }
    Ok(None)
}

fn numbers<const N: usize>(
    source: &Arc<Source>,
    start: usize,
    separator: u8,
    columns: [usize; N],
) -> Result<Numbers<N>, Diagnostic> {
    let all = || Rows::new(source, start..source.text.len(), separator);
    let (mut rows, mut usage) = (all(), Usage::default());
    while let Some(row) = rows.next_row() {
        row.cells.iter().for_each(|cell| usage.observe(cell));
    }
    let usage = if separator == b';' && !source.text[start..].contains('.') {
        usage.with_decimal_comma()
    } else {
        usage.or_decimal_point()
    };
    let value = |row: &Row, column| number::parse(row.cell(column)).and_then(|it| usage.settle(it));
    let (mut rows, mut found, mut spare) = (all(), Vec::new(), 0);
    let (mut width, mut end) = (0, None::<Diagnostic>);
    while let Some(row) = rows.next_row() {
        let values = columns.map(|column| value(&row, column));
        let gap = values.iter().position(Option::is_none);
        if let Some(error) = end.take_if(|_| gap.is_none() && row.cells.len() == width) {
            return Err(error.help("give each table a file of its own, or take this line out"));
        }
        match gap {
            _ if end.is_some() => {}
            None if found.len() == MOST_ROWS => {
                return Err(row.error(format!("the table has over {MOST_ROWS} rows")));
            }
            None => {
                width = row.cells.len();
                found.push(values.map(Option::unwrap_or_default));
            }
            _ if row.is_comment() => {}
            Some(column) if row.cells.iter().any(|cell| is_value(cell)) && row.cells.len() > 1 => {
                return Err(row.error_in(columns[column], "expected a number"));
            }
            // Words end the table, as the next section of an instrument's file does.
            _ if !found.is_empty() => {
                end = Some(row.error("the table breaks off here, and goes on below"))
            }
            _ if spare == SPARE_ROWS => break,
            _ => spare += 1,
        }
    }
    rows.finish().map(|()| found)
}
