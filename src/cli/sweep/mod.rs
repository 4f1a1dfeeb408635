//! `cellc sweep`.

mod slurm;

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args};
use serde_json::json;

use super::flags::{RunFlags, count, name};
use super::interrupt;
use super::outputs::{Outputs, first_failure, remark, show};
use super::progress::Progress;
use crate::battery::Halt;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span, counted};
use crate::report::plot::Format;
use crate::report::sweep::{self as report, Earlier, RowFile, Shards, Tally};
use crate::report::{Destination, statistics};
use crate::study::sweep::{Design, Plan, Sweep, Variation, read_table};

const EXAMPLES: &str = "\
Examples:
  cellc sweep dfn --vary L_n=60um:140um:9 --vary R_p=5um,10um -o sweep.csv --plot sweep.png
  cellc sweep dfn --vary rate=0.1:10:20:log --step \"Discharge at {rate}C\"
  cellc sweep spme --vary D_s_n=1e-15:1e-12:log --vary t_plus=0.2:0.6 --samples 500 -o lhs.csv
  cellc sweep dfn --rows designs.csv -o sweep.csv --shards 50 --slurm job.sh";

/// Where stderr is a log and not a terminal, it gets a line this often.
const LOG_PERIOD: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("part").requires("shards")))]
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

    /// Which Latin hypercube
    #[arg(long, value_name = "N", default_value_t = 0, requires = "samples")]
    seed: u64,

    /// A CSV file with names in its header, and the values of one run in each row
    #[arg(long, value_name = "FILE")]
    rows: Option<PathBuf>,

    /// Write and plot these quantities too. `cellc models MODEL` lists them
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Write a row for each run to this CSV file, or to stdout for `-`. An interrupted sweep goes on where it stopped
    #[arg(short = 'o', value_name = "FILE", default_value = "-")]
    file: PathBuf,

    /// Discard the rows of an interrupted sweep
    #[arg(long, conflicts_with_all = ["slurm", "merge"])]
    restart: bool,

    /// Draw the results in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write the size, the times and the counts of runs to this file, as JSON
    #[arg(long, value_name = "FILE", conflicts_with = "part")]
    stats: Option<PathBuf>,

    /// Split the sweep into this many parts
    #[arg(long, value_name = "N", requires = "part", help_heading = "Slurm")]
    shards: Option<usize>,

    /// Solve nothing, but write a job-array script with a task for each shard
    #[arg(long, value_name = "SCRIPT", group = "part", help_heading = "Slurm")]
    slurm: Option<PathBuf>,

    /// Solve only this shard, counting from 1, into the folder FILE.shards
    #[arg(long, value_name = "K", group = "part", help_heading = "Slurm")]
    shard: Option<usize>,

    /// Join the shards into FILE, or name those that are missing
    #[arg(long, group = "part", help_heading = "Slurm")]
    merge: bool,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    fn plan(&self) -> Result<Plan, Diagnostics> {
        let variations =
            self.vary.iter().map(|text| Variation::parse(&Span::of(Choice::Vary, text)));
        let design = Design {
            table: self.rows.as_deref().map(read_table).transpose()?.unwrap_or_default(),
            variations: Diagnostics::gather(variations)?,
            samples: self.samples,
            seed: self.seed,
        };
        Ok(Plan {
            setup: self.flags.model.setup(&self.model)?,
            template: self.flags.schedule.template()?,
            design,
            outputs: self.output.clone(),
            numerics: self.flags.solver.numerics()?,
        })
    }
}

