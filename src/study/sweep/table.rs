//! A table that gives the values of one run in each row.

use std::path::Path;

use super::Variation;
use crate::battery::Setting;
use crate::diagnostic::Diagnostic;
use crate::measured::{NamedColumn, read_named_columns};
use crate::study::vary::alike;

/// Its header has names, each with or without a `[unit]`.
pub fn read_table(path: &Path) -> Result<Vec<Variation>, Diagnostic> {
    read_named_columns(path)?.into_iter().map(variation).collect()
}

fn variation(NamedColumn { name, unit, cells }: NamedColumn) -> Result<Variation, Diagnostic> {
    let settings = cells.into_iter().map(|(value, own, place)| Setting {
        name: name.clone(),
        value,
        unit: own.or_else(|| unit.clone()),
        place,
    });
    alike(settings.collect()).map(Variation::List)
}
