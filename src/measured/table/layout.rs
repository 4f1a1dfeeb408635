//! Finds the separator, the header and the first row of data.

use std::sync::Arc;

use super::heading::Heading;
use super::number::Usage;
use super::rows::{Rows, SEPARATORS, is_value, without_comment_mark};
use super::{HEADER_HELP, error_at};
use crate::diagnostic::{Diagnostic, Source, list};
use crate::language::Unit;
use crate::measured::quantity::Quantity;
use crate::measured::spelling::usual_unit;

/// The data must start within this many rows, and this many bytes.
const HEAD_ROWS: usize = 1000;
const HEAD_BYTES: usize = 1 << 20;

const MEASURED: [Quantity; 4] =
    [Quantity::Current, Quantity::Power, Quantity::Voltage, Quantity::Temperature];

pub struct Layout {
    pub separator: u8,
    pub headings: Vec<Heading>,
    /// The offset of the header, or `None` if the columns are named by position.
    pub header: Option<usize>,
    /// The offset of the first row of data.
    pub data: usize,
    /// In the first rows.
    pub usage: Usage,
}

/// One of the first rows.
struct Line {
    start: usize,
    text: String,
    cells: Vec<String>,
    is_comment: bool,
    values: usize,
}

impl Line {
    fn is_data(&self) -> bool {
        !self.is_comment && self.values >= 2
    }
}

/// `by_position` lists what the columns are, for each count that may come without a header.
pub fn find(source: &Arc<Source>, by_position: &[&[Quantity]]) -> Result<Layout, Diagnostic> {
    let text = &source.text[..source.text.floor_char_boundary(HEAD_BYTES)];
    let heads = SEPARATORS.map(|separator| (separator, head(text, separator)));
    // The right separator leaves the most text in cells that are values.
    let best = heads.iter().rev().max_by_key(|(_, lines)| {
        let is_split =
            |line: &&Line| is_value(&line.cells[0]) || !line.cells[0].contains([',', ';']);
        let cells = lines
            .iter()
            .filter(|line| line.is_data())
            .filter(is_split)
            .flat_map(|line| &line.cells);
        let covered: usize = cells.filter(|cell| is_value(cell)).map(String::len).sum();
        (covered, lines.iter().any(|line| names_columns(&headings(&line.cells))))
    });
    let (separator, lines) = best.unwrap_or(&heads[0]);
    let (headings, header, first) = match header(lines, *separator) {
        Some((index, mut headings)) => {
            let has_units = match lines.get(index + 1) {
                Some(below) => add_units(source, below, &mut headings)?,
                None => false,
            };
            (headings, Some(lines[index].start), index + 1 + usize::from(has_units))
        }
        None => {
            let first = lines.iter().position(Line::is_data).ok_or_else(|| no_data(source))?;
            (positional(source, &lines[..first], &lines[first], by_position)?, None, first)
        }
    };
    let mut usage = Usage::default();
    let rows = || lines[first..].iter().filter(|line| !line.is_comment);
    rows().flat_map(|line| &line.cells).for_each(|cell| usage.observe(cell));
    let data = rows().next().ok_or_else(|| no_data(source))?.start;
    Ok(Layout { separator: *separator, headings, header, data, usage })
}

fn no_data(source: &Source) -> Diagnostic {
    let why = if source.text.trim().is_empty() { "is empty" } else { "has no rows of numbers" };
    Diagnostic::error(format!("`{}` {why}", source.name))
        .help("each row needs a time and a value, such as `10,1.5`")
}

fn head(text: &str, separator: u8) -> Vec<Line> {
    let mut rows = Rows::new(text, 0, separator);
    let lines = std::iter::from_fn(|| {
        rows.next_row().map(|row| Line {
            start: row.start,
            text: row.text.to_owned(),
            cells: row.cells.iter().map(|&cell| cell.to_owned()).collect(),
            is_comment: row.is_comment(),
            values: row.cells.iter().filter(|cell| is_value(cell)).count(),
        })
    });
    lines.take(HEAD_ROWS).collect()
}

fn headings<S: AsRef<str>>(cells: &[S]) -> Vec<Heading> {
    let texts = cells.iter().map(|cell| cell.as_ref().trim());
    texts.map(|text| Heading::new(without_comment_mark(text).unwrap_or(text))).collect()
}

/// Whether there is a column of time, and another of something measured.
fn names_columns(headings: &[Heading]) -> bool {
    let time = headings.iter().position(|heading| heading.fit(Quantity::Time).is_some());
    let is_measured = |heading: &Heading| MEASURED.iter().any(|&q| heading.fit(q).is_some());
    time.is_some_and(|time| headings.iter().enumerate().any(|(i, h)| i != time && is_measured(h)))
}

/// The last line that names the columns before their data starts.
fn header(lines: &[Line], separator: u8) -> Option<(usize, Vec<Heading>)> {
    let mut found = None;
    for (index, line) in lines.iter().enumerate() {
        if line.is_data() {
            if found.is_some() {
                break;
            }
            continue;
        }
        // A header in a comment counts only directly above the data. Elsewhere it is a remark.
        let after_data = lines[..index].last().is_some_and(Line::is_data);
        let after_header =
            found.as_ref().is_some_and(|&(at, _): &(usize, _)| !lines[at].is_comment);
        if line.is_comment && (after_data || after_header) {
            continue;
        }
        let width = lines[index..].iter().find(|line| line.is_data()).map(|line| line.cells.len());
        let Some(headings) = as_header(line, separator, width) else { continue };
        let names_nothing = headings.iter().all(Heading::is_bare_unit);
        if !(names_nothing && found.is_some()) {
            found = Some((index, headings));
        }
    }
    found
}

