//! `cellc dqdv`.

use std::path::PathBuf;

use clap::Args;

use super::flags::volts;
use super::terminal::Terminal;
use crate::{Columns, Content, Error, Measurement};

const EXAMPLES: &str = "\
Examples:
  cellc dqdv fresh.csv aged.csv --plot peaks.png
  cellc dqdv rows.csv --smooth 2mV -o dqdv.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Files with time, current and voltage: a cycler's exports, or what `cellc run -o` wrote
    #[arg(value_name = "FILE", required = true)]
    data: Vec<PathBuf>,

    /// The standard deviation of the Gaussian that smooths the curves
    #[arg(long, value_name = "VOLTS", default_value = "5mV", value_parser = volts)]
    smooth: f64,

    /// Write the curves to this CSV file, or to stdout for `-`
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

    /// Draw them in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Which columns to take, by heading or number: time=Zeit[min],current=3 [default: by their names]
    #[arg(long, value_name = "QUANTITY=COLUMN,...")]
    columns: Option<String>,

    /// Multiply the files' current by this: -1 if a charge is positive in them
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    scale_current: f64,
}

pub fn run(
    Arguments { data, smooth, file, plot, columns, scale_current }: &Arguments,
) -> Result<(), Error> {
    let terminal = Terminal::new([(Content::Table, file.as_ref()), (Content::Plot, plot.as_ref())]);
    let (report, columns) =
        (terminal.report()?, columns.as_deref().map_or(Ok(Columns::default()), str::parse)?);
    let read = |path| Ok(Measurement::read_with(path, &columns)?.scale_current(*scale_current));
    report.dqdv(&data.iter().map(read).collect::<Result<Vec<_>, Error>>()?, *smooth)
}
