//! Finds the line that names the columns among the first lines of a file, or names them by position.

use std::ops::Range;
use std::sync::Arc;

use super::rows::{Rows, error_at, is_value, without_comment_mark};
use crate::diagnostic::{Choice, Diagnostic, Source, list};
use crate::language::Unit;
use crate::measured::columns::Columns;
use crate::measured::heading::Heading;
use crate::measured::makers::Maker;
use crate::measured::quantity::Quantity;
use crate::measured::spelling::usual_unit;

pub const HEADER_HELP: &str =
    "name the columns in a line above the data, such as `Time [s],Current [A],Voltage [V]`";

/// The data must start within this many rows.
pub const HEAD_ROWS: usize = 1000;

const MEASURED: [Quantity; 4] =
    [Quantity::Current, Quantity::Power, Quantity::Voltage, Quantity::Temperature];

/// What is known of the columns before the file is seen.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    /// What they are, for each count that may come without a header.
    pub by_position: &'a [&'a [Quantity]],
    pub named: &'a Columns,
}

/// One of the first rows.
pub struct Line {
    pub start: usize,
    text: String,
    pub cells: Vec<String>,
    pub is_comment: bool,
    values: usize,
}

impl Line {
    pub fn is_data(&self) -> bool {
        !self.is_comment && self.values >= 2
    }
}

pub struct Header {
    /// Among the first lines.
    pub index: usize,
    pub headings: Vec<Heading>,
    pub maker: Option<&'static Maker>,
}

/// The first rows in a part of a text.
pub fn head(source: &Arc<Source>, part: Range<usize>, separator: u8) -> Vec<Line> {
    let (mut rows, mut lines) = (Rows::new(source, part.clone(), separator), Vec::<Line>::new());
    while lines.len() < HEAD_ROWS
        && let Some(row) = rows.next_row()
    {
        // A quote that is never closed in a title must not swallow the table below it.
        let runs_on = row.swallows_rows(separator) && !lines.last().is_some_and(Line::is_data);
        let text = if runs_on { row.text.lines().next().unwrap_or_default() } else { row.text };
        let cells = if runs_on { &[text][..] } else { &row.cells };
        let next = row.start + text.len();
        lines.push(Line {
            start: row.start,
            text: text.to_owned(),
            cells: cells.iter().map(|&cell| cell.to_owned()).collect(),
            is_comment: row.is_comment(),
            values: cells.iter().filter(|cell| is_value(cell)).count(),
        });
        if runs_on {
            rows = Rows::new(source, next..part.end, separator);
        }
    }
    lines
}

fn headings<S: AsRef<str>>(cells: &[S]) -> Vec<Heading> {
    let texts = cells.iter().map(|cell| cell.as_ref().trim());
    texts.map(|text| Heading::new(without_comment_mark(text).unwrap_or(text))).collect()
}

/// Whether the user named one of them, or there is a column of time and another of something measured.
fn names_columns(headings: &[Heading], named: &Columns) -> bool {
    let maker = Maker::of(headings);
    let holds = |heading: &Heading, quantity| {
        heading.fit(quantity).is_some() || maker.is_some_and(|maker| maker.knows(quantity, heading))
    };
    let time = headings.iter().position(|heading| holds(heading, Quantity::Time));
    let is_measured = |heading: &Heading| MEASURED.iter().any(|&quantity| holds(heading, quantity));
    time.is_some_and(|time| headings.iter().enumerate().any(|(i, h)| i != time && is_measured(h)))
        || (headings.len() > 1 && named.is_among(headings))
}

/// The last line that names the columns before their data starts.
pub fn find(lines: &[Line], separator: u8, named: &Columns) -> Option<Header> {
    let mut found: Option<Header> = None;
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_data()) {
        let between = found.as_ref().map_or(&[][..], |header| &lines[header.index + 1..index]);
        let has_data = between.iter().any(Line::is_data);
        // A header in a comment counts only directly above the data. Elsewhere it is a remark.
        let after_data = has_data || lines[..index].last().is_some_and(Line::is_data);
        let after_header = found.as_ref().is_some_and(|header| !lines[header.index].is_comment);
        if line.is_comment && (after_data || after_header) {
            continue;
        }
        let width = lines[index..].iter().find(|line| line.is_data()).map(|line| line.cells.len());
        let Some(headings) = as_header(line, separator, width, named) else { continue };
        let new = Header { index, maker: Maker::of(&headings), headings };
        let replaces = match &found {
            None => true,
            Some(_) if new.headings.iter().all(Heading::is_bare_unit) => false,
            Some(old) if has_data => width.is_some() && is_only_settings(old, between, &new),
            Some(old) => old.maker.is_none() || new.maker.is_some(),
        };
        found = if replaces { Some(new) } else { found };
    }
    found
}

/// Settings can look like a header and a row. A table that is real must not be passed over.
fn is_only_settings(old: &Header, below: &[Line], new: &Header) -> bool {
    let first_rows = below.iter().filter(|line| !line.is_comment).take(3);
    let is_table = first_rows.filter(|line| line.is_data()).count() >= 2;
    let is_repeated =
        old.headings.iter().map(|it| &it.text).eq(new.headings.iter().map(|it| &it.text));
    !is_repeated && (!is_table || (old.maker.is_none() && new.maker.is_some()))
}

