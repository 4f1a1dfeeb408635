//! What a run writes: which quantities, in which units, and at which points.

use std::ops::Range;

use super::cycler::STANDARD_COLUMNS;
use super::measure::Measure;
use super::pack::CELL_COLUMNS;
use super::setup::Loaded;
use super::target::Target;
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
    /// Whether the points are the numbers of things, such as the cells of a pack.
    pub is_counted: bool,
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
    /// What it takes of the quantity over time, if it is not that itself.
    pub measure: Option<Measure>,
}

impl Chosen {
    pub fn new(name: &str, title: &str, quantity: &Quantity) -> Self {
        let heading = heading(title, &quantity.unit.text);
        Self { name: name.into(), heading, quantity: quantity.clone(), measure: None }
    }

    pub fn measured(name: &str, measure: Measure, quantity: &Quantity) -> Self {
        let heading = heading(name, &measure.unit(&quantity.unit).text);
        Self { heading, measure: Some(measure), ..Self::new(name, name, quantity) }
    }

    pub fn unit(&self) -> Unit {
        self.measure.map_or(self.quantity.unit.clone(), |it| it.unit(&self.quantity.unit))
    }

    /// What the kernels are to give for it.
    pub fn computed(&self, model: &mut Model) -> Quantity {
        let is_summed = self.measure.is_some_and(|it| it.reduction.sign().is_none());
        if is_summed { model.mean_of(&self.quantity) } else { self.quantity.clone() }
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
pub fn choose(loaded: &Loaded, target: &Target) -> Result<Vec<Chosen>, Diagnostics> {
    let (model, asked) = (&loaded.model, &target.outputs);
    let mut chosen = if loaded.cycler.is_some() { standard(model) } else { own(model, asked) };
    let mut errors = Diagnostics::default();
    if target.keeps_cells {
        let each = CELL_COLUMNS
            .iter()
            .filter_map(|(name, _)| Some(Chosen::new(name, name, model.quantity(name)?)));
        chosen.extend(each);
    }
    for name in asked {
        let (measure, subject) = (Measure::parse(name)?, Measure::subject(name));
        if measure.is_some() && !target.sensitivities.is_empty() {
            let message = (Choice::Measure, " does not go with ", Choice::Sensitivity);
            let error = Diagnostic::error(message)
                .note("only rows are differentiated, and a measure is taken between them too");
            return Err(error
                .help(format!("ask for `{subject}` itself, or vary the parameter in a sweep"))
                .into());
        }
        match model.quantity(subject) {
            _ if chosen.iter().any(|it| it.name == *name || it.heading == *name) => {}
            Some(quantity) => chosen.push(match measure {
                Some(measure) => Chosen::measured(name, measure, quantity),
                None => Chosen::new(name, name, quantity),
            }),
            None => errors.push(no_such_quantity(model, subject, " to write")),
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
        |(chosen @ Chosen { name, heading, measure, .. }, slot)| {
            let range = used..used + measure.map_or(slot.bounds.size(), |_| 1);
            used = range.end;
            Column {
                name: name.clone(),
                heading: heading.clone(),
                unit: chosen.unit(),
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
        is_counted: model.count(along.extent.line).is_some(),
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

    /// Whether it has a value for each cell of a pack, or along any other counted axis.
    pub fn is_of_each(&self) -> bool {
        self.coordinates.iter().any(|along| along.is_counted)
    }

    /// By its name or its heading.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.heading == name
    }
}
