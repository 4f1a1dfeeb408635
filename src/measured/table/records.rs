//! The rows of a file whose layout is known. A column is parsed, and can be at fault, only when asked for.

use std::cell::OnceCell;
use std::path::Path;

use super::clock;
use super::file::{Sheet, open};
use super::header::Expected;
use super::layout::{Layout, is_record};
use super::number::{self, Usage};
use super::rows::{Row, Rows, error_at};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list};
use crate::language::Unit;
use crate::measured::heading::Heading;
use crate::measured::makers::Maker;
use crate::measured::quantity::Quantity;

const MOST_BYTES: u64 = 250_000_000;
const MOST_ROWS: usize = 10_000_000;

pub struct Table {
    /// A text file is one part. Long records go on over several sheets of a workbook.
    parts: Vec<Layout>,
    pub warnings: Diagnostics,
    usage_in_all_rows: OnceCell<Usage>,
}

impl Table {
    /// Of a workbook it takes the sheet that has the most of what a recording has, in the most rows.
    pub fn read(path: &Path, expected: Expected) -> Result<Self, Diagnostic> {
        let sheets = chosen(open(path, MOST_BYTES)?, path, expected)?;
        let layouts: Vec<_> = sheets.iter().map(|it| Layout::find(it, expected)).collect();
        let merit = |&place: &usize| {
            let rows = sheets[place].source.text.bytes().filter(|&byte| byte == b'\n').count();
            (layouts[place].as_ref().ok().map(completeness), rows)
        };
        let best = (0..sheets.len()).rev().max_by_key(merit).unwrap_or_default();
        let texts = |layout: &Layout| layout.headings.iter().map(|it| it.text.clone()).collect();
        let wanted: Vec<String> = texts(layouts[best].as_ref().map_err(Diagnostic::clone)?);
        let best = &sheets[best].source;

        // Sheets with the same headings are one table as far as the time goes on through them.
        let mut runs: Vec<Vec<Layout>> = Vec::new();
        for (sheet, layout) in sheets.iter().zip(layouts) {
            // A sheet that goes on from another may not have the header again.
            let continued = runs.last().and_then(|run| run.last()?.continued(&sheet.source));
            let Some(layout) = layout.ok().filter(|it| texts(it) == wanted).or(continued) else {
                continue;
            };
            match runs.last_mut().filter(|run| goes_on(&run[run.len() - 1], &layout)) {
                Some(run) => run.push(layout),
                None => runs.push(vec![layout]),
            }
        }
        let is_best = |layout: &Layout| std::sync::Arc::ptr_eq(&layout.source, best);
        let place = runs.iter().position(|run| run.iter().any(is_best)).unwrap_or_default();
        let (parts, mut warnings) = (runs.remove(place), Diagnostics::default());
        warnings.extend(parts.iter().flat_map(|part| part.warnings.clone()));
        if !runs.is_empty() {
            let others = list(runs.iter().flatten().take(10).map(|it| &it.source.name));
            let warning = Diagnostic::warning(format!("the same columns in {others} are not read"));
            warnings
                .push(warning.help(("choose a sheet with ", Choice::Columns.with("sheet=NAME"))));
        }
        Ok(Self { parts, warnings, usage_in_all_rows: OnceCell::new() })
    }

