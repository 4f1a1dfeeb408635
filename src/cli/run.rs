//! `cellc run`.

use std::path::PathBuf;

use clap::Args;

use super::data::DataFlags;
use super::flags::{RunFlags, measure, name, repeats};
use super::terminal::Terminal;
use crate::{Content, Error, Setup};

const EXAMPLES: &str = "\
Examples:
  cellc run dfn
  cellc run dfn --params chen2020 --thermal --step \"Discharge at 2C until 2.5 V\" --plot run.png
  cellc run spme --params cell.json --soc 0.5 --step \"Follow drive.csv\" -o rows.csv
  cellc run spm --protocol cccv.txt --cycles 1000 --summary steps.csv
  cellc run dfn --params okane2022 --with ageing --protocol life.txt --skip-cycles --plot life.png
  cellc run dfn --params chen2020 --thermal --pack 96s4p --spread L_z=1% --plot pack.png
  cellc run dfn --output c_e,phi_e --long -o fields.csv
  cellc run dfn --params ecker2015 --data measured.csv --plot overlay.svg
  cellc run heat.cell --until 60 -o -";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// Write the rows to this .csv or .json file, or to stdout for `-`
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

    /// Write and plot these quantities too. `cellc models MODEL` lists them
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Write the min, max, mean or integral of quantities over the run: "max(T),min(V) in step 2"
    #[arg(long, value_name = "F(NAME),...", value_delimiter = ',', value_parser = measure)]
    measure: Vec<String>,

    /// Write the derivative of every column by these parameters
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    sensitivity: Vec<String>,

    /// Give each point of a field a line, in place of a column
    #[arg(long, requires = "file")]
    long: bool,

    /// Write what every step did to this file, as CSV
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    /// Write each cycle's capacity, efficiency and losses to this file, as CSV
    #[arg(long, value_name = "FILE")]
    cycle_summary: Option<PathBuf>,

    /// Write the rows of a pack with a line for each cell to this .csv or .json file
    #[arg(long, value_name = "FILE")]
    per_cell: Option<PathBuf>,

    /// Write the state in which the run ends to this file, for --state
    #[arg(long, value_name = "FILE")]
    save_state: Option<PathBuf>,

    /// Draw the run in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// A panel of the plot: "V, V_anode vs Q" or "log I vs t". Repeat it for more [default: one for each quantity]
    #[arg(long, value_name = "Y,... vs X", requires = "plot")]
    panel: Vec<String>,

    /// Give the RMSE against these measurements, and draw them on the plot. With no steps, follow their current. Repeat it for more
    #[arg(long, value_name = "FILE", conflicts_with = "until")]
    data: Vec<PathBuf>,

    #[command(flatten)]
    data_flags: DataFlags,

    /// Solve this many times, to time the solve
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = repeats())]
    repeat: usize,

    /// Write the size, the times and the solver's counts to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Show where the time went
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    flags: RunFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let Arguments { model, output, data, flags, .. } = arguments;
    let terminal = Terminal::new([
        (if arguments.long { Content::LongRows } else { Content::Rows }, arguments.file.as_ref()),
        (Content::Summary, arguments.summary.as_ref()),
        (Content::CycleSummary, arguments.cycle_summary.as_ref()),
        (Content::PerCell, arguments.per_cell.as_ref()),
        (Content::State, arguments.save_state.as_ref()),
        (Content::Plot, arguments.plot.as_ref()),
        (Content::Statistics, arguments.stats.as_ref()),
    ]);
    let report = terminal.report()?.repeat(arguments.repeat);
    let report = if arguments.profile { report.profile() } else { report };
    let report = arguments.panel.iter().try_fold(report, |report, panel| report.panel(panel))?;
    let (data, setup) = arguments.data_flags.read(data, model, flags)?;
    let protocol = flags.schedule.protocol()?;
    let setup = arguments
        .sensitivity
        .iter()
        .fold(output.iter().fold(setup, Setup::output), Setup::sensitivity);
    report.run(&arguments.measure.iter().fold(setup, Setup::measure), &protocol, &data)
}
