//! A user's own word on which column holds what, for a file that no rule can read.

use super::heading::Heading;
use super::quantity::Quantity;
use crate::diagnostic::{Diagnostic, Span, list};

const EXAMPLE: &str = "write them as in `time=Zeit[min],current=3,temperature=none`";
const SHEET: &str = "sheet";
const NONE: &str = "none";

/// Headings or numbers of columns. The default names none, and so leaves all to the rules.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns(Vec<(Subject, Span)>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Subject {
    Column(Quantity),
    Sheet,
}

/// What the user says of one quantity.
pub(super) enum Named {
    Nothing,
    LeftOut,
    /// Its place, and its heading with any unit that the user gave.
    Column(usize, Heading),
}

impl Columns {
    /// Reads `time=NAME,current=NAME`. A quantity may be given again, for files that differ.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let mut entries: Vec<(Subject, Span)> = Vec::new();
        let mut start = span.range.start;
        for part in span.text().split(',') {
            let end = start + part.len();
            let piece = |from: usize| Span::new(&span.source, from..end);
            match (part.split_once('='), entries.last_mut()) {
                (Some((key, _)), _) => {
                    entries.push((subject(key, &piece(start))?, piece(start + key.len() + 1)));
                }
                // A heading may hold a comma.
                (None, Some((_, name))) => name.range.end = end,
                (None, None) => {
                    let error = Diagnostic::error("expected a quantity, `=` and its column");
                    return Err(error.at(&piece(start), "").help(EXAMPLE));
                }
            }
            start = end + 1;
        }
        match entries.iter().find(|(_, name)| name.text().trim().is_empty()) {
            Some((_, name)) => {
                Err(Diagnostic::error("expected a name after `=`").at(name, "").help(EXAMPLE))
            }
            None => Ok(Self(entries)),
        }
    }

    fn names(&self, subject: Subject) -> impl Iterator<Item = &Span> + Clone {
        self.0.iter().filter(move |(own, _)| *own == subject).map(|(_, name)| name)
    }

    pub(super) fn sheets(&self) -> impl Iterator<Item = &Span> + Clone {
        self.names(Subject::Sheet)
    }

    fn columns(&self) -> impl Iterator<Item = &str> {
        let all = self.0.iter().filter(|(subject, _)| *subject != Subject::Sheet);
        all.map(|(_, name)| name.text().trim()).filter(|name| !name.eq_ignore_ascii_case(NONE))
    }

    pub(super) fn names_any_column(&self) -> bool {
        self.columns().next().is_some()
    }

    pub(super) fn leaves_out(&self, quantity: Quantity) -> bool {
        let mut names = self.names(Subject::Column(quantity));
        names.any(|name| name.text().trim().eq_ignore_ascii_case(NONE))
    }

    /// Whether one of the columns is named by one of these headings.
    pub(super) fn is_among(&self, headings: &[Heading]) -> bool {
        let is_number = |name: &str| without_unit(name).0.parse::<usize>().is_ok();
        self.columns().any(|name| !is_number(name) && locate(name, headings).is_some())
    }

    /// `file` is the name of the file that has these headings.
    pub(super) fn find(
        &self,
        quantity: Quantity,
        headings: &[Heading],
        file: &str,
    ) -> Result<Named, Diagnostic> {
        let mut names = self.names(Subject::Column(quantity));
        let Some(first) = names.clone().next() else { return Ok(Named::Nothing) };
        let found = names.find_map(|name| match name.text().trim() {
            name if name.eq_ignore_ascii_case(NONE) => Some(Named::LeftOut),
            name => locate(name, headings).map(|(index, heading)| Named::Column(index, heading)),
        });
        found.ok_or_else(|| {
            let (name, texts) = (first.text().trim(), headings.iter().map(|it| &it.text));
            Diagnostic::error(format!("`{file}` has no column `{name}`"))
                .at(first, format!("the {}", quantity.name()))
                .suggest(name, texts.clone())
                .note(format!("it has {}", list(texts.take(60))))
        })
    }
}

fn subject(key: &str, place: &Span) -> Result<Subject, Diagnostic> {
    let columns = Quantity::ALL.map(|quantity| (quantity.name(), Subject::Column(quantity)));
    let all = || columns.into_iter().chain([(SHEET, Subject::Sheet)]);
    let (key, names) = (key.trim(), || all().map(|(name, _)| name));
    all().find(|(name, _)| key.eq_ignore_ascii_case(name)).map(|(_, it)| it).ok_or_else(|| {
        let error = Diagnostic::error(format!("no column is read as `{key}`")).at(place, "");
        error.suggest(key, names()).note(format!("these can be named: {}", list(names())))
    })
}

fn without_unit(name: &str) -> (&str, Option<&str>) {
    let parts = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    parts.map_or((name, None), |(name, unit)| (name.trim(), Some(unit.trim())))
}

/// By its whole heading, or else by its heading, name or number and perhaps a unit in brackets.
fn locate(name: &str, headings: &[Heading]) -> Option<(usize, Heading)> {
    let only = |is_it: &dyn Fn(&Heading) -> bool| {
        let mut places = (0..headings.len()).filter(|&place| is_it(&headings[place]));
        places.next().filter(|_| places.next().is_none())
    };
    let by_text = |name: &str| {
        only(&|it| it.text == name).or_else(|| only(&|it| it.text.eq_ignore_ascii_case(name)))
    };
    if let Some(index) = by_text(name) {
        return Some((index, headings[index].clone()));
    }
    let (name, unit) = without_unit(name);
    let index = match name.parse::<usize>() {
        Ok(number) => number.checked_sub(1).filter(|&index| index < headings.len()),
        Err(_) => by_text(name).or_else(|| only(&|it| it.is_written_as(name))),
    }?;
    let mut heading = headings[index].clone();
    heading.unit = unit.map(String::from).or(heading.unit);
    Some((index, heading))
}
