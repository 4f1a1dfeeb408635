//! The sheets of an `.xlsx` workbook as text, with a line for each row and tabs between the cells.

use std::fmt::{Display, Write};
use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};
use zip::ZipArchive;

use super::markup;

/// The limits on what a workbook unpacks to, in MB. Its sheets are read in passing, but the tables
/// of its texts and its styles are held in memory, at many times their size.
const MOST_IN_ALL: u64 = 1000;
const MOST_IN_PICTURE: u64 = 16;
const MOST_IN_PART: [(&str, u64); 5] = [
    ("sharedstrings.xml", 100),
    ("styles.xml", 5),
    ("workbook.xml", 5),
    ("theme1.xml", 5),
    (".rels", 5),
];
const MEGABYTE: u64 = 1_000_000;
const MOST_PARTS: usize = 2000;
/// A spreadsheet counts days from 1900, so a count below this is a duration and not a date.
const LONGEST_DURATION: f64 = 10_000.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The name and text of each sheet that is not empty, or why they cannot be had.
pub fn sheets(bytes: &[u8], most_text: usize) -> Result<Vec<(String, String)>, String> {
    check_sizes(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut room) = (Vec::new(), most_text);
    let is_grid = |sheet: &&calamine::Sheet| sheet.typ == calamine::SheetType::WorkSheet;
    let names: Vec<_> =
        workbook.sheets_metadata().iter().filter(is_grid).map(|it| it.name.clone()).collect();
    if names.len() > MOST_PARTS {
        return Err(format!("it is over the limit of {MOST_PARTS} sheets"));
    }
    for name in names {
        let text = text_of(&mut workbook, &name, room)?.ok_or_else(|| {
            format!("its cells are over the limit of {} MB of text", most_text as u64 / MEGABYTE)
        })?;
        room -= text.len();
        sheets.extend((!text.is_empty()).then_some((name, text)));
    }
    if sheets.is_empty() { Err("all its sheets are empty".into()) } else { Ok(sheets) }
}

fn damaged(error: impl Display) -> String {
    format!("it is a zip archive, but no sound .xlsx workbook ({error})")
}

/// The sizes that the archive states refuse most at once. They are then held to, since they can lie.
fn check_sizes(bytes: &[u8]) -> Result<(), String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MOST_PARTS {
        return Err(format!("it is over the limit of {MOST_PARTS} parts"));
    }
    let mut total = 0_u64;
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        total = total.saturating_add(part.size());
        if total > MOST_IN_ALL * MEGABYTE {
            return Err(format!("it unpacks to over the limit of {MOST_IN_ALL} MB"));
        }
        let is_over =
            |(end, most): &&(&str, u64)| name.ends_with(end) && part.size() > most * MEGABYTE;
        if let Some((_, most)) = MOST_IN_PART.iter().find(is_over) {
            return Err(format!("its `{name}` unpacks to over the limit of {most} MB"));
        }
    }
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let stated = part.size();
        // A picture is no XML. One of this size could do no harm even if it were read as a sheet.
        let is_picture =
            part.name_raw().starts_with(b"xl/media/") && stated <= MOST_IN_PICTURE * MEGABYTE;
        let mut part = part.take(stated + 1);
        if !is_picture {
            markup::check(&mut part).map_err(damaged)?;
        }
        io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        if part.limit() != 1 {
            return Err(damaged("a part has another size than it states"));
        }
    }
    Ok(())
}

/// `None` if it takes more than `room` bytes. The cells are never held as a grid, which a single
/// one in a far corner would make huge.
fn text_of(workbook: &mut Workbook, name: &str, room: usize) -> Result<Option<String>, String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut text, mut at) = (String::new(), (0, 0));
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if matches!(cell.get_value(), DataRef::Empty) {
            continue;
        } else if !text.is_empty() && (row, column) <= at {
            return Err(damaged(format!("the cells of `{name}` are out of order")));
        }
        let lines = (row - at.0) as usize;
        let tabs = (if lines == 0 { column - at.1 } else { column }) as usize;
        if text.len() + lines + tabs > room {
            return Ok(None);
        }
        text.extend(std::iter::repeat_n('\n', lines).chain(std::iter::repeat_n('\t', tabs)));
        write_cell(&mut text, cell.get_value());
        at = (row, column);
    }
    text.extend((!text.is_empty()).then_some('\n'));
    text.shrink_to_fit();
    Ok((text.len() <= room).then_some(text))
}

fn write_cell(text: &mut String, cell: &DataRef) {
    let mut words = |words: &str| {
        let line = words.replace(char::is_control, " ");
        match line.starts_with('"') {
            true => write!(text, "\"{}\"", line.replace('"', "\"\"")),
            false => text.write_str(&line),
        }
    };
    // A string takes all that is written to it.
    let _ = match cell {
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => words(own),
        DataRef::SharedString(shared) => words(shared),
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Float(number) => text.write_str(ryu::Buffer::new().format(*number)),
        DataRef::Bool(truth) => write!(text, "{truth}"),
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::DateTime(time) => text.write_str(&clock(time)),
        DataRef::Empty => Ok(()),
    };
}

fn clock(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if (0.0..LONGEST_DURATION).contains(&days) {
        let micros = (days * 86400e6).round() as u64;
        let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
        format!("{}:{:02}:{:02}.{micros:06}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    } else if (LONGEST_DURATION..1e6).contains(&days) {
        let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
        format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
    } else {
        "#VALUE!".into()
    }
}
