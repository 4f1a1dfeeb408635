//! `cellc params`.

use std::path::PathBuf;

use clap::{Arg, Args};

use super::flags::{ModelFlags, hiding};
use super::terminal::Terminal;
use crate::{Content, Error, Setup};

const EXAMPLES: &str = "\
Examples:
  cellc params                                    list the bundled sets
  cellc params chen2020 --set L_n=90um > my.cell  start a set of your own
  cellc params chen2020 --bpx chen.json           hand a set to another tool
  cellc params cell.json                          see what cellc makes of a BPX file
  cellc params chen2020 --model dfn --thermal     see what a model reads";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args(needing_a_model))]
#[command(mut_args(hiding(&["state", "pack", "cells", "spread", "seed"])))]
pub struct Arguments {
    /// Bundled sets, .cell files or BPX files, each laid over the one before, as with --params
    #[arg(value_name = "SET|FILE", conflicts_with = "params")]
    sets: Vec<String>,

    /// List this model's parameters, with their values, units and meanings
    #[arg(long, value_name = "MODEL")]
    model: Option<String>,

    /// Write the sets and values to this .json file as BPX, or to stdout for `-`
    #[arg(long, value_name = "FILE", conflicts_with = "model")]
    bpx: Option<PathBuf>,

    #[command(flatten)]
    model_flags: ModelFlags,
}

/// A parameter file cannot hold what these flags say.
fn needing_a_model(flag: Arg) -> Arg {
    match flag.get_id().as_str() {
        "thermal" | "soc" | "state" | "with" | "transverse" | "pack" | "cells" | "spread" => {
            flag.requires("model")
        }
        _ => flag,
    }
}

pub fn run(Arguments { sets, model, bpx, model_flags }: &Arguments) -> Result<(), Error> {
    let setup =
        sets.iter().fold(model_flags.setup(model.as_deref().unwrap_or_default())?, Setup::params);
    let (terminal, is_bare) = (
        Terminal::new([(Content::Bpx, bpx.as_ref())]),
        [sets, &model_flags.params, &model_flags.set].iter().all(|it| it.is_empty()),
    );
    match model {
        Some(_) => terminal.report()?.parameter_table(&setup),
        None if is_bare && bpx.is_none() => terminal.report()?.bundled_sets(),
        None => terminal.report()?.parameter_file(&setup),
    }
}