/// `width` is the number of cells in the data below.
fn as_header(
    line: &Line,
    separator: u8,
    width: Option<usize>,
    named: &Columns,
) -> Option<Vec<Heading>> {
    let mut own = headings(&line.cells);
    if line.is_comment && own[0].text.is_empty() && width == Some(own.len() - 1) {
        own.remove(0);
    }
    if separator != b' ' && names_columns(&own, named) {
        return Some(own);
    }
    // Headings hold spaces themselves, and one in a comment may have a separator of its own.
    // Such a split is trusted only if it gives as many headings as there are columns.
    let text = without_comment_mark(line.text.trim()).unwrap_or(&line.text);
    let split = |mark| text.split(mark).filter(|cell| !cell.trim().is_empty()).collect::<Vec<_>>();
    let splits = [",", ";", "\t", "  "].map(|mark| headings(&split(mark)));
    let words = headings(&words_with_units(text.split_whitespace()));
    let parted = with_date_apart(&words).filter(|_| separator == b' ');
    let mut splits = splits.into_iter().chain([own, words]).chain(parted);
    splits.find(|headings| width == Some(headings.len()) && names_columns(headings, named))
}

/// Between spaces, a cycler's date and time are two cells under one heading.
fn with_date_apart(headings: &[Heading]) -> Option<Vec<Heading>> {
    let place = Maker::of(headings).and(headings.iter().position(|it| it.name == "datetime"))?;
    Some([&headings[..place], &[Heading::new("")], &headings[place..]].concat())
}

/// Keeps a unit in brackets with the word before it.
pub fn words_with_units<'a>(words: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in words {
        match cells.last_mut() {
            Some(name) if word.starts_with(['[', '(']) => *name += &format!(" {word}"),
            _ => cells.push(word.to_owned()),
        }
    }
    cells
}

/// Takes the units from the line below the header, if that is what it holds.
pub fn add_units(
    source: &Arc<Source>,
    line: &Line,
    headings: &mut [Heading],
) -> Result<bool, Diagnostic> {
    let cells = line.cells.iter().map(|cell| without_comment_mark(cell).unwrap_or(cell));
    let mut units: Vec<_> = cells.map(rest_of_heading).collect();
    if line.is_comment && units.len() > headings.len() && units[0].1.is_empty() {
        units.remove(0);
    }
    let known = units.iter().filter(|(_, unit)| usual_unit(unit).is_some()).count();
    if line.values > 0 || known == 0 || (line.is_comment && units.len() != headings.len()) {
        return Ok(false);
    }
    for (heading, (words, unit)) in headings.iter_mut().zip(units).filter(|it| !it.1.1.is_empty()) {
        if !words.is_empty() && heading.unit.is_none() {
            *heading = Heading::new(&format!("{} {words}", heading.text));
        }
        let above = heading.unit.get_or_insert_with(|| unit.to_owned());
        if usual_unit(unit).is_some_and(|below| usual_unit(above) != Some(below)) {
            let message = format!("the column `{}` has a second unit, `{unit}`", heading.text);
            return Err(error_at(source, line.start, unit, message).help("keep one of the two"));
        }
    }
    Ok(true)
}

/// Any further words of a heading that goes over two rows, as in `Time (Hr)`, and the unit.
fn rest_of_heading(cell: &str) -> (&str, &str) {
    let parts = cell.strip_suffix([']', ')']).and_then(|rest| rest.split_once(['[', '(']));
    match parts.filter(|(_, unit)| usual_unit(unit).is_some()) {
        Some((words, unit)) => (words.trim(), unit),
        None => ("", cell.trim_matches(['[', ']', '(', ')']).trim_end_matches(" vs. Ref.")),
    }
}

/// Names the columns by position, unless the lines `above` the data suggest that this is wrong.
pub fn positional(
    source: &Arc<Source>,
    above: &[Line],
    first: &Line,
    by_position: &[&[Quantity]],
) -> Result<Vec<Heading>, Diagnostic> {
    let width = first.cells.len();
    let refuse = |line: &Line, cell: &str, message: String| {
        let own = ("or say which they are with ", Choice::Columns.with("time=1,current=2"));
        Err(error_at(source, line.start, cell, message).help(HEADER_HELP).help(own))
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
        Some(Quantity::Temperature | Quantity::Capacity) | None => false,
        Some(Quantity::Power) => true,
        Some(quantity) => assumed.contains(&quantity) && unit.factor != 1.0,
    };
    [Quantity::Power, Quantity::Voltage].iter().any(is_other)
        || ((word.len() > 1 || word == "W" || word == "h")
            && usual_unit(word).is_some_and(is_other_unit))
}

/// For columns that the user gives by number, in a file whose header says nothing that is known.
pub fn numbered(above: &[Line], first: &Line) -> Vec<Heading> {
    match above.last().filter(|line| line.values == 0 && line.cells.len() == first.cells.len()) {
        Some(line) => headings(&line.cells),
        None => (1..=first.cells.len()).map(|i| Heading::new(&format!("column {i}"))).collect(),
    }
}
