//! Columns of numbers in delimited text, as people and instruments save it.

mod clock;
mod heading;
mod layout;
mod number;
mod rows;
#[cfg(test)]
mod tests;
mod time;

use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;

use heading::Fit;
use layout::Layout;
use number::Usage;
use rows::{MOST_ROW_BYTES, Row, Rows};

use super::columns::Columns;
use super::quantity::Quantity;
use super::spelling::usual_unit;
use crate::diagnostic::{Diagnostic, Source, Span, list};
use crate::language::{Unit, read_text};

const MOST_BYTES: u64 = 250_000_000;
const MOST_ROWS: usize = 10_000_000;
const MOST_LINE_BYTES: usize = 50_000;

const HEADER_HELP: &str =
    "name the columns in a line above the data, such as `Time [s],Current [A],Voltage [V]`";

/// A file whose layout is known. A column is parsed, and can be at fault, only when asked for.
pub struct Table {
    source: Arc<Source>,
    layout: Layout,
    named: Columns,
    usage_in_all_rows: OnceCell<Usage>,
}

impl Table {
    /// `by_position` lists what the columns are, for each count that may come without a header.
    pub fn read(
        path: &Path,
        by_position: &[&[Quantity]],
        named: &Columns,
    ) -> Result<Self, Diagnostic> {
        let source = read_text(path, MOST_BYTES)?;
        if let Some(index) = source.text.lines().position(|line| line.len() > MOST_LINE_BYTES) {
            let place = format!("{}:{}", source.name, index + 1);
            let message = format!("{place}: the line is over the limit of {MOST_LINE_BYTES} bytes");
            return Err(Diagnostic::error(message));
        }
        let layout = layout::find(&source, by_position)?;
        Ok(Self { source, layout, named: named.clone(), usage_in_all_rows: OnceCell::new() })
    }

    /// Which of current and power drove the cell. If both are named, it is the current.
    pub fn load(&self) -> Option<Quantity> {
        let fits = [Quantity::Current, Quantity::Power].into_iter().filter_map(|quantity| {
            self.candidates(quantity).first().map(|&(fit, _)| (quantity, fit))
        });
        fits.min_by_key(|&(_, fit)| fit.max(Fit::WordAndUnit)).map(|(quantity, _)| quantity)
    }

    /// The column that holds `quantity`, in SI units, if there is one.
    pub fn values(&self, quantity: Quantity) -> Result<Option<Vec<f64>>, Diagnostic> {
        let Some(column) = self.column(quantity)? else { return Ok(None) };
        let is_rate = quantity == Quantity::Current && self.is_in_c_rates()?;
        let (si, mut unit) =
            (quantity.si(), if is_rate { None } else { self.unit(column, quantity)? });
        let values = self.collect(|row| {
            if unit.is_none() {
                let first = self.number(row, column, &si)?;
                // No cell is tested below 150 K or above 150 °C.
                let is_celsius = quantity == Quantity::Temperature && first < 150.0;
                unit = if is_celsius { Unit::named("degC") } else { Some(si.clone()) };
            }
            let value = self.number(row, column, unit.as_ref().unwrap_or(&si))?;
            // With no header, this is the one sign that the columns are in another order.
            if self.layout.header.is_none() && quantity == Quantity::Voltage && value <= 0.0 {
                let message =
                    format!("column {} is taken as the voltage, but is {value}", column + 1);
                return Err(self.error_in(row, column, message).help(HEADER_HELP));
            }
            Ok(value)
        });
        values.map(Some)
    }

    pub fn is_in_c_rates(&self) -> Result<bool, Diagnostic> {
        let unit = |column: usize| self.layout.headings[column].unit.as_deref();
        Ok(self.load() == Some(Quantity::Current)
            && self.column(Quantity::Current)?.and_then(unit) == Some("C"))
    }

    /// The error for a file that has none of the `wanted` columns.
    pub fn lacks(&self, wanted: &[Quantity]) -> Diagnostic {
        let wanted: Vec<_> = wanted.iter().map(|quantity| quantity.name()).collect();
        self.error_in_header("", format!("there is no {} column", wanted.join(" or ")))
            .help(HEADER_HELP)
    }

    /// The columns that fit `quantity` best, all equally well.
    fn candidates(&self, quantity: Quantity) -> Vec<(Fit, usize)> {
        let is_named =
            |name: &Span| self.layout.headings.iter().position(|it| it.text == name.text());
        if let Some(column) = self.named.names(quantity).find_map(is_named) {
            return vec![(Fit::Name(0, false), column)];
        }
        // A `T` with no unit is the time if nothing else is.
        let taken = match quantity {
            Quantity::Time => None,
            _ => self.candidates(Quantity::Time).first().map(|&(_, column)| column),
        };
        let columns = self.layout.headings.iter().enumerate().filter(|&(i, _)| Some(i) != taken);
        let fits = columns.filter_map(|(column, heading)| Some((heading.fit(quantity)?, column)));
        let best = fits.clone().map(|(fit, _)| fit).min();
        fits.filter(|&(fit, _)| Some(fit) == best).collect()
    }

