//! The bundled parameter sets, and the parameters of one model.

use super::models::catalogue;
use crate::battery::{DEFAULT_PARAMETERS, bundled_parameter_sets};
use crate::language::{Definition, Model, ParamId};
use crate::report::table::{Align, TextTable};
use crate::symbolic::number;

pub fn bundled() -> String {
    catalogue(
        &format!("Parameter sets, of which {DEFAULT_PARAMETERS} is the default"),
        &bundled_parameter_sets(),
    )
}

pub fn table(model: &Model) -> String {
    let mut ids: Vec<_> = (0..model.parameters.len()).map(ParamId::new).collect();
    ids.retain(|&id| !model.parameter(id).name.starts_with('_'));
    ids.sort_by_key(|&id| model.parameter(id).name.to_lowercase());
    let mut table = TextTable::new(["Name", "Value", "Unit", "Meaning"].map(|h| (h, Align::Left)));
    for id in ids {
        let parameter = model.parameter(id);
        let value = match model.value_of(id) {
            Some(value) => number(parameter.unit.of_si(value)),
            None if parameter.definition == Definition::Function => "function".into(),
            None => "none".into(),
        };
        table.row([&parameter.name, &value, &parameter.unit.text, &parameter.description]);
    }
    table.to_string()
}
