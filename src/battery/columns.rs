//! What a run writes: which quantities, in which units, and at which points.

use std::ops::Range;

use super::cycler::STANDARD_COLUMNS;
use super::setup::Loaded;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list};
use crate::discretise::{Discretised, Scheme};
use crate::language::{Extent, Model, Quantity, Unit};

/// The points of a field along one axis, in SI.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coordinate {
    /// The name of the whole line, such as `x` for a field on `x_n`.
    pub name: String,
    /// That of the points.
    pub unit: String,
    /// In order.
    pub points: Vec<f64>,
    /// The size of the cell around each point, to weigh it by.
    pub volumes: Vec<f64>,
}

impl Coordinate {
    pub(crate) fn heading(&self) -> String {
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

/// A quantity that a run is to write.
pub struct Chosen {
    pub name: String,
    heading: String,
    pub quantity: Quantity,
}

impl Chosen {
    pub fn new(name: &str, title: &str, quantity: &Quantity) -> Self {
        let heading = heading(title, &quantity.unit.text);
        Self { name: name.into(), heading, quantity: quantity.clone() }
    }
}

fn standard(model: &Model) -> Vec<Chosen> {
    // A model with one temperature need not name its mean.
    let temperature = model.quantity("T").filter(|quantity| quantity.domain.is_empty());
    let each = STANDARD_COLUMNS.iter().filter_map(|(name, title)| {
        Some(Chosen::new(name, title, model.quantity(name).or(temperature)?))
    });
    each.collect()
}

/// A model's outputs or, if it marks none and none are asked for, its unknowns.
fn own(model: &Model, asked: &[String]) -> Vec<Chosen> {
    let mut quantities: Vec<_> = model.quantities.iter().filter(|it| it.is_listed).collect();
    if quantities.is_empty() && asked.is_empty() {
        quantities.extend(model.unknowns.iter().filter_map(|it| model.quantity(&it.name)));
    }
    let named = |quantity| {
        let name = model.short_name(quantity);
        Chosen::new(name, name, quantity)
    };
    quantities.into_iter().map(named).collect()
}

/// The standard quantities and then those that were asked for.
pub fn choose(loaded: &Loaded, asked: &[String]) -> Result<Vec<Chosen>, Diagnostics> {
    let model = &loaded.model;
    let mut chosen = if loaded.cycler.is_some() { standard(model) } else { own(model, asked) };
    let mut errors = Diagnostics::default();
    for name in asked {
        match model.quantity(name) {
            _ if chosen.iter().any(|it| it.name == *name || it.heading == *name) => {}
            Some(quantity) => chosen.push(Chosen::new(name, name, quantity)),
            None => errors.push(no_such_quantity(model, name, " to write")),
        }
    }
    errors.or_ok(chosen)
}

/// `purpose` follows the name in the message.
pub fn no_such_quantity(model: &Model, name: &str, purpose: &str) -> Diagnostic {
    let alike: Vec<_> = model
        .quantities
        .iter()
        .map(|quantity| &quantity.name)
        .filter(|own| own.ends_with(&format!(".{name}")))
        .collect();
    if !alike.is_empty() {
        return Diagnostic::error(format!("`{name}` could be any of {}", list(alike)))
            .help("give more of its name");
    }
    let error = Diagnostic::error(format!("the model has no quantity `{name}`{purpose}"));
    if name.ends_with(".csv") || name.ends_with(".json") {
        return error.help(("a file is named with ", Choice::Rows.with(name)));
    }
    error
        .suggest(name, model.quantities.iter().map(|quantity| model.short_name(quantity)))
        .help((Choice::ListModels.with("MODEL"), " lists a model's outputs"))
}

/// Products of units are written with a point, as PyBaMM's headings are.
pub fn heading(title: &str, unit: &str) -> String {
    if unit == "1" { title.into() } else { format!("{title} [{}]", unit.replace('*', ".")) }
}

/// The columns, whose coordinates follow from the parameters and so are filled in later.
pub fn lay_out(chosen: &[Chosen], discretised: &Discretised) -> Vec<Column> {
    let mut used = 0;
    let columns = chosen.iter().zip(&discretised.outputs.slots).map(
        |(Chosen { name, heading, quantity }, slot)| {
            let range = used..used + slot.bounds.size();
            used = range.end;
            Column {
                name: name.clone(),
                heading: heading.clone(),
                unit: quantity.unit.clone(),
                coordinates: Vec::new(),
                range,
            }
        },
    );
    columns.collect()
}

pub fn coordinates(
    quantity: &Quantity,
    model: &Model,
    discretised: &Discretised,
    memory: &[f64],
) -> Vec<Coordinate> {
    let mesh = &discretised.mesh;
    let is_own = |extent: Extent| {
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

impl Column {
    /// Of its values in one row, by volume.
    pub fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        let volume = |mut place: usize| -> f64 {
            let each = self.coordinates.iter().rev().map(|along| {
                let own = along.volumes[place % along.volumes.len()];
                place /= along.volumes.len();
                own
            });
            each.product()
        };
        let sum: f64 = values.enumerate().map(|(place, value)| volume(place) * value).sum();
        sum / (0..self.range.len()).map(volume).sum::<f64>()
    }

    /// By its name or its heading.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.heading == name
    }
}