    fn column(&self, quantity: Quantity) -> Result<Option<usize>, Diagnostic> {
        let heading = |column: usize| &self.layout.headings[column];
        let name = quantity.name();
        match self.candidates(quantity)[..] {
            [] => Ok(None),
            [(_, column)]
                if quantity != Quantity::Voltage && heading(column).has_word("charge") =>
            {
                let text = &heading(column).text;
                Err(self
                    .error_in_header(text, format!("`{text}` may not be the whole {name}"))
                    .help(format!(
                        "if it is, name it `{name}`, with its unit; discharge is positive"
                    )))
            }
            [(Fit::WordAlone, column)] if quantity != Quantity::Time => {
                let text = &heading(column).text;
                Err(self
                    .error_in_header(text, format!("`{text}` states no unit of {name}"))
                    .help(HEADER_HELP))
            }
            [(_, column)] => Ok(Some(column)),
            ref several => {
                let names = list(several.iter().take(8).map(|&(_, column)| &heading(column).text));
                let message = format!("{names} could each be the {name}");
                Err(self.error_in_header("", message).help(format!(
                    "name just one of them `{name}`, with its unit, or delete the others"
                )))
            }
        }
    }

    /// The unit that the heading states, if it states one.
    fn unit(&self, column: usize, quantity: Quantity) -> Result<Option<Unit>, Diagnostic> {
        let heading = &self.layout.headings[column];
        let Some(written) = &heading.unit else { return Ok(None) };
        let unit = usual_unit(written).filter(|unit| unit.dimension == quantity.dimension());
        unit.map(Some).ok_or_else(|| {
            let message = format!("`{written}` is not known as a unit of {}", quantity.name());
            self.error_in_header(&heading.text, message).help(match quantity {
                Quantity::Time => "write `s`, `ms`, `min`, `h` or `days`",
                Quantity::Current => "write `A` or `mA`, or `C` for C-rates",
                Quantity::Power => "write `W`, `mW` or `kW`",
                Quantity::Voltage => "write `V` or `mV`",
                Quantity::Temperature => "write `K` or `degC`",
            })
        })
    }

    fn rows(&self) -> Rows<'_> {
        Rows::new(&self.source.text, self.layout.data, self.layout.separator)
    }

    /// One number from each row of data.
    fn collect(
        &self,
        mut number_of: impl FnMut(&Row) -> Result<f64, Diagnostic>,
    ) -> Result<Vec<f64>, Diagnostic> {
        let width = self.layout.headings.len();
        let mut numbers = Vec::new();
        let mut rows = self.rows();
        while let Some(row) = rows.next_row() {
            let refuse = |message: String| self.error_at(row.start, "", message);
            if row.swallows_rows(self.layout.separator) {
                return Err(refuse("a quote in this row is never closed".into()));
            }
            if row.is_comment() {
                continue;
            }
            // With spaces for separators, an empty cell shifts the later ones.
            let cells = row.cells.len();
            if cells > width || (cells < width && self.layout.separator == b' ') {
                return Err(refuse(format!("this row has {cells} cells, not {width}")).help(
                    "give each column a name and a value; if decimals have commas, \
                     separate the columns with `;`",
                ));
            }
            if numbers.len() == MOST_ROWS {
                return Err(refuse(format!("the file is over the limit of {MOST_ROWS} rows")));
            }
            numbers.try_reserve(1).map_err(|_| refuse("the rows do not fit in memory".into()))?;
            numbers.push(number_of(&row)?);
        }
        if let Some(start) = rows.overlong {
            let message = format!("this row does not end within {MOST_ROW_BYTES} bytes");
            return Err(self.error_at(start, "", message).help("is a quote never closed?"));
        }
        numbers.shrink_to_fit();
        Ok(numbers)
    }

    fn number(&self, row: &Row, column: usize, unit: &Unit) -> Result<f64, Diagnostic> {
        let cell = row.cell(column);
        let name = &self.layout.headings[column].text;
        let refuse = |why| self.error_in(row, column, format!("`{cell:.40}` in `{name}` {why}"));
        let number = number::parse(cell).ok_or_else(|| match cell {
            "" => self
                .error_in(row, column, format!("this row has no value for `{name}`"))
                .help("fill it in, or delete the row"),
            _ => refuse("is not a number").help(
                "write a plain number such as `-1.5`, with its unit in the header, \
                 or start the line with `#` to skip it",
            ),
        })?;
        let value = (self.layout.usage.settle(number))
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
            let mut rows = self.rows();
            while let Some(row) = rows.next_row() {
                if !row.is_comment() {
                    row.cells.iter().for_each(|cell| usage.observe(cell));
                }
            }
            usage.or_decimal_point()
        })
    }

    fn error_in_header(&self, heading: &str, message: String) -> Diagnostic {
        self.error_at(self.layout.header.unwrap_or(self.layout.data), heading, message)
    }

    fn error_in(&self, row: &Row, column: usize, message: String) -> Diagnostic {
        // Step over the earlier cells, since one of them may have the same text.
        let past =
            |at: usize, cell: &&str| row.text[at..].find(*cell).map_or(at, |i| at + i + cell.len());
        let cell = row.cell(column);
        let skipped = if cell.is_empty() { 0 } else { row.cells.iter().take(column).fold(0, past) };
        self.error_at(row.start + skipped, cell, message)
    }

    fn error_at(&self, start: usize, marked: &str, message: impl AsRef<str>) -> Diagnostic {
        error_at(&self.source, start, marked, message)
    }
}

/// An error that names the line at `start`. It marks the text `marked` there, or else the line.
fn error_at(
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