    /// The file, or each sheet that is read.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|part| part.source.name.as_str())
    }

    pub fn name(&self) -> &str {
        &self.parts[0].source.name
    }

    pub fn headings(&self) -> &[Heading] {
        &self.parts[0].headings
    }

    pub fn maker(&self) -> Option<&'static Maker> {
        self.parts[0].maker
    }

    pub fn has_header(&self) -> bool {
        self.parts[0].header.is_some()
    }

    /// What `read` makes of one of the rows, which count from 0.
    pub fn with_row<T>(&self, index: usize, read: impl Fn(&Row) -> T) -> Option<T> {
        let mut count = 0;
        self.parts.iter().find_map(|part| {
            visit(
                part,
                |row| {
                    count += 1;
                    if count > index { Err(Ok(read(row))) } else { Ok(()) }
                },
                Err,
            )
            .err()?
            .ok()
        })
    }

    /// One value from each row of data.
    pub fn collect<T>(
        &self,
        mut value_of: impl FnMut(&Row) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut values = Vec::new();
        for part in &self.parts {
            let take = |row: &Row| {
                if row.swallows_rows(part.separator) {
                    return Err(row.error("a quote in this row is never closed"));
                }
                // With spaces for separators, an empty cell shifts the later ones.
                let (cells, width) = (row.cells.len(), part.width);
                if cells > width || (cells < width && part.separator == b' ') {
                    return Err(row
                        .error(format!("this row has {cells} cells, not {width}"))
                        .help(
                            "give each column a name and a value; if decimals have commas, \
                         separate the columns with `;`",
                        ));
                }
                if values.len() == MOST_ROWS {
                    return Err(
                        row.error(format!("the file is over the limit of {MOST_ROWS} rows"))
                    );
                }
                values.try_reserve(1).map_err(|_| row.error("the rows do not fit in memory"))?;
                values.push(value_of(row)?);
                Ok(())
            };
            visit(part, take, |error| error)?;
        }
        values.shrink_to_fit();
        Ok(values)
    }

    /// Whether rows for cycles and steps stand among the records.
    pub fn is_nested(&self) -> bool {
        self.parts[0].indent > 0
    }

    /// For each record, what `read` makes of the text of the last such row above it.
    pub fn collect_from_steps<T: Copy>(
        &self,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<Option<T>>, Diagnostic> {
        let (Layout { separator, indent, .. }, mut latest) = (&self.parts[0], None);
        self.collect(|row| {
            let above = row.source.text[..row.start].trim_end().rsplit('\n').next();
            let is_outer = |line: &&str| line.bytes().take(*indent).any(|byte| byte != *separator);
            latest = above.filter(is_outer).map_or(latest, &read);
            Ok(latest)
        })
    }

    /// A cell in SI, if it is in `unit`.
    pub fn number(&self, row: &Row, column: usize, unit: &Unit) -> Result<f64, Diagnostic> {
        let (cell, name) = (row.cell(column), &self.headings()[column].text);
        let refuse = |why| row.error_in(column, format!("`{cell:.40}` in `{name}` {why}"));
        let number = number::parse(cell).ok_or_else(|| match cell {
            "" => row
                .error_in(column, format!("this row has no value for `{name}`"))
                .help("fill it in, or delete the row"),
            _ => refuse("is not a number").help(
                "write a plain number such as `-1.5`, with its unit in the header, \
                 or start the line with `#` to skip it",
            ),
        })?;
        let value = (self.parts[0].usage.settle(number))
            .or_else(|| self.usage_in_all_rows().settle(number))
            .ok_or_else(|| {
                refuse("could have decimals or thousands, and no other cell shows which").help(
                    "save the file with decimal points and with no separator between thousands",
                )
            })?;
        Some(unit.to_si(value)).filter(|si| si.is_finite()).ok_or_else(|| refuse("is too large"))
    }

    fn usage_in_all_rows(&self) -> Usage {
        *self.usage_in_all_rows.get_or_init(|| {
            let mut usage = Usage::default();
            let mut observe = |row: &Row| {
                row.cells.iter().for_each(|cell| usage.observe(cell));
                Ok(())
            };
            // Rows that end early are reported when they are collected.
            let _ = self.parts.iter().try_for_each(|part| visit(part, &mut observe, drop));
            usage.or_decimal_point()
        })
    }

    /// Marks `heading` in the header, or the first row if there is none.
    pub fn error_in_header(&self, heading: &str, message: impl AsRef<str>) -> Diagnostic {
        let Layout { source, header, data, .. } = &self.parts[0];
        error_at(source, header.unwrap_or(data.start), heading, message)
    }
}

/// Hands over each record, until `take` fails or the rows cannot go on.
fn visit<E>(
    layout: &Layout,
    mut take: impl FnMut(&Row) -> Result<(), E>,
    broken: impl FnOnce(Diagnostic) -> E,
) -> Result<(), E> {
    let mut rows = Rows::new(&layout.source, layout.data.clone(), layout.separator);
    while let Some(row) = rows.next_row() {
        let is_record = is_record(&row.cells, layout.indent, layout.maker);
        if (is_record && !row.is_comment()) || row.swallows_rows(layout.separator) {
            take(&row)?;
        }
    }
    rows.finish().map_err(broken)
}

/// The sheets that the user named, if the file is a workbook and any are named.
fn chosen(
    mut sheets: Vec<Sheet>,
    path: &Path,
    expected: Expected,
) -> Result<Vec<Sheet>, Diagnostic> {
    let (wanted, names) = (expected.named.sheets(), list(sheets.iter().flat_map(|it| &it.name)));
    let Some(first) = wanted.clone().next() else { return Ok(sheets) };
    let is_wanted =
        |name: &String| wanted.clone().any(|it| it.text().trim().eq_ignore_ascii_case(name));
    sheets.retain(|sheet| sheet.name.as_ref().is_none_or(is_wanted));
    if sheets.is_empty() {
        let message = format!("`{}` has no sheet `{}`", path.display(), first.text());
        return Err(Diagnostic::error(message).at(first, "").note(format!("it has {names}")));
    }
    Ok(sheets)
}

/// Whether it has a header, and how many of a load and a voltage.
fn completeness(layout: &Layout) -> (bool, usize) {
    let has = |quantity| {
        let is_makers = |heading| layout.maker.is_some_and(|maker| maker.knows(quantity, heading));
        layout.headings.iter().any(|heading| heading.fit(quantity).is_some() || is_makers(heading))
    };
    let has_load = has(Quantity::Current) || has(Quantity::Power);
    (layout.header.is_some(), usize::from(has_load) + usize::from(has(Quantity::Voltage)))
}

/// Whether the first row of `later` is no earlier than the last of `earlier`.
fn goes_on(earlier: &Layout, later: &Layout) -> bool {
    let fits = earlier.headings.iter().enumerate().filter_map(|(column, heading)| {
        let own = earlier.maker.and_then(|maker| maker.preference(Quantity::Time, heading));
        let fit = heading.fit(Quantity::Time);
        (own.is_some() || fit.is_some()).then_some((own.unwrap_or(usize::MAX), fit, column))
    });
    let Some((.., column)) = fits.min() else { return false };
    let time = |layout: &Layout, start: usize| {
        let mut rows = Rows::new(&layout.source, start..layout.data.end, layout.separator);
        let cell = rows.next_row()?.cell(column).to_owned();
        let counted =
            number::parse(&cell).and_then(|it| layout.usage.or_decimal_point().settle(it));
        counted.or_else(|| clock::parse(&cell)?.instant())
    };
    time(earlier, earlier.last_row())
        .zip(time(later, later.data.start))
        .is_some_and(|(end, start)| end <= start)
}