/// Solves those of `runs` that have no row yet, and says how many they were.
fn solve(sweep: &Sweep, runs: Range<usize>, file: &mut RowFile) -> Result<usize, Halt> {
    let (done, all, start) = (file.tally.rows, runs.len(), Instant::now());
    show(&file.warning);
    if done > 0 {
        remark(&format!("resuming after {done} of {all} runs\n"));
    }
    // Rows on a terminal are their own progress, and a bar would garble them.
    let is_seen = file.destination.is_stdout() && io::stdout().is_terminal();
    let progress = (!is_seen).then(Progress::start);
    let mut logged = (!io::stderr().is_terminal()).then_some(start);
    interrupt::watch();
    let solved = sweep.run(runs.start + done..runs.end, &interrupt::RAISED, |run, outcome| {
        file.append(&report::line(sweep, run, &outcome))?;
        let rows = file.tally.rows;
        let state = || (rows as f64 / all as f64, format!("{rows} of {all} runs"));
        progress.iter().for_each(|progress| progress.update(state));
        if let Some(logged) = logged.as_mut().filter(|logged| logged.elapsed() > LOG_PERIOD) {
            *logged = Instant::now();
            remark(&(state().1 + "\n"));
        }
        Ok(())
    });
    drop(progress);
    if solved.is_err() && interrupt::is_raised() {
        let hope =
            if file.destination.is_stream() { "" } else { "; the same command goes on from there" };
        remark(&format!("note: interrupted after {} runs{hope}\n", file.tally.rows));
    }
    solved?;
    remark(&format!("{} in {:.2} s\n", counted(all - done, "run"), start.elapsed().as_secs_f64()));
    Ok(all - done)
}

/// Some failed runs are rows like any other. If all failed, the sweep did.
fn judge(tally: &Tally) -> Result<(), Halt> {
    for (mishaps, fate) in [(&tally.cut_short, "were cut short"), (&tally.failed, "failed")] {
        let Some(why) = &mishaps.first_reason else { continue };
        let why = format!("the first: {why}");
        if tally.failed.count == tally.rows {
            return Err(Halt::Failed(Diagnostic::error("every run failed").note(why)));
        }
        let message = format!("{} of {} runs {fate}", mishaps.count, tally.rows);
        show([&Diagnostic::warning(message).note(why).help("`Status` has each one's reason")]);
    }
    Ok(())
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let Arguments { file: path, flags, .. } = arguments;
    let mut outputs = Outputs::default();
    outputs.claim(path, Destination::CSV)?;
    let plot = outputs.claim_if_named(&arguments.plot, Format::FORMATS)?;
    let stats = outputs.claim_if_named(&arguments.stats, Destination::JSON)?;
    let script = outputs.claim_if_named(&arguments.slurm, slurm::FORMATS)?;
    outputs.spare(arguments.rows.iter().chain(&flags.schedule.protocol))?;
    let (plan, start) = (arguments.plan()?, Instant::now());
    let sweep = &Sweep::new(plan)?;
    let compile_time = start.elapsed();
    outputs.spare_model(&sweep.simulator.model)?;
    outputs.admit_profiles(&sweep.schedule)?;
    outputs.spare(sweep.varying_profiles())?;
    show(sweep.simulator.warnings.iter());

    let tally = if plot.is_some() { Tally::for_figure(sweep)? } else { Tally::new(sweep) };
    let earlier = if arguments.restart { Earlier::Discard } else { Earlier::Keep };
    let shards = arguments.shards.map(|count| Shards::new(sweep, path, count)).transpose()?;
    let (file, solved) = match (shards, script, arguments.shard) {
        (Some(shards), Some(script), _) => {
            return slurm::write(&script, sweep.runs, shards.count, flags.solver.threads);
        }
        (Some(shards), _, Some(shard)) => {
            let mut file = shards.open(shard, earlier)?;
            return solve(sweep, shards.runs(shard), &mut file).map(drop);
        }
        (Some(shards), ..) => {
            let file = shards.merge(tally)?;
            remark(&format!("{} runs from {} shards\n", sweep.runs, shards.count));
            (file, 0)
        }
        (None, ..) => {
            let mut file = RowFile::open(sweep, path, earlier, tally)?;
            let solved = solve(sweep, 0..sweep.runs, &mut file)?;
            (file, solved)
        }
    };
    let (solve_time, tally) = (start.elapsed() - compile_time, file.finish()?);
    let own = json!({
        "runs": sweep.runs,
        "resumed_runs": sweep.runs - solved,
        "failed_runs": tally.failed.count,
    });
    let written = [
        stats.map(|file| file.fill(statistics(&sweep.simulator, compile_time, solve_time, own))),
        plot.map(|file| report::figure(&arguments.model, sweep, &tally).save(&file)),
    ];
    first_failure(written.into_iter().flatten().chain([judge(&tally)]))
}
