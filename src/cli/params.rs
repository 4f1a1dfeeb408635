//! `cellc params`.

use clap::{Arg, Args};

use super::flags::ModelFlags;
use super::models::catalogue;
use super::outputs::{print, show};
use crate::battery::{DEFAULT_PARAMETERS, Halt, bundled_parameter_sets, merge_parameters};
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
#[command(mut_args(needing_a_model))]
pub struct Arguments {
    /// Bundled sets, .cell files or BPX files, each laid over the one before, as with --params
    #[arg(value_name = "SET|FILE", conflicts_with = "params")]
    sets: Vec<String>,

    /// List this model's parameters, with their values, units and meanings
    #[arg(long, value_name = "MODEL")]
    model: Option<String>,

    #[command(flatten)]
    model_flags: ModelFlags,
}

/// A parameter file cannot hold what these flags say.
fn needing_a_model(flag: Arg) -> Arg {
    match flag.get_id().as_str() {
        "thermal" | "soc" | "with" | "transverse" => flag.requires("model"),
        _ => flag,
    }
}

pub fn run(Arguments { sets, model, model_flags }: &Arguments) -> Result<(), Halt> {
    let mut setup = model_flags.setup(model.as_deref().unwrap_or_default())?;
    setup.parameters.extend_from_slice(sets);
    let text = match (model, &setup.parameters[..], &setup.settings[..]) {
        (Some(_), ..) => {
            let loaded = setup.load()?;
            show(loaded.warnings.iter());
            table(&loaded.model)
        }
        (None, [], []) => {
            let heading = format!("Parameter sets, of which {DEFAULT_PARAMETERS} is the default");
            catalogue(&heading, &bundled_parameter_sets())
        }
        (None, [], settings) => merge_parameters(&[DEFAULT_PARAMETERS.into()], settings)?,
        (None, sets, settings) => merge_parameters(sets, settings)?,
    };
    print(&text)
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
