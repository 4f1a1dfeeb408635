//! Opens a file as delimited text: itself, or each sheet of it if it is a workbook.

use std::path::Path;
use std::sync::Arc;

use super::workbook;
use crate::diagnostic::{Diagnostic, Source};
use crate::language::{Export, read_export};

pub struct Sheet {
    /// Only in a workbook.
    pub name: Option<String>,
    pub source: Arc<Source>,
}

/// There is at least one sheet. The limit holds for the file, and for the text of all its sheets.
pub fn open(path: &Path, limit_bytes: u64) -> Result<Vec<Sheet>, Diagnostic> {
    let file = path.display().to_string();
    match read_export(path, limit_bytes)? {
        Export::Text(text) => {
            Ok(vec![Sheet { name: None, source: Source::new(file, unwrapped(text)) }])
        }
        Export::Zip(bytes) => {
            let sheets = workbook::sheets(&bytes, limit_bytes as usize).map_err(|why| {
                Diagnostic::error(format!("cannot read `{file}`: {why}"))
                    .help("save the sheet that is needed as CSV")
            })?;
            let sheets = sheets.into_iter().map(|(name, text)| Sheet {
                source: Source::new(format!("{file}[{name}]"), text),
                name: Some(name),
            });
            Ok(sheets.collect())
        }
    }
}

/// A spreadsheet that took each line for one cell saves it between quotes.
fn unwrapped(text: String) -> String {
    let last = text.lines().rfind(|line| !line.trim().is_empty()).and_then(only_cell);
    let is_row = |cell: &str| cell.contains(['\t', ';']) || cell.matches(',').count() >= 2;
    // Two columns between commas look like a single one with decimal commas, but for a header.
    let has_header = |line: &str| {
        only_cell(line).is_some_and(|it| it.contains(',') && it.starts_with(char::is_alphabetic))
    };
    if !last.is_some_and(|cell| is_row(cell) || text.lines().take(100).any(has_header)) {
        return text;
    }
    let lines = text.lines().map(|line| match only_cell(line) {
        Some(cell) => cell.replace("\"\"", "\"") + "\n",
        None => format!("{line}\n"),
    });
    lines.collect()
}

fn only_cell(line: &str) -> Option<&str> {
    let cell = line.trim_end_matches([',', ';', '\t', ' ']).strip_prefix('"')?.strip_suffix('"')?;
    cell.split("\"\"").all(|part| !part.contains('"')).then_some(cell)
}
