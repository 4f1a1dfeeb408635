//! `cellc impedance`.

use std::path::PathBuf;

use clap::Args;

use super::flags::{ModelFlags, SolverFlags, repeats};
use super::terminal::Terminal;
use crate::{Content, Error, Measurement};

const EXAMPLES: &str = "\
Examples:
  cellc impedance dfn --params chen2020 --with double_layer --soc 0.5 --plot nyquist.png
  cellc impedance spm --with double_layer --frequencies 1mHz:10kHz:71 -o spectrum.csv
  cellc impedance dfn --with double_layer --soc 3.8V --data peis.mpt --plot overlay.png";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// In Hz, in geometric steps, or a list [default: those of --data, or else 1e-3:1e3:61]
    #[arg(long, value_name = "LOW:HIGH:COUNT", allow_hyphen_values = true)]
    frequencies: Option<String>,

    /// Write the spectrum to this CSV file, or to stdout for `-`
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

    /// Draw Nyquist and Bode plots in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Give the error against this measured spectrum, and draw it on the plots
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,

    /// Solve this many times, to time the solve
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = repeats())]
    repeat: usize,

    /// Write the size and the times to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    #[command(flatten)]
    model_flags: ModelFlags,

    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let Arguments { model, frequencies, file, plot, data, repeat, stats, model_flags, solver } =
        arguments;
    let terminal = Terminal::new([
        (Content::Table, file.as_ref()),
        (Content::Plot, plot.as_ref()),
        (Content::Statistics, stats.as_ref()),
    ]);
    let (report, setup) =
        (terminal.report()?.repeat(*repeat), solver.applied_to(model_flags.setup(model)?));
    let data = data.as_ref().map(Measurement::read_spectrum).transpose()?;
    report.impedance(&setup, frequencies.as_deref(), data.as_ref())
}
