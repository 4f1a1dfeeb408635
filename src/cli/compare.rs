//! `cellc compare`.

use std::path::PathBuf;

use clap::Args;

use super::flags::{RunFlags, hiding, name, repeats};
use super::terminal::Terminal;
use crate::{Compare, Content, Error, Report};

const EXAMPLES: &str = "\
Examples:
  cellc compare spm spme dfn dfn-cc1d --reference dfn-1+1d --tolerance V=1mV --plot report.html
  cellc compare spme-cc2d dfn-cc2d --reference dfn-2+1d --thermal --step \"Discharge at 3C\" -o errors.csv
  cellc compare spme spme-linear --reference dfn --params ecker2015 --output V --rates 1,2.5,5,7.5
  cellc compare dfn --reference dfn --reference-mesh x_n=96,x_s=40,x_p=96";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args(hiding(&["skip_cycles"])))]
pub struct Arguments {
    /// The models to judge: bundled ones, such as spme-cc1d, or .cell files
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<String>,

    /// The model whose results count as true
    #[arg(long, value_name = "MODEL")]
    reference: String,

    /// Compare these quantities [default: potentials, currents and concentrations, and heat with --thermal]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Name the cheapest model whose largest error is within these bounds: V=1mV,T=0.1K
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',')]
    tolerance: Vec<String>,

    /// Also compare the voltage in a discharge at each of these C-rates: 0.5,1,2,5
    #[arg(long, value_name = "C,...", value_delimiter = ',', value_parser = c_rate, allow_negative_numbers = true)]
    rates: Vec<f64>,

    /// A mesh for the reference alone, laid over --mesh
    #[arg(long, value_name = "AXIS=N,...")]
    reference_mesh: Vec<String>,

    /// Write each variable's errors to this CSV file, or to stdout for `-`: variable,model,rmse,max
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

    /// Write the errors along time, along each axis and against C-rate to this CSV file
    #[arg(long, value_name = "FILE")]
    curves: Option<PathBuf>,

    /// Write the whole report to a .html file, or the first variable's plots to a .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write the sizes, times, breakdowns, conditions of validity and choice to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Time this many further solves of each model [default: 3 of a brief one]
    #[arg(long, value_name = "N", value_parser = repeats())]
    repeat: Option<usize>,

    #[command(flatten)]
    flags: RunFlags,
}

fn c_rate(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('C').unwrap_or(text).trim();
    number.parse().map_err(|_| "expected a C-rate, such as `2` or `0.5C`")
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let Arguments { models, reference, output, flags, .. } = arguments;
    let terminal = Terminal::new([
        (Content::Table, arguments.file.as_ref()),
        (Content::Curves, arguments.curves.as_ref()),
        (Content::Statistics, arguments.stats.as_ref()),
        (Content::Plot, arguments.plot.as_ref()),
    ]);
    let report = arguments.repeat.into_iter().fold(terminal.report()?, Report::repeat);
    let compare = models.iter().fold(Compare::new(flags.setup(reference, output)?), Compare::model);
    let compare =
        arguments.reference_mesh.iter().fold(compare, |compare, mesh| compare.reference_mesh(mesh));
    let compare =
        arguments.tolerance.iter().fold(compare, |compare, bound| compare.tolerance(bound));
    report.compare(&compare.rates(arguments.rates.iter().copied()), &flags.schedule.protocol()?)
}
