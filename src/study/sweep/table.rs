//! A CSV file that gives the values of one run in each row.

use std::path::Path;

use super::Variation;
use crate::diagnostic::{Choice, Diagnostic, Source, Span};
use crate::language::{parse_quantity, read_text};
use crate::study::vary::{quantities, split};

const MOST_BYTES: u64 = 32 << 20;
const MOST_CELLS: usize = 1_000_000;

/// Its header has names, each with or without a `[unit]`.
pub fn read_table(path: &Path) -> Result<Vec<Variation>, Diagnostic> {
    let file = Span::whole(&read_text(path, MOST_BYTES)?);
    let header = lines(&file).next();
    let is_in_header = |mark: &char| header.as_ref().is_some_and(|it| it.text().contains(*mark));
    let separator = [';', '\t'].into_iter().find(is_in_header).unwrap_or(',');
    let file = if separator == ';' { with_decimal_points(file) } else { file };

    let (mut rows, name) = (lines(&file), &file.source.name);
    let cells = |line: &Span| -> Vec<_> {
        split(line, separator).take(MOST_CELLS).map(without_quotes).collect()
    };
    let headings = rows.next().as_ref().map(cells).unwrap_or_default();
    let mut columns = vec![Vec::new(); headings.len()];
    for (count, row) in (1..).zip(rows) {
        if count * headings.len() > MOST_CELLS {
            return Err(Diagnostic::error(format!("`{name}` has over {MOST_CELLS} values")));
        }
        let cells = cells(&row);
        if cells.len() != headings.len() {
            let message = format!("this row has {} cells, not {}", cells.len(), headings.len());
            let help = format!("{separator:?} separates the cells");
            return Err(Diagnostic::error(message).at(&row, "").help(help));
        }
        columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
    }
    if columns.first().is_none_or(Vec::is_empty) {
        return Err(Diagnostic::error(format!("`{name}` has no rows"))
            .help("write a header of names, such as `L_n [um],t_plus`, and a row for each run"));
    }
    // pandas writes its index first, under no name.
    let index = usize::from(headings.len() > 1 && headings[0].text().is_empty());
    headings
        .iter()
        .zip(&columns)
        .skip(index)
        .map(|(heading, cells)| column(heading, cells))
        .collect()
}

/// All but comments and blank rows, less the empty cells that a spreadsheet leaves at their ends.
fn lines(file: &Span) -> impl Iterator<Item = Span> {
    split(file, '\n').filter_map(|line| {
        let kept = line.text().trim_end_matches([',', ';', ' ']).len();
        let range = line.range.start..line.range.start + kept;
        let is_excels = line.text().trim_start_matches('"').starts_with("sep=");
        (kept > 0 && !is_excels && !is_comment(line.text())).then(|| Span::new(&line.source, range))
    })
}

/// A spreadsheet's error, such as `#N/A` or `#DIV/0!`, is a cell that must be refused.
fn is_comment(line: &str) -> bool {
    matches!(line.as_bytes(), [b'#', rest @ ..] if !matches!(rest, [b'A'..=b'Z', b'A'..=b'Z' | b'/', ..]))
}

/// Between semicolons a comma is decimal, unless some number has a point.
fn with_decimal_points(file: Span) -> Span {
    if lines(&file).skip(1).any(|row| row.text().contains('.')) {
        return file;
    }
    Span::whole(&Source::new(&file.source.name, file.text().replace(',', ".")))
}

fn without_quotes(cell: Span) -> Span {
    match cell.text().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(_) => Span::new(&cell.source, cell.range.start + 1..cell.range.end - 1),
        None => cell,
    }
}

fn column(heading: &Span, cells: &[Span]) -> Result<Variation, Diagnostic> {
    let (name, unit) = match &split(heading, '[').take(3).collect::<Vec<_>>()[..] {
        [name, unit] if unit.text().ends_with(']') => {
            // Headings write a product of units with a point.
            let one = format!("1 {}", unit.text().trim_end_matches(']').replace('.', "*"));
            let read = parse_quantity(&Span::of(Choice::Vary, &one));
            let (_, unit) =
                read.map_err(|error| Diagnostic::error(error.message()).at(unit, ""))?;
            (name.clone(), unit)
        }
        _ => (heading.clone(), None),
    };
    let mut values = quantities(&name, cells)?;
    values.iter_mut().filter(|one| one.unit.is_none()).for_each(|one| one.unit = unit.clone());
    Ok(Variation::List(values))
}
