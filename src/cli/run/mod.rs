//! `cellc run`.

mod derivatives;
mod measured;
mod results;
mod timing;

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;

use super::flags::{ModelFlags, ScheduleFlags, SolverFlags, all, input_files};
use super::output::{Destination, refuse_overlap, remark};
use super::{Failure, interrupt, show};
use crate::battery::{Halt, Loaded, Row, Schedule, Sink, flag, pin};
use crate::language::Diagnostic;
use derivatives::WithDerivatives;
use measured::Measured;
use results::Results;
use timing::Timing;

const EXAMPLES: &str = "\
Examples:
  cellc run dfn
  cellc run dfn --params chen2020 --thermal --step \"Discharge at 2C until 2.5 V\" --plot run.png
  cellc run spme --params cell.json --soc 0.5 --step \"Follow drive.csv\" -o rows.csv
  cellc run spm --protocol cccv.txt --cycles 1000 --summary steps.csv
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
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    output: Vec<String>,

    /// Write the derivative of every column by these parameters
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    sensitivity: Vec<String>,

    /// Give each point of a field a line, in place of a column
    #[arg(long, requires = "file")]
    long: bool,

    /// Write what every step did to this file, as CSV
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    /// Draw the run in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Give the RMSE against these measurements, and draw them on the plot. With no steps, follow their current
    #[arg(long, value_name = "FILE", conflicts_with = "until")]
    data: Option<PathBuf>,

    /// Solve this many times, to time the solve
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,

    /// Write the size, the times and the solver's counts to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Show where the time went
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    model_flags: ModelFlags,
    #[command(flatten)]
    schedule: ScheduleFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Arguments {
    fn outputs(&self) -> Vec<&Path> {
        let named = [&self.file, &self.summary, &self.plot, &self.stats];
        named.into_iter().filter_map(|path| path.as_deref()).collect()
    }

    fn inputs(&self) -> Vec<&Path> {
        let mut files = input_files([&self.model], &self.model_flags, &self.schedule);
        files.extend(self.data.as_deref());
        files
    }

    fn title(&self) -> String {
        let names = [&self.model].into_iter().chain(&self.model_flags.params);
        let stems = names.filter_map(|name| Path::new(name).file_name()?.to_str());
        stems.collect::<Vec<_>>().join(", ")
    }

    fn check_schedule(&self, schedule: &Schedule, loaded: &Loaded) -> Result<(), Diagnostic> {
        let (model, is_battery) = (&loaded.model, loaded.cycler.is_some());
        let has_outputs = model.quantities.iter().any(|quantity| quantity.is_listed);
        if model.unknowns.is_empty() && !has_outputs && self.output.is_empty() {
            return Err(Diagnostic::error(format!("`{}` has nothing to solve", self.model))
                .note("it has no `state`, `unknown` or `output`")
                .help("a parameter set is given with `--params`, after a model"));
        }
        if !is_battery && self.schedule.until.is_none() && !self.schedule.names_steps() {
            let message = format!("`{}` is no battery, so it needs a time to run for", self.model);
            return Err(Diagnostic::error(message).help("add `--until SECONDS`"));
        }
        schedule.check(is_battery)
    }
}

/// The sink of a solve that is only timed.
struct Discard;

impl Sink for Discard {
    fn row(&mut self, _: &Row) -> Result<(), Halt> {
        Ok(())
    }

    fn progress(&mut self, _: f64) -> Result<(), Halt> {
        if interrupt::is_raised() { Err(Halt::Stopped) } else { Ok(()) }
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let setup = arguments.model_flags.setup(&arguments.model)?;
    let measured = arguments.data.as_deref().map(Measured::read).transpose()?;
    let flags = measured.iter().fold(arguments.schedule.clone(), |flags, m| m.complete(flags));
    let schedule = flags.schedule()?;
    let mut results = Results::claim(arguments, &schedule, measured)?;
    let mut stats = Destination::claim_if_named(&arguments.stats)?;
    refuse_overlap(&arguments.outputs(), &arguments.inputs())?;

    let start = Instant::now();
    let mut loaded = setup.load()?;
    let by = all(arguments
        .sensitivity
        .iter()
        .map(|name| pin(&mut loaded.model, &flag("--sensitivity", name.trim()))))?;
    arguments.check_schedule(&schedule, &loaded)?;
    let names = arguments.output.iter().map(|name| name.trim().to_string());
    let names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    let mut simulator = arguments.solver.compile_differentiated(loaded, &names, by)?;
    let mut timing = Timing::new(start.elapsed(), arguments.profile);
    show(simulator.warnings.iter());

    interrupt::watch();
    let mut sink = WithDerivatives::new(&simulator, &mut results);
    let solved = timing.solve(&mut simulator, &schedule, &mut sink);
    let finished = results.finish(simulator.is_battery());
    let outcome = solved.and(finished).and_then(|()| {
        (1..arguments.repeat)
            .try_for_each(|_| timing.solve(&mut simulator, &schedule, &mut Discard))
    });
    if matches!(outcome, Err(Halt::Stopped)) && interrupt::is_raised() {
        remark("note: interrupted; the results so far are kept\n");
        return Err(Failure::Quiet(interrupt::EXIT_CODE));
    }
    outcome?;
    if arguments.profile {
        remark(&format!("\n{}", timing.table(&simulator)));
    }
    Ok(stats.iter_mut().try_for_each(|file| file.fill(timing.json(&simulator)))?)
}
