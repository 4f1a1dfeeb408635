//! Holds a part of a workbook to what a reader of XML can keep in memory: the element that it is
//! at, the whole of a cell, and the names of the elements around it.

use std::io::{BufReader, Read};

use quick_xml::events::Event;
use quick_xml::{Error, Reader};

const MOST_TEXT: u64 = 1_000_000;
const MOST_NESTING: usize = 1_000_000;
/// A cell, and an entry in the table of texts.
const GATHERED: [&str; 2] = ["c", "si"];

/// Reads as far as the part is XML. The workbook's own reader would stop there too.
pub fn check(part: impl Read) -> Result<(), String> {
    let mut reader = Reader::from_reader(BufReader::new(part.take(MOST_TEXT)));
    reader.config_mut().check_end_names = false;
    let (mut buffer, mut open, mut nesting) = (Vec::new(), Vec::<String>::new(), 0);
    let mut cell_depth = None;
    loop {
        buffer.clear();
        if cell_depth.is_none() {
            reader.get_mut().get_mut().set_limit(MOST_TEXT);
        }
        let event = reader.read_event_into(&mut buffer);
        if reader.get_ref().get_ref().limit() == 0 {
            return Err("a text in it is over the limit of 1 MB".into());
        }
        match event {
            Ok(Event::Start(tag)) => {
                let is_cell = GATHERED.contains(&tag.local_name().as_ref());
                cell_depth = cell_depth.or(is_cell.then_some(open.len()));
                let name = tag.name().as_ref().to_owned();
                nesting += name.len() + "<>".len();
                if nesting > MOST_NESTING {
                    return Err("its nested tags are over the limit of 1 MB".into());
                }
                open.push(name);
            }
            Ok(Event::End(tag)) => {
                let Some(name) = open.pop() else { continue };
                nesting -= name.len() + "<>".len();
                // A text that is never closed would gather all the cells after it.
                if cell_depth.is_some() && name != tag.name().as_ref() {
                    return Err("a tag in a cell is never closed".into());
                }
                cell_depth = cell_depth.filter(|&depth| depth < open.len());
            }
            Err(Error::Io(error)) => return Err(error.to_string()),
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => {}
        }
    }
}
