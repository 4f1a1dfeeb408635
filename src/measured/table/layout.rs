//! Finds the separator, the header and the rows of data.

use std::ops::Range;
use std::sync::Arc;

use super::file::Sheet;
use super::header::{self, Expected, HEAD_ROWS, Header, Line};
use super::number::Usage;
use super::rows::{Rows, SEPARATORS, is_value};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};
use crate::measured::heading::Heading;
use crate::measured::makers::{MAKERS, Maker};

/// The data must start within this many bytes.
const HEAD_BYTES: usize = 1 << 20;
const MOST_LINE_BYTES: usize = 50_000;

#[derive(Clone)]
pub struct Layout {
    pub source: Arc<Source>,
    pub separator: u8,
    pub headings: Vec<Heading>,
    pub maker: Option<&'static Maker>,
    /// The offset of the header, or `None` if the columns are named by position.
    pub header: Option<usize>,
    /// Where the rows of data are.
    pub data: Range<usize>,
    /// The empty cells that start each record, where rows for cycles and steps stand among them.
    pub indent: usize,
    /// The most cells that a row may have.
    pub width: usize,
    /// In the first rows.
    pub usage: Usage,
    pub warnings: Diagnostics,
}

impl Layout {
    pub fn find(sheet: &Sheet, expected: Expected) -> Result<Self, Diagnostic> {
        let (source, mut warnings) = (&sheet.source, Diagnostics::default());
        let start = past_settings(source, &mut warnings);
        check_lines(source, start)?;
        let (separator, lines, found) = split(source, start, expected);
        let maker = found.as_ref().and_then(|header| header.maker);
        let indent = found.as_ref().map_or(0, |header| indent(header, &lines));
        let is_cut = lines.len() == HEAD_ROWS || source.text.len() > start + HEAD_BYTES;
        let no_data = || no_data(source, is_cut);
        let (headings, header, first) = match found {
            Some(Header { index, mut headings, .. }) => {
                let has_units = match lines.get(index + 1) {
                    Some(below) => header::add_units(source, below, &mut headings)?,
                    None => false,
                };
                (headings, Some(lines[index].start), index + 1 + usize::from(has_units))
            }
            None => {
                let first = lines.iter().position(Line::is_data).ok_or_else(no_data)?;
                let (above, row) = (&lines[..first], &lines[first]);
                let headings = match expected.named.names_any_column() {
                    true => header::numbered(above, row),
                    false => header::positional(source, above, row, expected.by_position)?,
                };
                (headings, None, first)
            }
        };
        let is_record = |line: &&Line| !line.is_comment && is_record(&line.cells, indent, maker);
        let rows = || lines[first..].iter().filter(is_record);
        let mut usage = Usage::default();
        rows().flat_map(|line| &line.cells).for_each(|cell| usage.observe(cell));
        let row = rows().next().ok_or_else(no_data)?;
        // Some cyclers leave their last columns unnamed. Between commas those could be decimals.
        let may_be_wider = maker.is_some() && !b", ".contains(&separator);
        let width = match sheet.name {
            // Nothing shifts the cells of a workbook, so what stands beside a table is only a note.
            Some(_) if separator == b'\t' && header.is_some() => usize::MAX,
            _ => headings.len().max(if may_be_wider { row.cells.len() } else { 0 }),
        };
        let end = match maker {
            Some(_) => before_unfinished_row(source, row.start, separator, &mut warnings),
            None => source.text.len(),
        };
        let (source, data) = (Arc::clone(source), row.start..end);
        Ok(Self {
            source,
            separator,
            headings,
            maker,
            header,
            data,
            indent,
            width,
            usage,
            warnings,
        })
    }

    /// The same layout for a sheet that starts with a row like the last of this one.
    pub fn continued(&self, source: &Arc<Source>) -> Option<Self> {
        let kinds = |source, part| {
            let mut rows = Rows::new(source, part, self.separator);
            Some(rows.next_row()?.cells.iter().map(|cell| is_value(cell)).collect::<Vec<_>>())
        };
        let data = 0..source.text.len();
        (kinds(source, data.clone())? == kinds(&self.source, self.last_row()..self.data.end)?).then(
            || {
                let (source, warnings) = (Arc::clone(source), Diagnostics::default());
                Self { source, header: None, data, warnings, ..self.clone() }
            },
        )
    }

    /// Where it starts.
    pub fn last_row(&self) -> usize {
        self.source.text[..self.data.end].trim_end().rfind('\n').map_or(0, |at| at + 1)
    }
}

/// Whether a row is not one for a cycle or a step.
pub fn is_record(cells: &[impl AsRef<str>], indent: usize, maker: Option<&Maker>) -> bool {
    let is_banner = maker.is_some_and(|maker| maker.has_banners)
        && matches!(cells, [only] if !is_value(only.as_ref()));
    !is_banner && cells.iter().take(indent).all(|cell| cell.as_ref().is_empty())
}

