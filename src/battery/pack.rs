//! The size of a pack, and how its cells differ: by a table, or by a seeded spread.

use std::path::Path;

use super::digest::Digest;
use super::random::Random;
use super::setting::{Setting, refuse_repeats};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span, list};
use crate::language::{Dimension, Library, MOST_MEMBERS, Model, ParamId, Unit, Variation};
use crate::measured::{NamedColumn, read_columns_with_gaps};

/// The file that joins cells, the component that each is, and the instance of them all.
pub const PACK: &str = "parts/pack";
pub const CELL: &str = "Cell";
pub const CELLS: &str = "cells";
/// Each cell's own quantities, with their headings.
pub const CELL_COLUMNS: [(&str, &str); 3] =
    [("cells.I", "Current"), ("cells.V", "Voltage"), ("T_cell", "Temperature")];

/// The least and the greatest of the cells' voltages, and the least of their anodes' potentials.
pub const EXTREME_VOLTAGES: [&str; 2] = ["V_lowest", "V_highest"];
pub const LOWEST_ANODE: &str = "V_anode_lowest";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pack {
    pub series: usize,
    pub parallel: usize,
}

impl Pack {
    /// Reads `96s4p`, `4p96s`, `96s` or `4p`.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let text = span.text().trim().to_ascii_lowercase();
        let mut counts = [None; 2];
        let is_read = text.split_inclusive(['s', 'p']).all(|part| {
            let count = part.strip_suffix(['s', 'p']).filter(|it| !it.starts_with('+'));
            let count = count.and_then(|digits| digits.parse::<u128>().ok()).filter(|it| *it > 0);
            count.is_some_and(|it| counts[usize::from(part.ends_with('p'))].replace(it).is_none())
        });
        let [series, parallel] = counts.map(|count| count.unwrap_or(1));
        if !is_read || text.is_empty() {
            let error = Diagnostic::error("expected the counts of cells in series and in parallel");
            Err(error.at(span, "").help("for example, `96s4p`"))
        } else if series.saturating_mul(parallel) > MOST_MEMBERS as u128 {
            Err(Diagnostic::error(format!("a pack can have at most {MOST_MEMBERS} cells"))
                .at(span, ""))
        } else {
            Ok(Self { series: series as usize, parallel: parallel as usize })
        }
    }

    /// Those of the axes of [`PACK`].
    pub(super) fn counts(self) -> Vec<(String, usize)> {
        vec![("group".into(), self.series), ("cell".into(), self.parallel)]
    }
}

/// How the members of a model differ, as the user gave it.
#[derive(Clone, Debug, Default)]
pub struct Differences {
    /// The path of a table with a row for each member that has values of its own.
    pub table: Option<String>,
    /// Standard deviations, each in per cent or with the parameter's unit.
    pub spreads: Vec<Setting>,
    pub seed: u64,
}

/// The same, with the table read.
pub(super) struct Members<'a> {
    given: &'a Differences,
    columns: Vec<NamedColumn>,
}

impl Differences {
    pub(super) fn read(&self, library: &mut Library) -> Result<Members<'_>, Diagnostic> {
        let table =
            self.table.as_ref().map(|path| read_columns_with_gaps(Path::new(path), library));
        let columns = table.transpose()?.unwrap_or_default();
        refuse_repeats(Vec::from_iter(columns.iter().map(|column| stem(&column.name))).iter())?;
        refuse_repeats(
            Vec::from_iter(self.spreads.iter().map(|spread| stem(&spread.name))).iter(),
        )?;
        Ok(Members { given: self, columns })
    }
}

/// The parameter's name, without the `*` that stands for a factor on it.
fn stem(name: &Span) -> Span {
    let length = name.text().trim_end_matches('*').len();
    Span::new(&name.source, name.range.start..name.range.start + length)
}

fn is_factor(name: &Span) -> bool {
    name.text().ends_with('*')
}

impl Members<'_> {
    /// With the headings of the columns that give a member's place.
    pub fn names(&self) -> impl Iterator<Item = Span> {
        let spreads = self.given.spreads.iter().map(|spread| &spread.name);
        self.columns.iter().map(|column| &column.name).chain(spreads).map(stem)
    }

    /// Gives each member its values. One from the table takes the place of a spread one.
    pub fn give(&self, model: &mut Model) -> Result<(), Diagnostics> {
        let Some(first) = self.names().next() else { return Ok(()) };
        if model.members.is_empty() {
            let error =
                Diagnostic::error("there is only one cell, so none can differ").at(&first, "");
            return Err(error
                .help(("make a pack of them with ", Choice::Pack.with("96s4p")))
                .into());
        }
        Diagnostics::gather(
            self.given.spreads.iter().map(|it| spread(it, self.given.seed, model)),
        )?;
        if self.columns.is_empty() {
            return Ok(());
        }
        let (members, places) = self.members(model)?;
        let values = self.columns.iter().enumerate().filter(|(i, _)| !places.contains(i));
        Diagnostics::gather(values.map(|(_, column)| fill(column, &members, model))).map(drop)
    }

    /// The member of each row, and the columns that say so.
    fn members(&self, model: &Model) -> Result<(Vec<usize>, Vec<usize>), Diagnostic> {
        let rows = self.columns[0].cells.len();
        let (mut members, mut places) = (vec![0; rows], Vec::new());
        for (line, count) in model.member_axes() {
            let axis = &model.line(line).name;
            let found =
                self.columns.iter().position(|it| it.name.text().eq_ignore_ascii_case(axis));
            let Some(found) = found else {
                if count == 1 {
                    continue;
                }
                let axes = model.member_axes().into_iter().map(|(line, _)| &model.line(line).name);
                let error = Diagnostic::error(format!("the table has no column `{axis}`"));
                let note = format!("each row gives its place by {}, from 1", list(axes));
                return Err(error.at(&self.columns[0].name, "").note(note));
            };
            places.push(found);
            for (member, (number, unit, place)) in
                members.iter_mut().zip(&self.columns[found].cells)
            {
                if number.fract() != 0.0 || !(1.0..=count as f64).contains(number) || unit.is_some()
                {
                    let message = format!("`{axis}` is a whole number from 1 to {count}");
                    return Err(Diagnostic::error(message).at(place, ""));
                }
                *member = *member * count + *number as usize - 1;
            }
        }
        let (mut rows, first) = (vec![None; model.member_count()], &self.columns[0].cells);
        for (row, &member) in members.iter().enumerate() {
            if let Some(earlier) = rows[member].replace(row) {
                let name = model.place_name(&model.place_of(member));
                let error = Diagnostic::error(format!("{name} has two rows"));
                return Err(error.at(&first[row].2, "here").at(&first[earlier].2, "and here"));
            }
        }
        Ok((members, places))
    }
}