/// `width` is the number of cells in the data below.
fn as_header(line: &Line, separator: u8, width: Option<usize>) -> Option<Vec<Heading>> {
    let mut own = headings(&line.cells);
    if line.is_comment && own[0].text.is_empty() && width == Some(own.len() - 1) {
        own.remove(0);
    }
    if separator != b' ' && names_columns(&own) {
        return Some(own);
    }
    // Headings hold spaces themselves, and one in a comment may have a separator of its own.
    // Such a split is trusted only if it gives as many headings as there are columns.
    let text = without_comment_mark(line.text.trim()).unwrap_or(&line.text);
    let split = |mark| text.split(mark).filter(|cell| !cell.trim().is_empty()).collect::<Vec<_>>();
    let splits = [",", ";", "\t", "  "].map(|mark| headings(&split(mark)));
    let mut splits = splits.into_iter().chain([own, headings(&words_with_units(text))]);
    splits.find(|headings| width == Some(headings.len()) && names_columns(headings))
}

/// Splits at spaces, but keeps a unit in brackets with the word before it.
fn words_with_units(text: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match cells.last_mut() {
            Some(name) if word.starts_with(['[', '(']) => *name += &format!(" {word}"),
            _ => cells.push(word.to_owned()),
        }
    }
    cells
}

/// Takes the units from the line below the header, if that is what it holds.
fn add_units(
    source: &Arc<Source>,
    line: &Line,
    headings: &mut [Heading],
) -> Result<bool, Diagnostic> {
    let cells = line.cells.iter().map(|cell| without_comment_mark(cell).unwrap_or(cell));
    let mut units: Vec<_> = cells.map(|cell| cell.trim_matches(['[', ']', '(', ')'])).collect();
    if line.is_comment && units.len() > headings.len() && units[0].is_empty() {
        units.remove(0);
    }
    let known = units.iter().filter(|unit| usual_unit(unit).is_some()).count();
    if line.values > 0 || known == 0 || (line.is_comment && units.len() != headings.len()) {
        return Ok(false);
    }
    for (heading, unit) in headings.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
        let above = heading.unit.get_or_insert_with(|| unit.to_owned());
        if usual_unit(unit).is_some_and(|below| usual_unit(above) != Some(below)) {
            let message = format!("the column `{}` has a second unit, `{unit}`", heading.text);
            return Err(error_at(source, line.start, unit, message).help("keep one of the two"));
        }
    }
    Ok(true)
}

/// Names the columns by position, unless the lines `above` the data suggest that this is wrong.
fn positional(
    source: &Arc<Source>,
    above: &[Line],
    first: &Line,
    by_position: &[&[Quantity]],
) -> Result<Vec<Heading>, Diagnostic> {
    let width = first.cells.len();
    let refuse = |line: &Line, cell: &str, message: String| {
        Err(error_at(source, line.start, cell, message).help(HEADER_HELP))
    };
    if let Some(line) = above.iter().rfind(|line| !line.is_comment)
        && line.values > 0
        && line.cells.len() <= width
    {
        let bad = line.cells.iter().find(|cell| !is_value(cell)).map_or("", String::as_str);
        let error = error_at(source, line.start, bad, "this is not a full row of numbers");
        return Err(error.help("correct it, or start the line with `#` if it is not data"));
    }
    let is_header = |line: &&Line| {
        let names_time = || headings(&line.cells)[0].fit(Quantity::Time).is_some();
        line.cells.len() >= width && (!line.is_comment || names_time())
    };
    let nearest = [above.last(), above.iter().rfind(|line| !line.is_comment)];
    if let Some(line) = nearest.into_iter().flatten().find(is_header) {
        let names = list(line.cells.iter().filter(|cell| !cell.is_empty()).take(12));
        let message = format!("the columns {names} are not known as a time and a measurement");
        return refuse(line, "", message);
    }
    let Some(quantities) = by_position.iter().find(|quantities| quantities.len() == width) else {
        return refuse(first, "", format!("there are {width} columns, and no header to name them"));
    };
    for line in above {
        let words = line.text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        // The unit in `a 30 minute cycle` belongs to its number, not to a column.
        let mut pairs = [""].into_iter().chain(words.clone()).zip(words);
        let found = pairs.find(|&(before, word)| {
            !(is_value(before) && usual_unit(word).is_some()) && contradicts(word, quantities)
        });
        if let Some((_, word)) = found {
            let assumed = list(quantities.iter().map(|quantity| quantity.name()));
            let message = format!(
                "with no header the columns would be {assumed} in SI units, \
                 but this line says `{word}`"
            );
            return refuse(line, word, message);
        }
    }
    Ok(quantities.iter().map(|quantity| Heading::new(quantity.name())).collect())
}

fn contradicts(word: &str, assumed: &[Quantity]) -> bool {
    let is_other = |q: &Quantity| !assumed.contains(q) && word.eq_ignore_ascii_case(q.name());
    let is_other_unit = |unit: Unit| match Quantity::of(&unit) {
        Some(Quantity::Temperature) | None => false,
        Some(Quantity::Power) => true,
        Some(quantity) => assumed.contains(&quantity) && unit.factor != 1.0,
    };
    [Quantity::Power, Quantity::Voltage].iter().any(is_other)
        || ((word.len() > 1 || word == "W" || word == "h")
            && usual_unit(word).is_some_and(is_other_unit))
}
