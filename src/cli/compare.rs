//! `cellc compare`.

use std::io;
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};
use clap::Args;

use super::flags::{ModelFlags, ScheduleFlags, SolverFlags, all, input_files};
use super::output::{Destination, print, refuse_overlap, remark};
use super::progress::Progress;
use super::{Failure, show};
use crate::battery::{Halt, flag};
use crate::language::Diagnostic;
use crate::report::comparison as report;
use crate::report::plot::Format;
use crate::study::compare::{Breakdown, Comparison, Contest, Plan, Tolerance};

const EXAMPLES: &str = "\
Examples:
  cellc compare spm spme dfn dfn-cc1d --reference dfn-1+1d --tolerance V=1mV --plot report.html
  cellc compare spme-cc2d dfn-cc2d --reference dfn-2+1d --thermal --step \"Discharge at 3C\" -o errors.csv
  cellc compare spme spme-linear --reference dfn --params ecker2015 --output V --rates 1,2.5,5,7.5
  cellc compare dfn --reference dfn --reference-mesh x_n=96,x_s=40,x_p=96";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The models to judge: bundled ones, such as spme-cc1d, or .cell files
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<String>,

    /// The model whose results count as true
    #[arg(long, value_name = "MODEL")]
    reference: String,

    /// Compare these quantities [default: potentials, currents and concentrations, and heat with --thermal]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    output: Vec<String>,

    /// Name the cheapest model whose largest error is within this bound: V=1mV. Repeat it for more
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    tolerance: Vec<String>,

    /// Also compare the voltage in a discharge at each of these C-rates: 0.5,1,2,5
    #[arg(long, value_name = "C,...", value_delimiter = ',', allow_negative_numbers = true)]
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
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    repeat: Option<u32>,

    #[command(flatten)]
    model_flags: ModelFlags,
    #[command(flatten)]
    schedule: ScheduleFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Arguments {
    fn plan(&self) -> Result<Plan, Failure> {
        let mut names = self.models.iter().enumerate();
        if let Some((_, name)) = names.find(|&(at, name)| self.models[..at].contains(name)) {
            return Err(Diagnostic::error(format!("the model `{name}` is given twice")).into());
        }
        let names = [&self.reference].into_iter().chain(&self.models);
        let tolerances = self.tolerance.iter().map(|text| flag("--tolerance", text));
        Ok(Plan {
            setups: names.map(|name| self.model_flags.setup(name)).collect::<Result<_, _>>()?,
            schedule: self.schedule.schedule()?,
            outputs: self.output.iter().map(|name| name.trim().into()).collect(),
            tolerances: all(tolerances.map(|span| Tolerance::parse(&span)))?,
            rates: self.rates.clone(),
            repeat: self.repeat,
        })
    }

    fn outputs(&self) -> Result<Vec<(&Path, Content)>, Diagnostic> {
        let format = self.plot.as_deref().map(Format::of).transpose()?;
        let all = [
            self.file.as_deref().zip(Some(Content::Errors)),
            self.curves.as_deref().zip(Some(Content::Curves)),
            self.stats.as_deref().zip(Some(Content::Statistics)),
            self.plot.as_deref().zip(format.map(Content::Plot)),
        ];
        Ok(all.into_iter().flatten().collect())
    }
}

/// What a file is to hold.
#[derive(Clone, Copy)]
enum Content {
    Errors,
    Curves,
    Statistics,
    Plot(Format),
}

impl Content {
    fn write(self, comparison: &Comparison, file: &mut Destination) -> Result<(), Halt> {
        let bytes = match self {
            Self::Errors => report::errors_csv(comparison),
            Self::Curves => report::curves_csv(comparison),
            Self::Statistics => Ok(format!("{:#}\n", report::statistics(comparison)).into()),
            Self::Plot(Format::Html) => Ok(report::page(comparison).to_html().into()),
            Self::Plot(format) => report::overview(comparison).encode(format),
        };
        file.fill(bytes.map_err(|error| file.failure(&error))?)
    }
}

/// The tables go to stdout, unless one of the files does.
fn deliver(comparison: &Comparison, files: &mut [(Destination, Content)]) -> Result<(), Halt> {
    let text = report::text(comparison);
    let printed = match AutoStream::choice(&io::stdout()) {
        _ if files.iter().any(|(file, _)| file.is_stdout()) => {
            remark(&text);
            Ok(())
        }
        ColorChoice::Never => print(&text),
        _ => print(&report::coloured(&text)),
    };
    // A pipe that has closed must not cost the user the files.
    let written = files.iter_mut().map(|(file, content)| content.write(comparison, file));
    let faults: Vec<_> = written.chain([printed]).filter_map(Result::err).collect();
    faults.into_iter().find(|halt| !matches!(halt, Halt::Stopped)).map_or(Ok(()), Err)
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { models, reference, model_flags, schedule, solver, .. } = arguments;
    let (plan, outputs) = (arguments.plan()?, arguments.outputs()?);
    let files = outputs.iter().map(|&(path, content)| Ok((Destination::claim(path)?, content)));
    let mut files = all(files)?;
    let paths: Vec<_> = outputs.iter().map(|&(path, _)| path).collect();
    refuse_overlap(&paths, &input_files(models.iter().chain([reference]), model_flags, schedule))?;

    let mut finer = solver.clone();
    finer.mesh.extend_from_slice(&arguments.reference_mesh);
    let contest = Contest::prepare(plan, |at, loaded, outputs| {
        if at == 0 { &finer } else { solver }.compile(loaded, outputs)
    })?;
    show(contest.warnings());

    let bar = Progress::start();
    let comparison =
        contest.run(&|done, what, time| bar.update(|| (done, format!("{what}: {time:.0} s"))))?;
    drop(bar);
    deliver(&comparison, &mut files)?;
    warn(&comparison)
}

/// Tells of all that fell short. A solve that failed fails the command.
fn warn(comparison: &Comparison) -> Result<(), Failure> {
    if let Some(error) = comparison.validity.as_ref().err().and_then(|errors| errors.iter().next())
    {
        let warning = Diagnostic::warning("the conditions of validity are left out");
        show([&warning.note(error.message())]);
    }
    let is_apart =
        |&model: &usize| comparison.outcomes[model].span().is_none_or(|span| span == 0.0);
    for name in comparison.rivals().filter(is_apart).map(|model| &comparison.models[model]) {
        let warning = Diagnostic::warning(format!("`{name}` shares no time with the reference"));
        show([&warning
            .note("in one of the two, each step was skipped or ended before its second row")]);
    }
    let mut result = Ok(());
    for found in comparison.breakdowns() {
        show([&Diagnostic::warning(report::describe(found))]);
        if let (.., Breakdown::Failure(error)) = found {
            show([error]);
            result = Err(Failure::Quiet(1));
        }
    }
    result
}