fn variation<'a>(
    model: &'a mut Model,
    id: ParamId,
    name: &Span,
) -> Result<&'a mut Variation, Diagnostic> {
    let parameter = &mut model.parameters[id.index()];
    let declaration = parameter.declaration.clone();
    parameter.variation.as_mut().ok_or_else(|| {
        Diagnostic::error(format!("`{}` is one number for the whole model", name.text()))
            .at(name, "")
            .at(&declaration, "it is not declared `on` the counted axes, or inside a cell")
    })
}

fn spread(setting: &Setting, seed: u64, model: &mut Model) -> Result<(), Diagnostic> {
    let (name, is_factor) = (stem(&setting.name), is_factor(&setting.name));
    let id = Setting::parameter(model, &name)?;
    let own = if is_factor { Unit::si(Dimension::NONE) } else { model.parameter(id).unit.clone() };
    let (size, is_relative) = match &setting.unit {
        Some(unit) if unit.text == "%" => (unit.factor * setting.value, true),
        Some(unit) if unit.dimension == own.dimension => (unit.factor * setting.value, is_factor),
        None if own.dimension == Dimension::NONE => (setting.value, is_factor),
        _ => (f64::NAN, false),
    };
    if !(size >= 0.0 && size.is_finite()) {
        let (name, unit) = (setting.name.text(), &own.text);
        let message = format!("the spread of `{name}` is 0 or more, in % or in {unit}");
        return Err(Diagnostic::error(message).at(&setting.place, ""));
    }
    // Each name has its own numbers, so that a further spread changes no other.
    let mut digest = Digest::default();
    digest.texts([name.text(), &seed.to_string()]);
    let (mut random, variation) = (Random(digest.0), variation(model, id, &name)?);
    let terms = if is_relative { &mut variation.weights } else { &mut variation.offsets };
    terms.iter_mut().for_each(|term| *term += size * random.normal());
    variation.origins.fill(Some(setting.place.clone()));
    Ok(())
}

fn fill(column: &NamedColumn, members: &[usize], model: &mut Model) -> Result<(), Diagnostic> {
    let NamedColumn { name, unit, cells } = column;
    let (name, is_factor) = (&stem(name), is_factor(name));
    let id = Setting::parameter(model, name)?;
    variation(model, id, name)?;
    for (&member, (value, own, place)) in members.iter().zip(cells).filter(|(_, it)| !it.0.is_nan())
    {
        let unit = own.clone().or_else(|| unit.clone());
        let setting = Setting { name: name.clone(), value: *value, unit, place: place.clone() };
        let terms = match is_factor {
            true => (factor(&setting)?, 0.0),
            false => (0.0, setting.value_for(model, id)?),
        };
        let variation = variation(model, id, name)?;
        (variation.weights[member], variation.offsets[member]) = terms;
        variation.origins[member] = Some(place.clone());
    }
    Ok(())
}

fn factor(Setting { value, unit, place, .. }: &Setting) -> Result<f64, Diagnostic> {
    match unit {
        None if *value >= 0.0 => Ok(*value),
        Some(unit) if *value >= 0.0 && unit.dimension == Dimension::NONE => Ok(unit.to_si(*value)),
        _ => Err(Diagnostic::error("a factor is 0 or more, and has no unit").at(place, "")),
    }
}

/// Where the cells start as their set says, this has those with a state of charge start from that.
pub(super) fn mark_own_starts(model: &mut Model, soc: &str, mark: &str) {
    let [Some(soc), Some(mark)] = [soc, mark].map(|name| model.find_parameter(name)) else {
        return;
    };
    let given = model.parameter(soc).variation.clone().unwrap_or_default().origins;
    let offsets =
        model.parameters[mark.index()].variation.iter_mut().flat_map(|it| &mut it.offsets);
    offsets.zip(given).for_each(|(offset, origin)| *offset = f64::from(origin.is_some()));
}
