//! Measurements that are in memory already, as columns with headings.

use super::heading::Heading;
use super::quantity::Quantity;
use super::reading::LEAST_KELVIN;
use super::recording::Recording;
use super::spelling::read_unit;
use crate::diagnostic::{Diagnostic, list};
use crate::language::Unit;

type Column = (Heading, Vec<f64>);

/// The values in SI of the column that fits best, if any does.
fn take(
    name: &str,
    columns: &mut Vec<Column>,
    quantity: Quantity,
) -> Result<Option<Vec<f64>>, Diagnostic> {
    let fits =
        || columns.iter().enumerate().filter_map(|(place, it)| Some((it.0.fit(quantity)?, place)));
    let Some((best, place)) = fits().min() else { return Ok(None) };
    let rivals: Vec<_> = fits().filter(|it| it.0 == best).map(|it| &columns[it.1].0.text).collect();
    if rivals.len() > 1 {
        let message =
            format!("in `{name}`, the {} could be any of {}", quantity.name(), list(rivals));
        return Err(Diagnostic::error(message).help("keep only one of them"));
    }
    let (heading, values) = columns.remove(place);
    let is_celsius =
        quantity == Quantity::Temperature && values.first().is_some_and(|it| *it < LEAST_KELVIN);
    let unit = match &heading.unit {
        _ if heading.is_c_rate() => None,
        Some(written) => read_unit(written, Some(quantity.dimension())),
        None if is_celsius => Unit::named("degC"),
        None => Some(quantity.si()),
    };
    let unit = unit.filter(|unit| unit.dimension == quantity.dimension()).ok_or_else(|| {
        Diagnostic::error(format!(
            "in `{name}`, `{}` has no unit of {}",
            heading.text,
            quantity.name()
        ))
    })?;
    Ok(Some(values.into_iter().map(|value| unit.to_si(value)).collect()))
}

impl Recording {
    pub fn from_columns(name: &str, columns: Vec<(String, Vec<f64>)>) -> Result<Self, Diagnostic> {
        let all = list(columns.iter().map(|(heading, _)| heading));
        let mut columns: Vec<_> =
            columns.into_iter().map(|(text, values)| (Heading::new(&text), values)).collect();
        let mut take = |quantity| take(name, &mut columns, quantity);
        let lacks = || {
            Diagnostic::error(format!("`{name}` has no column of time"))
                .note(format!("it has {all}"))
        };
        let (time, current) = (take(Quantity::Time)?.ok_or_else(lacks)?, take(Quantity::Current)?);
        let power = if current.is_none() { take(Quantity::Power)? } else { None };
        let (voltage, temperature) = (take(Quantity::Voltage)?, take(Quantity::Temperature)?);
        Ok(Self { time, current, power, voltage, temperature, ..Self::default() })
    }

    /// Refuses what no file would have given.
    pub fn check(&self, name: &str) -> Result<(), Diagnostic> {
        let Self { time, current, power, voltage, temperature, .. } = self;
        let columns = || [current, power, voltage, temperature].into_iter().flatten();
        let refuse = |why| Err(Diagnostic::error(format!("`{name}` {why}")));
        if time.is_empty() || columns().any(|column| column.len() != time.len()) {
            refuse("needs a time, and one value of each quantity at each")
        } else if !columns().chain([time]).flatten().all(|value| value.is_finite()) {
            refuse("has a value that is not a finite number")
        } else if !time.is_sorted() {
            refuse("has a time that goes backward")
        } else {
            Ok(())
        }
    }
}