/// `is_cut` says that only the start of the file was looked at.
fn no_data(source: &Source, is_cut: bool) -> Diagnostic {
    let why = match source.text.trim() {
        "" => "is empty".into(),
        _ if is_cut => format!(
            "has no rows of numbers within the limit of {HEAD_ROWS} rows and 1 MB from its start"
        ),
        _ => "has no rows of numbers".into(),
    };
    Diagnostic::error(format!("`{}` {why}", source.name))
        .help("each row needs a time and a value, such as `10,1.5`")
}

/// A test that was started again has its settings and its header again.
fn past_settings(source: &Arc<Source>, warnings: &mut Diagnostics) -> usize {
    let (text, marks) = (&source.text, MAKERS.iter().filter_map(|maker| maker.data_mark));
    let places = marks.flat_map(|mark| text.match_indices(mark).map(|(at, _)| at));
    let starts_line = |&at: &usize| text[..at].trim_end_matches('"').ends_with('\n');
    let Some((earlier, last)) = places.filter(starts_line).enumerate().last() else { return 0 };
    if earlier > 0 {
        let line = Span::new(source, last..last);
        let message =
            format!("{line}: the test starts again, and only the rows from here are read");
        warnings.push(Diagnostic::warning(message));
    }
    text[..last].trim_end_matches('"').len()
}

fn check_lines(source: &Source, start: usize) -> Result<(), Diagnostic> {
    let (above, text) = source.text.split_at(start);
    let Some(index) = text.lines().position(|line| line.len() > MOST_LINE_BYTES) else {
        return Ok(());
    };
    let place = format!("{}:{}", source.name, above.lines().count() + index + 1);
    Err(Diagnostic::error(format!(
        "{place}: the line is over the limit of {MOST_LINE_BYTES} bytes"
    )))
}

/// The right separator leaves the most text in cells that are values, from the header down.
fn split(
    source: &Arc<Source>,
    start: usize,
    expected: Expected,
) -> (u8, Vec<Line>, Option<Header>) {
    let part = start..source.text.floor_char_boundary(start + HEAD_BYTES);
    let splits = SEPARATORS.map(|separator| {
        let lines = header::head(source, part.clone(), separator);
        let header = header::find(&lines, separator, expected.named);
        (separator, lines, header)
    });
    let headers = splits.iter().filter_map(|(_, lines, header)| {
        let below = &lines[header.as_ref()?.index..];
        below.iter().any(Line::is_data).then_some(below[0].start)
    });
    let top = headers.max().unwrap_or(start);
    // Spaces would cut a cell such as `0 s` in two, and so shift the columns.
    let is_delimited = splits.iter().any(|(separator, lines, header)| {
        *separator != b' ' && header.as_ref().is_some_and(|header| parts_both(header, lines))
    });
    let splits = splits.into_iter().filter(|(separator, ..)| *separator != b' ' || !is_delimited);
    let best = splits.rev().max_by_key(|(_, lines, header)| {
        let is_split =
            |line: &&Line| is_value(&line.cells[0]) || !line.cells[0].contains([',', ';']);
        let rows = lines.iter().filter(|line| line.start >= top && line.is_data()).filter(is_split);
        let values = rows.flat_map(|line| &line.cells).filter(|cell| is_value(cell));
        let covered: usize = values.map(String::len).sum();
        (header.as_ref().is_some_and(|it| it.maker.is_some()), covered, header.is_some())
    });
    best.expect("there are separators")
}

/// Whether the separator of these lines parts both the header and its data into their columns.
fn parts_both(header: &Header, lines: &[Line]) -> bool {
    let (below, width) = (&lines[header.index..], header.headings.len());
    let is_parted = |row: &Line| {
        let mut words = row.cells.iter().flat_map(|cell| cell.split_whitespace());
        row.cells.len() == width || (row.cells.len() < width && !words.all(is_value))
    };
    below[0].cells.len() == width && below.iter().find(|line| line.is_data()).is_some_and(is_parted)
}

/// In nested rows, the header of the records and the records are set in further than the others.
fn indent(header: &Header, lines: &[Line]) -> usize {
    let of = |line: &Line| line.cells.iter().take_while(|cell| cell.is_empty()).count();
    let (own, below) = (of(&lines[header.index]), &lines[header.index..]);
    let outer = lines[..header.index].last().filter(|line| !line.is_data() && !line.is_comment);
    let is_nested = outer.is_some_and(|line| of(line) < own && line.cells.len() > own);
    if is_nested && below.iter().any(|line| line.is_data() && of(line) == own) { own } else { 0 }
}

/// A file that was copied while the test ran may end in the middle of a row.
fn before_unfinished_row(
    source: &Arc<Source>,
    first_row: usize,
    separator: u8,
    warnings: &mut Diagnostics,
) -> usize {
    let (text, count) = (&source.text, |line: &str| line.matches(char::from(separator)).count());
    let Some((above, last)) = text[first_row..].rsplit_once('\n') else { return text.len() };
    let before = above.rsplit('\n').next().unwrap_or_default();
    let is_short = count(last) < count(before.trim_end_matches(char::from(separator)));
    if separator == b' ' || last.trim().is_empty() || !is_short {
        return text.len();
    }
    let end = text.len() - last.len();
    let line = Span::new(source, end..end);
    warnings.push(Diagnostic::warning(format!("{line}: the last row is cut short, and left out")));
    end
}
