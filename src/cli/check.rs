//! `cellc check`.

use clap::Args;

use super::flags::{ModelFlags, SolverFlags};
use super::terminal::Terminal;
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  cellc check mine.cell
  cellc check mine.cell --transverse 2+1d --thermal
  cellc check cell.json --model spm";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A model, a transverse model, an effect or a parameter set, as a file or by its bundled name
    file: String,

    /// The model with which to check a file that is none [default: dfn]
    #[arg(long, value_name = "MODEL")]
    model: Option<String>,

    #[command(flatten)]
    model_flags: ModelFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(Arguments { file, model, model_flags, solver }: &Arguments) -> Result<(), Error> {
    Terminal::new([])
        .report()?
        .check(&solver.applied_to(model_flags.setup(file)?), model.as_deref())
}
