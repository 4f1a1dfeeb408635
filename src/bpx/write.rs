//! Writes a BPX file from a model of [`EXPORT`], which says what each field is.

use serde_json::{Map, Value, json};

use super::function::Function;
use super::schema::{self, Field, Form, Need};
use crate::diagnostic::{Diagnostic, Diagnostics, list};
use crate::language::{Definition, ExprId, Model, ParamId, Parameters};
use crate::symbolic::number;

pub const EXPORT: &str = "parts/bpx-export";
const VERSION: &str = "1.1.0";
/// The fields that version 1 has elsewhere, or not at all.
const MOVED: [&str; 3] = ["ambient_temperature", "initial_temperature", "thermal_conductivity"];
/// A value that changes by less than this part does not change.
const STEADY: f64 = 1e-6;

/// What a function may be of: the parameter, its range, and the values at which to look for a change.
const VARIABLES: [(&str, [f64; 2], [f64; 2]); 3] = [
    ("at_theta", [0.0, 1.0], [0.1, 0.9]),
    ("at_c", [1.0, 4000.0], [300.0, 2000.0]),
    ("at_T", [0.0; 2], [273.15, 318.15]),
];

struct Writer {
    parameters: Parameters,
    variables: [ParamId; 3],
    /// If not, the file is for the SPM alone.
    has_electrolyte: bool,
    errors: Diagnostics,
    /// How far each table is off, and what the file cannot hold.
    tables: Vec<String>,
    lost: Vec<String>,
}

impl Writer {
    /// At each corner of the variables' box.
    fn corners(&self, value: ExprId) -> impl Iterator<Item = f64> {
        (0..1 << VARIABLES.len()).filter_map(move |corner: usize| {
            let mut own = self.parameters.clone();
            for (i, (&id, (.., ends))) in self.variables.iter().zip(VARIABLES).enumerate() {
                own.set(id, ends[corner >> i & 1], own.model().parameter(id).declaration.clone());
            }
            own.estimate(value)
        })
    }

    fn field(
        &mut self,
        &(key, name, unit, form, need): &Field,
        section: &str,
        subscript: &str,
    ) -> Option<Value> {
        let model = self.parameters.model().clone();
        let quantity = model.quantity(format!("bpx_{name}_{subscript}").trim_end_matches('_'))?;
        let (body, place) = (quantity.value, format!("`{section}: {key}`"));
        let Some(value) = self.parameters.estimate(body) else {
            let missing = model.require_values(model.parameters_in(body)).err();
            self.lost.extend(
                missing.is_none().then(|| format!("{place}, which is no plain arithmetic")),
            );
            let error = missing
                .unwrap_or_else(|| Diagnostic::error(format!("{place} is no plain arithmetic")));
            self.errors.extend((need != Need::Optional).then_some(error));
            return None;
        };
        let which = usize::from(subscript == "e");
        let function = Function {
            body,
            x: self.variables[which],
            range: VARIABLES[which].1,
            parameters: &self.parameters,
        };
        if !form.is_function() || function.is_constant(body) {
            if self.corners(body).any(|other| (other - value).abs() > STEADY * value.abs()) {
                self.lost.push(format!("how {place} changes with concentration or temperature"));
            }
            let value = if unit == "A*h" { value / 3600.0 } else { value };
            // Fifteen digits leave out what the arithmetic has added.
            let value = format!("{value:.14e}").parse().unwrap_or(value);
            if let Some(rule) =
                form.broken_rule(value).or((!value.is_finite()).then_some("a number"))
            {
                self.errors.push(Diagnostic::error(format!(
                    "{place} must be {rule}, but would be {value}"
                )));
            } else if name == "pairs" && value.fract() != 0.0 {
                self.errors.push(Diagnostic::error(format!(
                    "{place} must be a whole number, but would be {value}"
                )));
            }
            return Some(if name == "pairs" { json!(value as u64) } else { json!(value) });
        } else if let Some(text) = function.expression() {
            return Some(text.into());
        }
        let Some((table, error)) = function.table(form == Form::PositiveFunction) else {
            self.errors
                .push(Diagnostic::error(format!("{place} is not a number all over its range")));
            return None;
        };
        self.tables.push(format!("{place} is a table that is within {} {unit}", number(error)));
        Some(table)
    }

