//! `cellc new`.

use std::path::PathBuf;

use clap::Args;

use super::terminal::Terminal;
use crate::{Error, NewFile};

const EXAMPLES: &str = "\
Examples:
  cellc new mine.cell                                   a variant of the DFN
  cellc new thin.cell --from chen2020                   a variant of a parameter set
  cellc new particle.cell --from parts/particle --copy  the text of a bundled file";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The file to write, with or without its .cell
    file: PathBuf,

    /// The bundled model, transverse model or parameter set to start from
    #[arg(long, value_name = "NAME", default_value = "dfn")]
    from: String,

    /// Write that file's own text, which may also be a part such as parts/particle
    #[arg(long)]
    copy: bool,
}

pub fn run(Arguments { file, from, copy }: &Arguments) -> Result<(), Error> {
    Terminal::new([])
        .report()?
        .new_file(file, if *copy { NewFile::Copy(from) } else { NewFile::Variant(from) })
}
