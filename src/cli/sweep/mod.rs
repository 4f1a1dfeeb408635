//! `cellc sweep`.

mod slurm;

use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args};

use super::flags::{ModelFlags, ScheduleFlags, SolverFlags, all, input_files};
use super::output::{Destination, check_outputs, remark};
use super::progress::Progress;
use super::{Failure, interrupt, show};
use crate::battery::{Halt, flag};
use crate::language::{Diagnostic, Diagnostics};
use crate::report::{plot::Format, sweep_figure};
use crate::study::sweep::{
    Design, Earlier, Plan, RowFile, Shards, Sweep, Table, Variation, read_table, unwritable,
};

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
#[command(group(ArgGroup::new("part").requires("shards").requires("file")))]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// A parameter, soc, or a {NAME} in a step, and its values: FROM:TO:COUNT, FROM:TO:COUNT:log,
    /// a list A,B,C, or FROM:TO[:log] with --samples. Repeat it for every combination
    #[arg(long, value_name = "NAME=VALUES", required_unless_present = "rows")]
    vary: Vec<String>,

    /// Take this many points of a Latin hypercube from the ranges that have no count
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    samples: Option<u32>,

    /// Which Latin hypercube
    #[arg(long, value_name = "N", default_value_t = 0, requires = "samples")]
    seed: u64,

    /// A CSV file with names in its header, and the values of one run in each row
    #[arg(long, value_name = "FILE")]
    rows: Option<PathBuf>,

    /// Write and plot these quantities too. `cellc models MODEL` lists them
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    output: Vec<String>,

    /// Write a row for each run to this CSV file. An interrupted sweep goes on where it stopped [default: stdout]
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

    /// Discard the rows of an interrupted sweep
    #[arg(long, requires = "file", conflicts_with = "slurm")]
    restart: bool,

    /// Draw the results, as .svg, .png or .html
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write the counts of runs and the times to this file, as JSON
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
    model_flags: ModelFlags,
    #[command(flatten)]
    schedule: ScheduleFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Arguments {
    fn plan(&self) -> Result<Plan, Diagnostics> {
        let design = Design {
            table: self.rows.as_deref().map(read_table).transpose()?.unwrap_or_default(),
            variations: all(self.vary.iter().map(|text| Variation::parse(&flag("--vary", text))))?,
            samples: self.samples.map(|count| count as usize),
            seed: self.seed,
        };
        Ok(Plan {
            setup: self.model_flags.setup(&self.model)?,
            template: self.schedule.template()?,
            design,
            outputs: self.output.iter().map(|name| name.trim().into()).collect(),
            numerics: self.solver.numerics()?,
        })
    }

    fn check_files(&self) -> Result<(), Diagnostic> {
        self.plot.as_deref().map(Format::of).transpose()?;
        if self.shards.is_some() && self.file().is_none() {
            return Err(Diagnostic::error("shards need a file to be merged into, not stdout"));
        }
        if self.file().and_then(Path::extension).is_some_and(|ending| ending == "json") {
            return Err(
                Diagnostic::error("a sweep writes CSV, not JSON").help("name a `.csv` file")
            );
        }
        // The tasks of a job start together, and would get in the way of each other's checks.
        if self.shard.is_some() {
            return Ok(());
        }
        let mut inputs = input_files([&self.model], &self.model_flags, &self.schedule);
        inputs.extend(self.rows.as_deref());
        let outputs = [&self.file, &self.plot, &self.stats, &self.slurm];
        check_outputs(outputs.into_iter().flatten(), &inputs)
    }

    /// `None` for stdout.
    fn file(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&path| path != Path::new("-"))
    }

    fn earlier(&self) -> Earlier {
        if self.restart { Earlier::Discard } else { Earlier::Keep }
    }
}

/// Where the rows go: to a file or stdout, and into a table.
struct Output {
    file: Option<RowFile>,
    table: Table,
    header: String,
}

impl Output {
    fn open(sweep: &Sweep, path: Option<&Path>, earlier: Earlier) -> Result<Self, Diagnostic> {
        let mut table = Table::new(sweep);
        let file = path.map(|path| RowFile::open(sweep, path, earlier, &mut table)).transpose()?;
        Ok(Self { file, table, header: sweep.header() })
    }

    fn write(&mut self, line: &str) -> io::Result<()> {
        let text = if self.table.rows() == 0 { self.header.clone() + line } else { line.into() };
        self.table.push(line);
        match &mut self.file {
            Some(file) => file.append(&text),
            None => io::stdout().write_all(text.as_bytes()),
        }
    }

