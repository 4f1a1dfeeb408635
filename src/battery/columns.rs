//! What a run writes: which quantities, in which units, and at which points.

use std::ops::Range;

use super::cycler::STANDARD_COLUMNS;
use super::setup::Loaded;
use crate::discretise::{Discretised, Scheme};
use crate::language::{Diagnostic, Diagnostics, Model, Quantity, Unit};

/// The points of a field along one axis, in SI.
#[derive(Clone, Debug, PartialEq)]
pub struct Coordinate {
    /// The name of the whole line, such as `x` for a field on `x_n`.
    pub name: String,
    pub unit: String,
    pub points: Vec<f64>,
    /// The size of the cell around each point, to weigh it by.
    pub volumes: Vec<f64>,
}

impl Coordinate {
    pub fn heading(&self) -> String {
        heading(&self.name, &self.unit)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// The name that `--output` takes.
    pub name: String,
    /// With its unit, such as `Voltage [V]`.
    pub heading: String,
    pub unit: Unit,
    /// Outermost first: the last varies fastest among the values. Empty for a single number.
    pub coordinates: Vec<Coordinate>,
    /// Its place among the values of a row.
    pub range: Range<usize>,
}

/// The standard quantities and then those that were asked for, each with its name and title.
pub fn choose(
    loaded: &Loaded,
    asked: &[String],
) -> Result<Vec<(String, String, Quantity)>, Diagnostics> {
    let model = &loaded.model;
    let named = |quantity: &Quantity| {
        (
            model.short_name(quantity).to_string(),
            model.short_name(quantity).to_string(),
            quantity.clone(),
        )
    };
    let mut chosen = Vec::new();
    if loaded.cycler.is_some() {
        let standard = STANDARD_COLUMNS.iter().filter_map(|(name, title)| {
            // A model with one temperature need not name its mean.
            let quantity = model
                .quantity(name)
                .or(model.quantity("T").filter(|quantity| quantity.domain.is_empty()))?;
            Some((name.to_string(), title.to_string(), quantity.clone()))
        });
        chosen.extend(standard);
    } else if asked.is_empty() {
        chosen.extend(model.quantities.iter().filter(|quantity| quantity.is_listed).map(named));
        if chosen.is_empty() {
            chosen.extend(
                model
                    .unknowns
                    .iter()
                    .filter_map(|unknown| model.quantity(&unknown.name))
                    .map(named),
            );
        }
    }
    let mut errors = Diagnostics::default();
    for name in asked {
        match model.quantity(name) {
            _ if chosen.iter().any(|(own, title, quantity)| {
                own == name || heading(title, &quantity.unit.text) == *name
            }) => {}
            Some(quantity) => chosen.push((name.clone(), name.clone(), quantity.clone())),
            None => errors.push(no_such_output(model, name)),
        }
    }
    errors.or_ok(chosen)
}

fn no_such_output(model: &Model, name: &str) -> Diagnostic {
    let alike: Vec<_> = model
        .quantities
        .iter()
        .map(|quantity| &quantity.name)
        .filter(|own| own.ends_with(&format!(".{name}")))
        .collect();
    if !alike.is_empty() {
        return Diagnostic::error(format!(
            "`{name}` could be any of {}",
            crate::language::list(alike)
        ))
        .help("give more of its name");
    }
    Diagnostic::error(format!("the model has no quantity `{name}` to write"))
        .suggest(name, model.quantities.iter().map(|quantity| model.short_name(quantity)))
        .help("`cellc models MODEL` lists a model's outputs")
}

/// Products of units are written with a point, as PyBaMM's headings are.
pub fn heading(title: &str, unit: &str) -> String {
    if unit == "1" { title.into() } else { format!("{title} [{}]", unit.replace('*', ".")) }
}

/// The columns, whose coordinates follow from the parameters and so are filled in later.
pub fn lay_out(chosen: &[(String, String, Quantity)], discretised: &Discretised) -> Vec<Column> {
    let mut used = 0;
    let columns =
        chosen.iter().zip(&discretised.outputs.slots).map(|((name, title, quantity), slot)| {
            let range = used..used + slot.bounds.size();
            used = range.end;
            Column {
                name: name.clone(),
                heading: heading(title, &quantity.unit.text),
                unit: quantity.unit.clone(),
                coordinates: Vec::new(),
                range,
            }
        });
    columns.collect()
}

pub fn coordinates(
    quantity: &Quantity,
    model: &Model,
    discretised: &Discretised,
    memory: &[f64],
) -> Vec<Coordinate> {
    let mesh = &discretised.mesh;
    let is_own = |extent: crate::language::Extent| {
        quantity.domain.iter().any(|own| own == extent)
            && mesh.grid(extent.line).scheme != Scheme::Lumped
    };
    let mut own: Vec<_> =
        discretised.coordinates.iter().filter(|along| is_own(along.extent)).collect();
    own.sort_by_key(|along| mesh.grid(along.extent.line).axis);
    let each = own.into_iter().map(|along| Coordinate {
        name: model.line(along.extent.line).name.clone(),
        unit: model.line(along.extent.line).dimension.to_string(),
        points: memory[along.points.range()].into(),
        volumes: memory[along.volumes.range()].into(),
    });
    each.collect()
}
