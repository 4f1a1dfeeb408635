//! A table whose headings are the user's own names, such as parameters, and whose cells may have units.

use std::path::Path;
use std::sync::Arc;

use super::spelling::read_unit;
use super::table::number::{self, Usage};
use super::table::{Rows, SEPARATORS, open};
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::language::{Library, Unit, parse_quantity, parse_unit};

const MOST_BYTES: u64 = 32 << 20;
const MOST_CELLS: usize = 1_000_000;
/// The header is looked for in this many rows.
const HEAD_ROWS: usize = 100;

pub struct NamedColumn {
    pub name: Span,
    /// That of its heading.
    pub unit: Option<Unit>,
    /// Each with its own unit, if it has one, and its place.
    pub cells: Vec<(f64, Option<Unit>, Span)>,
}

/// There is at least one row. Of a workbook it reads the first sheet that has such a table.
pub fn read_named_columns(path: &Path) -> Result<Vec<NamedColumn>, Diagnostic> {
    columns_of(&sources(path)?, Gaps::Refused).map(|(columns, _)| columns)
}

/// The same, where a cell may be empty, and then is NaN. The library may have the file's text, and
/// keeps it.
pub fn read_columns_with_gaps(
    path: &Path,
    library: &mut Library,
) -> Result<Vec<NamedColumn>, Diagnostic> {
    let sheets = library.given(path).map_or_else(|| sources(path), |text| Ok(vec![text]))?;
    let (columns, sheet) = columns_of(&sheets, Gaps::Allowed)?;
    library.from_disk.push(Source::new(path.display().to_string(), sheet.text.clone()));
    Ok(columns)
}

#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Refused,
    Allowed,
}

fn sources(path: &Path) -> Result<Vec<Arc<Source>>, Diagnostic> {
    Ok(open(path, MOST_BYTES)?.into_iter().map(|sheet| sheet.source).collect())
}

/// With the sheet that they are on.
fn columns_of(
    sheets: &[Arc<Source>],
    gaps: Gaps,
) -> Result<(Vec<NamedColumn>, &Arc<Source>), Diagnostic> {
    let found = sheets.iter().find_map(|sheet| Some((sheet, header(sheet)?)));
    let (source, (separator, skipped)) = found.unwrap_or_else(|| {
        let first_line = sheets[0].text.lines().next().unwrap_or_default();
        let separator = b";\t".iter().find(|&&mark| first_line.contains(char::from(mark)));
        (&sheets[0], (separator.copied().unwrap_or(b','), 0))
    });
    let mut rows = rows(source, separator, usize::MAX)?;
    let mut rows = rows.drain(..).skip(skipped).peekable();
    let headings = rows.next().unwrap_or_default();
    let units =
        rows.next_if(|row| row.len() <= headings.len() && is_units(row)).unwrap_or_default();
    let rows: Vec<_> = rows.collect();
    if let Some(row) = rows.iter().find(|row| {
        row.len() > headings.len() || row.len() < headings.len() && gaps == Gaps::Refused
    }) {
        let message = format!("this row has {} cells, not {}", row.len(), headings.len());
        let help = format!("{:?} separates the cells", char::from(separator));
        return Err(Diagnostic::error(message).at(&row[0].to(&row[row.len() - 1]), "").help(help));
    } else if rows.is_empty() {
        return Err(Diagnostic::error(format!("`{}` has no rows", source.name)).help(
            "write a header of names, such as `L_n [um],t_plus`, and a row of values for each",
        ));
    }
    let cells = || rows.iter().flatten().map(Span::text);
    let mut usage = Usage::default();
    cells().for_each(|cell| usage.observe(cell));
    // Between semicolons a comma is decimal, unless some number has a point.
    if separator == b';' && !cells().any(|cell| cell.contains('.')) {
        usage = usage.with_decimal_comma();
    }
    // pandas writes its index first, under no name.
    let named = headings.iter().enumerate().skip_while(|(_, heading)| heading.text().is_empty());
    let columns = named.map(|(column, heading)| {
        let (name, unit) = split_heading(heading);
        let below = units.get(column).map(|unit| split_heading(unit).1.unwrap_or(unit.clone()));
        let unit = unit.or(below).filter(|unit| !["", "-"].contains(&unit.text()));
        let cells = rows.iter().map(|row| match row.get(column) {
            Some(cell) if gaps == Gaps::Refused || !cell.text().is_empty() => {
                quantity(cell, usage.or_decimal_point())
            }
            _ => Ok((f64::NAN, None, row[0].to(&row[row.len() - 1]))),
        });
        Ok(NamedColumn {
            name,
            unit: unit.as_ref().map(unit_of).transpose()?,
            cells: cells.collect::<Result<_, _>>()?,
        })
    });
    Ok((columns.collect::<Result<_, Diagnostic>>()?, source))
}

