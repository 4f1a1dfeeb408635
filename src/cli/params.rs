//! `cellc params`.

use clap::Args;

use super::flags::all;
use super::models::catalogue;
use super::output::print;
use super::{Failure, show};
use crate::battery::{
    DEFAULT_PARAMETERS, Setting, Setup, bundled_parameter_sets, flag, merge_parameters,
};
use crate::language::{Definition, Model, ParamId};
use crate::report::{Align, TextTable};
use crate::symbolic::number;

const EXAMPLES: &str = "\
Examples:
  cellc params                                    list the bundled sets
  cellc params chen2020 --set L_n=90um > my.cell  start a set of your own
  cellc params cell.json                          see what cellc makes of a BPX file
  cellc params chen2020 --model dfn --thermal     see what a model reads";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Bundled sets, .cell files or BPX files, each laid over the one before
    #[arg(value_name = "SET|FILE")]
    sets: Vec<String>,

    /// The same, as the other commands spell it
    #[arg(long, value_name = "SET|FILE", conflicts_with = "sets")]
    params: Vec<String>,

    /// Give a parameter a value, in SI (A.h for Q_nom) or with a unit: L_n=85um
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// List this model's parameters, with their values, units and meanings
    #[arg(long, value_name = "MODEL")]
    model: Option<String>,

    /// Include those that the temperature needs
    #[arg(long, requires = "model")]
    thermal: bool,

    /// Include those of one of the model's own `option` blocks
    #[arg(long, value_name = "OPTION", requires = "model")]
    with: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let settings = all(arguments.set.iter().map(|text| Setting::parse(&flag("--set", text))))?;
    let parameters = [&arguments.sets[..], &arguments.params].concat();
    let text = match &arguments.model {
        Some(model) => {
            let thermal = arguments.thermal.then(|| "thermal".into());
            let options = arguments.with.iter().cloned().chain(thermal).collect();
            let loaded = Setup { options, parameters, settings, ..Setup::new(model) }.load()?;
            show(loaded.warnings.iter());
            table(&loaded.model)
        }
        None if !parameters.is_empty() => merge_parameters(&parameters, &settings)?,
        None if !settings.is_empty() => merge_parameters(&[DEFAULT_PARAMETERS.into()], &settings)?,
        None => {
            let heading = format!("Parameter sets, of which {DEFAULT_PARAMETERS} is the default");
            catalogue(&heading, &bundled_parameter_sets())
        }
    };
    Ok(print(&text)?)
}

fn table(model: &Model) -> String {
    let mut ids: Vec<_> = (0..model.parameters.len()).map(ParamId::new).collect();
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
