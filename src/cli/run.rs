//! `cellc run`.

use std::fs::File;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::flags::{ModelFlags, ScheduleFlags, SolverFlags};
use super::{Failure, show};
use crate::battery::{Column, Halt, Row, Sink, StepSummary};
use crate::language::Diagnostic;
use crate::report::CsvWriter;

#[derive(Args)]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// Write this quantity too. Repeat it for more
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// Write the rows to this file
    #[arg(short = 'o', value_name = "FILE")]
    file: Option<PathBuf>,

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

struct Output(Option<CsvWriter<File>>, bool);

fn unwritable(error: std::io::Error) -> Halt {
    Halt::Failed(Diagnostic::error(format!("the rows could not be written: {error}")))
}

impl Sink for Output {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.0.iter_mut().try_for_each(|file| file.begin(columns)).map_err(unwritable)
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.0.iter_mut().try_for_each(|file| file.row(row)).map_err(unwritable)
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        if self.1 {
            eprintln!(
                "{}: {:.3} s, {:.5} A.h, {}",
                summary.text, summary.duration, summary.capacity, summary.ending
            );
        }
        self.0.iter_mut().try_for_each(CsvWriter::flush).map_err(unwritable)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (setup, schedule) =
        (arguments.model_flags.setup(&arguments.model)?, arguments.schedule.schedule()?);
    let start = Instant::now();
    let mut simulator = arguments.solver.compile(setup.load()?, &arguments.output)?;
    let compile_s = start.elapsed().as_secs_f64();
    show(simulator.warnings.iter());
    schedule.check(simulator.is_battery())?;
    let file = arguments.file.as_ref().map(File::create).transpose().map_err(unwritable)?;
    let mut output = Output(file.map(CsvWriter::new), true);
    let mut times = Vec::new();
    for _ in 0..arguments.repeat {
        simulator.stopwatch().0 = arguments.profile.then(Default::default);
        let start = Instant::now();
        simulator.run(&schedule, &mut output)?;
        times.push(start.elapsed().as_secs_f64());
        output = Output(None, false);
    }
    times.sort_by(f64::total_cmp);
    let work = simulator.work();
    let stats = serde_json::json!({
        "states": simulator.discretised().dynamic.size(),
        "compile_s": compile_s,
        "solve_s": times[times.len() / 2],
        "steps": work.steps,
        "rejected_steps": work.rejected_steps,
        "residuals": work.residuals,
        "jacobians": work.jacobians,
        "factorisations": work.factorisations,
        "general_factorisations": work.general_factorisations,
    });
    if arguments.profile {
        eprintln!(
            "{stats}\n{:?}\n{:?}",
            simulator.program().timings.0.clone(),
            simulator.stopwatch().0
        );
    }
    arguments
        .stats
        .iter()
        .try_for_each(|path| std::fs::write(path, format!("{stats:#}\n")))
        .map_err(unwritable)?;
    Ok(())
}