    fn section(&mut self, name: &str, fields: &[Field], subscript: &str) -> (String, Value) {
        let has_electrolyte = self.has_electrolyte;
        let is_due = |field: &&Field| match name {
            "Cell" => !MOVED.contains(&field.1),
            "Electrolyte" => has_electrolyte && field.1 != "concentration",
            "Separator" => has_electrolyte,
            _ => has_electrolyte || field.4 != Need::Porous,
        };
        let each = fields
            .iter()
            .filter(is_due)
            .filter_map(|it| Some((it.0.into(), self.field(it, name, subscript)?)));
        (name.into(), each.collect::<Map<_, _>>().into())
    }
}

/// Whether a model is [`EXPORT`], and so is not to be run.
pub fn is_export(model: &Model) -> bool {
    model.find_parameter(VARIABLES[0].0).is_some()
}

/// The text of the file, and what a reader of it should know. `lost` is what the caller has left out.
pub fn write(
    mut parameters: Parameters,
    title: &str,
    lost: Vec<String>,
) -> Result<(String, Vec<Diagnostic>), Diagnostics> {
    let model = parameters.model().clone();
    let find = |name| model.find_parameter(name).expect("the export declares it");
    let variables = VARIABLES.map(|(name, ..)| find(name));
    for (id, usual) in variables[1..].iter().zip(["c_e_0", "T_ref"].map(find)) {
        let value = parameters.effective(usual).unwrap_or(f64::NAN);
        parameters.set(*id, value, model.parameter(usual).declaration.clone());
    }
    let has_electrolyte = model.parameter(find("kappa")).definition != Definition::Missing;
    let (errors, tables) = Default::default();
    let mut writer = Writer { parameters, variables, has_electrolyte, errors, tables, lost };

    let electrode = [schema::ELECTRODE, schema::PARTICLE].concat();
    let mut object = |sections: &[(&str, &[Field], &str)]| -> Map<_, _> {
        let all = sections
            .iter()
            .map(|(name, fields, subscript)| writer.section(name, fields, subscript));
        all.filter(|(_, fields)| *fields != json!({})).collect()
    };
    let cell = object(&[
        ("Cell", schema::CELL, ""),
        ("Electrolyte", schema::ELECTROLYTE, "e"),
        ("Negative electrode", &electrode, "n"),
        ("Positive electrode", &electrode, "p"),
        ("Separator", schema::SEPARATOR, "s"),
        ("User-defined", schema::USER_DEFINED, ""),
    ]);
    let state = object(&[
        ("Initial conditions", schema::INITIAL_CONDITIONS, ""),
        ("Thermal environment", schema::THERMAL_ENVIRONMENT, ""),
    ]);

    for quantity in model.quantities.iter().filter(|it| it.name.starts_with("lost_")) {
        let is_lost = writer.corners(quantity.value).any(|it| it.abs() > STEADY);
        writer.lost.extend(
            (is_lost && !writer.lost.contains(&quantity.description))
                .then(|| quantity.description.clone()),
        );
    }
    let Writer { errors, tables, lost, .. } = writer;
    let mut remarks: Vec<_> = tables.iter().map(Diagnostic::remark).collect();
    remarks.extend(lost.iter().map(|what| Diagnostic::warning(format!("BPX cannot hold {what}"))));
    let unread = model.spare_parameters.iter().map(|it| &it.name).filter(|it| !it.starts_with('_'));
    let layers = model
        .parameters
        .iter()
        .filter(|it| it.definition != Definition::Missing && it.name.starts_with("L_c"));
    let unread: Vec<_> = layers.map(|it| &it.name).chain(unread).collect();
    let unread = (!unread.is_empty()).then(|| format!("BPX has no field for {}", list(unread)));
    let kind = if has_electrolyte { "DFN" } else { "SPM" };
    let bare = (!has_electrolyte)
        .then(|| "the set has no `kappa`, so the file is for the SPM alone".into());
    remarks.extend(unread.iter().chain(&bare).map(Diagnostic::remark));

    let lost = lost.iter().map(|what| format!("It leaves out {what}"));
    let notes = tables.into_iter().chain(lost).chain(unread);
    let description =
        ["Written by cellc".into()].into_iter().chain(notes).collect::<Vec<_>>().join(". ") + ".";
    let header =
        json!({ "BPX": VERSION, "Title": title, "Description": description, "Model": kind });
    let file = json!({ "Header": header, "Parameterisation": cell, "State": state });
    errors.or_ok((format!("{file:#}\n"), remarks))
}
