//! `cellc models`.

use clap::Args;

use super::flags::{ModelFlags, hiding};
use super::terminal::Terminal;
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  cellc models                     list the bundled models
  cellc models dfn-1+1d --thermal  see a model's outputs, axes and options
  cellc models dfn --all           see every quantity that --output takes";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_group("ModelFlags", |group| group.requires("model")))]
#[command(mut_args(hiding(&["state", "cells", "spread", "seed"])))]
pub struct Arguments {
    /// A bundled model or a .cell file, to describe
    model: Option<String>,

    /// List every named quantity, and not just those that are marked as outputs
    #[arg(long, requires = "model")]
    all: bool,

    #[command(flatten)]
    model_flags: ModelFlags,
}

pub fn run(Arguments { model, all, model_flags }: &Arguments) -> Result<(), Error> {
    let terminal = Terminal::new([]);
    match model {
        None => terminal.report()?.bundled_models(),
        Some(model) => terminal.report()?.output_table(&model_flags.setup(model)?, *all),
    }
}
