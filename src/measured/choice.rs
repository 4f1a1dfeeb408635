//! Which columns could hold a quantity, and in which unit.

use super::columns::{Columns, Named};
use super::heading::{Fit, Heading};
use super::quantity::Quantity;
use super::spelling::{read_unit, usual_unit};
use super::table::{HEADER_HELP, Table};
use crate::diagnostic::{Choice, Diagnostic, list};
use crate::language::Unit;

/// No more columns than this are read to choose among them, since each takes a pass over the file.
pub const MOST_RIVALS: usize = 6;

/// On whose word a column holds a quantity. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    User,
    /// Its place in the maker's list.
    Maker(usize),
    Heading(Fit),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub index: usize,
    pub heading: Heading,
    pub quantity: Quantity,
    pub rank: Rank,
}

/// The best first.
pub fn candidates(
    table: &Table,
    named: &Columns,
    quantity: Quantity,
) -> Result<Vec<Column>, Diagnostic> {
    let find = |quantity| named.find(quantity, table.headings(), table.name());
    match find(quantity)? {
        Named::Nothing => {}
        Named::LeftOut => return Ok(Vec::new()),
        Named::Column(index, heading) => {
            return Ok(vec![Column { index, heading, quantity, rank: Rank::User }]);
        }
    }
    let mut taken = Vec::new();
    for other in Quantity::ALL {
        if let Ok(Named::Column(index, _)) = find(other) {
            taken.push(index);
        }
    }
    // A `T` with no unit is the time if nothing else is.
    if quantity != Quantity::Time {
        taken.extend(candidates(table, named, Quantity::Time)?.first().map(|time| time.index));
    }
    let free = table.headings().iter().enumerate().filter(|(index, _)| !taken.contains(index));
    let ranked = free.filter_map(|(index, heading)| {
        let own = table.maker().and_then(|maker| maker.preference(quantity, heading));
        let rank = own.map(Rank::Maker).or_else(|| heading.fit(quantity).map(Rank::Heading))?;
        Some(Column { index, heading: heading.clone(), quantity, rank })
    });
    let mut columns: Vec<_> = ranked.collect();
    columns.sort_by_key(|column| column.rank);
    Ok(columns)
}

/// Those that are as good as the first.
pub fn best(candidates: &[Column]) -> &[Column] {
    candidates.chunk_by(|a, b| a.rank == b.rank).next().unwrap_or_default()
}

/// The error for columns that fit equally well, and differ.
pub fn ambiguous(table: &Table, rivals: &[Column]) -> Diagnostic {
    let (names, name) =
        (rivals.iter().take(8).map(|it| &it.heading.text), rivals[0].quantity.name());
    table.error_in_header("", format!("{} could each be the {name}", list(names))).help((
        "say which with ",
        Choice::Columns.with(format!("\"{name}={}\"", rivals[0].heading.text)),
    ))
}

/// The error for a file that has none of the `wanted` columns.
pub fn lacking(table: &Table, wanted: &[Quantity]) -> Diagnostic {
    let wanted: Vec<_> = wanted.iter().map(|quantity| quantity.name()).collect();
    let own = ("or say which it is with ", Choice::Columns.with(format!("{}=NAME", wanted[0])));
    table
        .error_in_header("", format!("there is no {} column", wanted.join(" or ")))
        .help(HEADER_HELP)
        .help(own)
}

impl Column {
    /// Refuses a heading that is too weak a sign of what the column holds.
    pub fn check(&self, table: &Table) -> Result<(), Diagnostic> {
        let (text, name) = (&self.heading.text, self.quantity.name());
        let refuse = |why: String| table.error_in_header(text, format!("`{text}` {why}"));
        match (self.rank, self.quantity) {
            (Rank::Heading(_), quantity)
                if quantity != Quantity::Voltage && self.heading.has_word("charge") =>
            {
                Err(refuse(format!("may not be the whole {name}")).help(format!(
                    "if it is, name it `{name}`, with its unit; discharge is positive"
                )))
            }
            (Rank::Heading(Fit::WordAlone), quantity) if quantity != Quantity::Time => {
                Err(refuse(format!("states no unit of {name}")).help(HEADER_HELP))
            }
            _ => Ok(()),
        }
    }

    /// The unit that the heading states, if it states one.
    pub fn unit(&self, table: &Table) -> Result<Option<Unit>, Diagnostic> {
        let Some(written) = &self.heading.unit else { return Ok(None) };
        let dimension = self.quantity.dimension();
        let mut unit =
            read_unit(written, Some(dimension)).filter(|unit| unit.dimension == dimension);
        // A short name may be spelt like a unit of something else.
        if unit.is_none() && matches!(self.rank, Rank::User) && *written == self.heading.text {
            return Ok(None);
        }
        // A degree sign seldom survives a change of encoding, and may take its letter with it.
        let is_garbled = !written.is_ascii() || written.contains('?');
        let is_makers = matches!(self.rank, Rank::Maker(_));
        if unit.is_none() && self.quantity == Quantity::Temperature && (is_garbled || is_makers) {
            unit = usual_unit(&written.replace(|c: char| !c.is_ascii_alphabetic(), ""));
            return Ok(unit.filter(|unit| unit.dimension == dimension));
        }
        unit.map(Some).ok_or_else(|| {
            let message = format!("`{written}` is not known as a unit of {}", self.quantity.name());
            table.error_in_header(&self.heading.text, message).help(match self.quantity {
                Quantity::Time => "write `s`, `ms`, `min`, `h` or `days`",
                Quantity::Current => "write `A` or `mA`, or `C` for C-rates",
                Quantity::Power => "write `W`, `mW` or `kW`",
                Quantity::Voltage => "write `V` or `mV`",
                Quantity::Temperature => "write `K` or `degC`",
                Quantity::Capacity => "write `A.h` or `mA.h`",
                Quantity::Direction => "a direction has no unit",
            })
        })
    }

    /// In SI, if the cells are in `unit`.
    pub fn numbers(&self, table: &Table, unit: &Unit) -> Result<Vec<f64>, Diagnostic> {
        table.collect(|row| table.number(row, self.index, unit))
    }
}
