//! `cellc sweep`.

mod slurm;

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::flags::{RunFlags, count, measure, name};
use super::terminal::Terminal;
use crate::{Content, Diagnostic, Error, Monitor, Setup, Sweep, SweepPart};
pub use slurm::SCRIPT;

const EXAMPLES: &str = "\
Examples:
  cellc sweep dfn --vary L_n=60um:140um:9 --vary R_p=5um,10um -o sweep.csv --plot sweep.png
  cellc sweep dfn --vary rate=0.1:10:20:log --step \"Discharge at {rate}C\"
  cellc sweep spme --vary D_s_n=1e-15:1e-12:log --vary t_plus=0.2:0.6 --samples 500 -o lhs.csv
  cellc sweep dfn --rows designs.csv -o sweep.csv --shards 50 --slurm job.sh";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("part").requires("shards")))]
#[command(group(ArgGroup::new("random").args(["samples", "spread"]).multiple(true)))]
#[command(mut_arg("seed", |it| it.requires("random")))]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// A parameter, soc, or a {NAME} in a step, and its values: FROM:TO:COUNT, FROM:TO:COUNT:log,
    /// a list A,B,C, or FROM:TO[:log] with --samples. Repeat it for every combination
    #[arg(long, value_name = "NAME=VALUES", required_unless_present = "rows")]
    vary: Vec<String>,

    /// Take this many points of a Latin hypercube from the ranges that have no count
    #[arg(long, value_name = "N", value_parser = count())]
    samples: Option<usize>,

    /// A CSV file with names in its header, and the values of one run in each row
    #[arg(long, value_name = "FILE")]
    rows: Option<PathBuf>,

    /// Write and plot these quantities too. `cellc models MODEL` lists them
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Write the min, max, mean or integral of quantities over the run: "max(T),min(V) in step 2"
    #[arg(long, value_name = "F(NAME),...", value_delimiter = ',', value_parser = measure)]
    measure: Vec<String>,

    /// Write a row for each run to this CSV file, or to stdout for `-`. An interrupted sweep goes on where it stopped
    #[arg(short = 'o', value_name = "FILE", default_value = "-")]
    file: PathBuf,

    /// Discard the rows of an interrupted sweep
    #[arg(long, conflicts_with_all = ["slurm", "merge"])]
    restart: bool,

    /// Draw the results in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// A panel of the plot: "log specific_energy vs log specific_power". Repeat it for more [default: one for each quantity]
    #[arg(long, value_name = "Y,... vs X", requires = "plot")]
    panel: Vec<String>,

    /// Write the size, the times and the counts of runs to this file, as JSON
    #[arg(long, value_name = "FILE", conflicts_with = "part")]
    stats: Option<PathBuf>,

    /// Split the sweep into this many parts
    #[arg(long, value_name = "N", requires = "part")]
    shards: Option<usize>,

    /// Solve nothing, but write a job-array script with a task for each shard
    #[arg(long, value_name = "SCRIPT", group = "part")]
    slurm: Option<PathBuf>,

    /// Solve only this shard, counting from 1, into the folder FILE.shards
    #[arg(long, value_name = "K", group = "part")]
    shard: Option<usize>,

    /// Join the shards into FILE, or name those that are missing
    #[arg(long, group = "part")]
    merge: bool,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    fn sweep(&self) -> Result<Sweep, Error> {
        let sweep = Sweep::new(
            self.measure.iter().fold(self.flags.setup(&self.model, &self.output)?, Setup::measure),
        );
        let sweep = self.rows.iter().fold(self.vary.iter().fold(sweep, Sweep::vary), Sweep::rows);
        let sweep = self
            .samples
            .into_iter()
            .fold(sweep, |sweep, count| sweep.samples(count, self.flags.model.seed));
        Ok(if self.restart { sweep.restart() } else { sweep })
    }

    fn part(&self) -> SweepPart {
        match (self.shards, self.shard) {
            (None, _) => SweepPart::Whole,
            (Some(count), Some(shard)) => SweepPart::Shard { number: shard, shards: count },
            (Some(count), None) if self.merge => SweepPart::Merge { shards: count },
            (Some(count), None) => SweepPart::Check { shards: count },
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let files = [
        (Content::Table, Some(&arguments.file)),
        (Content::Plot, arguments.plot.as_ref()),
        (Content::Statistics, arguments.stats.as_ref()),
        (Content::Script, arguments.slurm.as_ref()),
    ];
    let terminal = Terminal::new(files).logging();
    let report =
        arguments.panel.iter().try_fold(terminal.report()?, |report, panel| report.panel(panel))?;
    let runs = report.sweep(
        &arguments.sweep()?,
        &arguments.flags.schedule.protocol()?,
        arguments.part(),
    )?;
    let (Some(name), Some(shards)) =
        (arguments.slurm.as_ref().map(|it| it.display()), arguments.shards)
    else {
        return Ok(());
    };
    let script = slurm::script(runs, shards, arguments.flags.solver.threads);
    report.script(&script.map_err(|error| {
        Error::failed(Diagnostic::error(format!("cannot write `{name}`: {error}")))
    })?)?;
    terminal.status(&format!(
        "{runs} runs in {shards} shards: `sbatch {name}`, then `sh {name} merge`\n"
    ));
    Ok(())
}