/// The cells of at most `most` rows, less the comments.
fn rows(source: &Arc<Source>, separator: u8, most: usize) -> Result<Vec<Vec<Span>>, Diagnostic> {
    let (mut reader, mut rows, mut count) =
        (Rows::new(source, 0..source.text.len(), separator), Vec::new(), 0);
    while rows.len() < most
        && let Some(row) = reader.next_row()
    {
        if row.is_comment() || row.text.trim_start_matches('"').starts_with("sep=") {
            continue;
        }
        count += if rows.is_empty() { 0 } else { row.cells.len() };
        if count > MOST_CELLS {
            return Err(Diagnostic::error(format!(
                "`{}` has over {MOST_CELLS} values",
                source.name
            )));
        }
        rows.push(row.places().collect());
    }
    reader.finish().map(|()| rows)
}

/// The separator, and how many rows stand above the first that has only names and is above numbers.
fn header(source: &Arc<Source>) -> Option<(u8, usize)> {
    let is_name = |cell: &Span| {
        let name = split_heading(cell).0;
        let is_spelt = name.text().chars().all(|c| c.is_alphanumeric() || "_.*".contains(c));
        // A unit with no name before it shows that this separator has cut a heading in two.
        !is_number(cell) && is_spelt && name.text().is_empty() == cell.text().is_empty()
    };
    let headers = SEPARATORS.into_iter().filter_map(|separator| {
        let rows = rows(source, separator, HEAD_ROWS).ok()?;
        let is_header = |&place: &usize| {
            let (row, below) = (&rows[place], &rows[place + 1..]);
            let first = below.iter().take(2).find(|other| !is_units(other));
            let is_like =
                |first: &Vec<Span>| first.len() == row.len() || (place == 0 && row.len() > 1);
            row.iter().all(is_name)
                && first.is_some_and(|it| it.iter().any(is_number) && is_like(it))
        };
        let place = (0..rows.len()).find(is_header)?;
        Some((rows[place].len(), separator, place))
    });
    // A single column is one whatever the separator, and has only decimals to fear from a comma.
    let (width, separator, place) = headers.rev().max_by_key(|&(width, ..)| width)?;
    Some((if width == 1 { b';' } else { separator }, place))
}

fn is_number(cell: &Span) -> bool {
    let digits = cell.text().trim_start_matches(['-', '−', '+', '.']);
    let is_reciprocal =
        digits.strip_prefix("1/").is_some_and(|unit| !unit.starts_with(char::is_numeric));
    digits.starts_with(|c: char| c.is_ascii_digit()) && !is_reciprocal
}

fn is_units(row: &[Span]) -> bool {
    let is_unit = |cell: &Span| {
        let unit = split_heading(cell).1.unwrap_or(cell.clone());
        ["", "-"].contains(&unit.text()) || (!is_number(cell) && parse_unit(&unit).is_ok())
    };
    // A row of dashes could be values that are missing.
    row.iter().all(is_unit) && row.iter().any(|cell| cell.text().contains(char::is_alphabetic))
}

/// The name and the unit in `L_n [um]` or `L_n (um)`.
fn split_heading(heading: &Span) -> (Span, Option<Span>) {
    let (text, start) = (heading.text(), heading.range.start);
    let part = |from: usize, to: usize| {
        let lead = text[from..to].len() - text[from..to].trim_start().len();
        let from = start + from + lead;
        Span::new(&heading.source, from..from + text[from - start..to].trim_end().len())
    };
    match text.find(['[', '(']).filter(|_| text.ends_with([']', ')'])) {
        Some(open) => (part(0, open), Some(part(open + 1, text.len() - 1))),
        None => (heading.clone(), None),
    }
}

/// These are a model's quantities, so the language's `m` and `C` come before people's.
fn unit_of(written: &Span) -> Result<Unit, Diagnostic> {
    parse_unit(written).or_else(|error| read_unit(written.text(), None).ok_or(error))
}

fn quantity(cell: &Span, usage: Usage) -> Result<(f64, Option<Unit>, Span), Diagnostic> {
    let text = cell.text();
    let plain = |digits: &str| {
        let value = usage.settle(number::parse(digits)?);
        Some(value.ok_or_else(|| {
            let why = "could have decimals or thousands, and no other cell shows which";
            Diagnostic::error(format!("`{digits}` {why}")).at(cell, "")
        }))
    };
    if let Some(value) = plain(text) {
        return Ok((value?, None, cell.clone()));
    }
    let (value, unit) = parse_quantity(cell).or_else(|error| {
        // The language has no decimal comma.
        let digits =
            text.split(|c: char| c == ' ' || c == '%' || c.is_alphabetic() && c != 'e').next();
        let digits = digits.unwrap_or_default();
        let unit = Span::new(&cell.source, cell.range.start + digits.len()..cell.range.end);
        match (plain(digits), parse_unit(&unit)) {
            (Some(value), Ok(unit)) => Ok((value?, Some(unit))),
            _ => Err(error),
        }
    })?;
    Ok((value, unit, cell.clone()))
}
