//! Splits delimited text into rows and cells.

use std::io::{Read, Take};
use std::ops::Range;
use std::sync::Arc;

use csv::{Reader, ReaderBuilder, StringRecord};

use super::{clock, number};
use crate::diagnostic::{Diagnostic, Source, Span};

/// In order of preference. A space stands for any run of spaces and tabs.
pub const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];

/// Quotes let a row go over many lines, and each of its cells takes memory.
const MOST_ROW_BYTES: u64 = 1_000_000;

const COMMENT_MARKS: [&str; 4] = ["#", "%", "//", "```"];

/// The rows in a part of a text, less the blank ones.
pub struct Rows<'a> {
    source: &'a Arc<Source>,
    offset: usize,
    separator: u8,
    reader: Reader<Take<&'a [u8]>>,
    record: StringRecord,
    /// Where the row starts that was over the limit, and so ended the rows.
    overlong: Option<usize>,
}

pub struct Row<'a> {
    pub source: &'a Arc<Source>,
    /// Where `text` starts in the file.
    pub start: usize,
    pub text: &'a str,
    /// Trimmed, and without the empty ones at the end.
    pub cells: Vec<&'a str>,
}

impl<'a> Rows<'a> {
    pub fn new(source: &'a Arc<Source>, part: Range<usize>, separator: u8) -> Self {
        let offset = part.start;
        let reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(source.text.as_bytes()[part].take(0));
        Self { source, offset, separator, reader, record: StringRecord::new(), overlong: None }
    }

    /// Not an `Iterator`, since each row borrows the one buffer.
    pub fn next_row(&mut self) -> Option<Row<'_>> {
        let (start, text) = loop {
            let start = self.position();
            let empty_lines =
                self.source.text.as_bytes()[start..].iter().take_while(|&&it| it == b'\n');
            self.reader.get_mut().set_limit(MOST_ROW_BYTES + empty_lines.count() as u64);
            // Valid UTF-8 in memory, split at ASCII marks with any row length, cannot fail.
            let has_more = self.reader.read_record(&mut self.record).unwrap_or(false);
            self.overlong = (self.reader.get_ref().limit() == 0).then_some(start);
            if !has_more || self.overlong.is_some() {
                return None;
            }
            let raw = self.source.text.get(start..self.position())?.trim_end();
            let text = raw.trim_start_matches('\n');
            if !self.is_blank(text) {
                break (start + raw.len() - text.len(), text);
            }
        };
        let mut cells: Vec<_> = match self.separator {
            b' ' => self.record.iter().flat_map(|cell| cell.split('\t')).map(trim).collect(),
            _ => self.record.iter().map(trim).collect(),
        };
        if self.separator == b' ' {
            cells.retain(|cell| !cell.is_empty());
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Some(Row { source: self.source, start, text, cells })
    }

    /// Says so if the rows ended early.
    pub fn finish(self) -> Result<(), Diagnostic> {
        let Some(start) = self.overlong else { return Ok(()) };
        let message = format!("this row does not end within {MOST_ROW_BYTES} bytes");
        Err(error_at(self.source, start, "", message).help("is a quote never closed?"))
    }

    fn position(&self) -> usize {
        self.offset + self.reader.position().byte() as usize
    }

    /// Bare separators, or a rule under a header.
    fn is_blank(&self, text: &str) -> bool {
        let is_rule = text.chars().all(|c| "-=:+|,; \t".contains(c))
            && (text.contains("---") || text.contains("==="));
        is_rule || self.record.iter().all(|cell| trim(cell).is_empty())
    }
}

impl Row<'_> {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).copied().unwrap_or_default()
    }

    /// Where each cell is. One that its quotes have changed has no place, and gets the whole row's.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        let mut past = 0;
        self.cells.iter().map(move |cell| {
            let found = self.text[past..].find(cell).map(|at| past + at..past + at + cell.len());
            past = found.as_ref().map_or(past, |range| range.end);
            let Range { start, end } = found.unwrap_or(0..self.text.len());
            Span::new(self.source, self.start + start..self.start + end)
        })
    }

    /// `file:line`.
    pub fn line(&self) -> Span {
        Span::new(self.source, self.start..self.start)
    }

    pub fn error(&self, message: impl AsRef<str>) -> Diagnostic {
        error_at(self.source, self.start, "", message)
    }

    pub fn error_in(&self, column: usize, message: impl AsRef<str>) -> Diagnostic {
        match self.places().nth(column).filter(|place| !place.range.is_empty()) {
            Some(place) => error_at(self.source, place.range.start, self.cell(column), message),
            None => self.error(message),
        }
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        // A spreadsheet writes a failed formula as `#N/A` or `#REF!`, and a narrow cell as `###`.
        let is_failure = || {
            let shouts = !first.contains(|c: char| c == ' ' || c.is_lowercase());
            let marked = first.ends_with(['!', '?']) || first == "#N/A" || first == "#NV";
            (shouts && marked) || (first.ends_with("###") && is_value(self.cell(1)))
        };
        without_comment_mark(first).is_some() && !is_failure()
    }

    /// Whether a quote that was never closed has drawn later rows into one of this row's cells.
    pub fn swallows_rows(&self, separator: u8) -> bool {
        let is_data = |line: &str| {
            line.split(char::from(separator)).filter(|cell| is_value(trim(cell))).count() >= 2
        };
        self.text.contains('\n') && self.cells.iter().any(|cell| cell.lines().skip(1).any(is_data))
    }
}

/// An error that names the line at `start`. It marks the text `marked` there, or else the line.
pub fn error_at(
    source: &Arc<Source>,
    start: usize,
    marked: &str,
    message: impl AsRef<str>,
) -> Diagnostic {
    let line = source.text[start..].lines().next().unwrap_or_default();
    let range = match line.find(marked) {
        Some(at) if !marked.is_empty() => start + at..start + at + marked.len(),
        _ => start..start + line.len(),
    };
    let span = Span::new(source, range);
    let error = Diagnostic::error(format!("{span}: {}", message.as_ref()));
    // A span keeps its whole file in memory, and a protocol may name many that are faulty.
    if source.text.len() <= 4_000_000 { error.at(&span, "") } else { error }
}

pub fn without_comment_mark(text: &str) -> Option<&str> {
    let rest = COMMENT_MARKS.iter().find_map(|mark| text.strip_prefix(mark))?;
    Some(rest.trim_start_matches(['#', ' ']))
}

pub fn is_value(cell: &str) -> bool {
    number::parse(cell).is_some() || clock::parse(cell).is_some()
}

/// The CSV reader keeps the quotes of a cell that has a space before it, or the `=` that keeps a
/// spreadsheet from changing it.
fn trim(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell.strip_prefix('"').or_else(|| cell.strip_prefix("=\""));
    quoted.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}