    /// Solves those of `runs` that have no row yet.
    fn solve(&mut self, sweep: &Sweep, runs: Range<usize>) -> Result<(), Failure> {
        let (done, start) = (self.table.rows(), Instant::now());
        if done > 0 {
            remark(&format!("resuming after {done} of {} runs\n", runs.len()));
        }
        // Rows on a terminal are their own progress, and a bar would garble them.
        let is_seen = self.file.is_none() && io::stdout().is_terminal();
        let progress = (!is_seen).then(Progress::start);
        let mut logged = (!io::stderr().is_terminal()).then_some(start);
        interrupt::watch();
        let solved = sweep.run(runs.start + done..runs.end, |run, outcome| {
            self.write(&sweep.line(run, &outcome)).map_err(unwritten)?;
            let (rows, all) = (self.table.rows(), runs.len());
            let state = || (rows as f64 / all as f64, format!("{rows} of {all} runs"));
            progress.iter().for_each(|progress| progress.update(state));
            if let Some(logged) = logged.as_mut().filter(|logged| logged.elapsed() > LOG_PERIOD) {
                *logged = Instant::now();
                remark(&(state().1 + "\n"));
            }
            if interrupt::is_raised() { Err(Halt::Stopped) } else { Ok(()) }
        });
        drop(progress);
        if solved.is_err() && interrupt::is_raised() {
            let hope =
                if self.file.is_some() { "; the same command goes on from there" } else { "" };
            remark(&format!("note: interrupted after {} runs{hope}\n", self.table.rows()));
            return Err(Failure::Quiet(interrupt::EXIT_CODE));
        }
        solved?;
        remark(&format!("{} runs in {:.2} s\n", runs.len() - done, start.elapsed().as_secs_f64()));
        Ok(())
    }
}

fn unwritten(error: io::Error) -> Halt {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Halt::Stopped,
        _ => Halt::Failed(Diagnostic::error(format!("the rows could not be written: {error}"))),
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    arguments.check_files()?;
    let start = Instant::now();
    let sweep = Sweep::new(arguments.plan()?)?;
    let compile_s = start.elapsed().as_secs_f64();
    show(sweep.simulator().warnings.iter());
    let path = arguments.file();
    if let Some((path, count)) = path.zip(arguments.shards) {
        return run_in_shards(arguments, &sweep, path, count);
    }
    let mut output = Output::open(&sweep, path, arguments.earlier())?;
    let resumed = output.table.rows();
    output.solve(&sweep, 0..sweep.runs)?;
    if let Some(path) = &arguments.stats {
        let stats = serde_json::json!({
            "states": sweep.simulator().discretised().dynamic.size(),
            "runs": sweep.runs,
            "resumed_runs": resumed,
            "failed_runs": output.table.failures,
            "compilations": crate::solve::Program::count(),
            "compile_s": compile_s,
            "sweep_s": start.elapsed().as_secs_f64() - compile_s,
        });
        Destination::claim(path).map_err(Failure::Failed)?.fill(format!("{stats:#}\n"))?;
    }
    finish(arguments, &sweep, output)
}

fn run_in_shards(
    arguments: &Arguments,
    sweep: &Sweep,
    path: &Path,
    count: usize,
) -> Result<(), Failure> {
    let shards = Shards::new(sweep, path, count)?;
    if let Some(script) = &arguments.slurm {
        let threads = arguments.solver.threads.map(usize::from);
        slurm::write(script, sweep.runs, count, threads)
            .map_err(|error| Failure::Failed(unwritable(script, &error)))?;
        let (runs, script) = (sweep.runs, script.display());
        remark(&format!(
            "{runs} runs in {count} shards: `sbatch {script}`, then `sh {script} merge`\n"
        ));
        Ok(())
    } else if let Some(shard) = arguments.shard {
        let mut output = Output::open(sweep, None, Earlier::Discard)?;
        output.file = Some(shards.open(shard, arguments.earlier(), &mut output.table)?);
        output.solve(sweep, shards.runs(shard))
    } else {
        shards.check()?;
        let mut output = Output::open(sweep, Some(path), Earlier::Discard)?;
        shards.merge(|line| output.write(line)).map_err(unwritten)?;
        remark(&format!("{} runs from {count} shards\n", sweep.runs));
        finish(arguments, sweep, output)
    }
}

fn finish(arguments: &Arguments, sweep: &Sweep, output: Output) -> Result<(), Failure> {
    let Output { file, table, .. } = output;
    file.map(RowFile::finish).transpose().map_err(Failure::Failed)?;
    if let Some(why) = &table.first_failure {
        let why = format!("the first: {why}");
        if table.failures == sweep.runs {
            return Err(Failure::Failed(Diagnostic::error("every run failed").note(why)));
        }
        let message = format!("{} of {} runs failed", table.failures, sweep.runs);
        show([&Diagnostic::warning(message).note(why).help("`Status` has each one's reason")]);
    }
    let Some(path) = &arguments.plot else { return Ok(()) };
    sweep_figure(&arguments.model, &sweep.variables, &table).save(path).map_err(Failure::Failed)
}
