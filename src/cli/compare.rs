//! `cellc compare`.

use std::path::PathBuf;

use clap::Args;

use super::flags::{RunFlags, name, repeats};
use super::outputs::{Outputs, first_failure, show};
use super::progress::Progress;
use crate::battery::Halt;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::report::plot::Format;
use crate::report::{Destination, comparison as report};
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

impl Arguments {
    fn plan(&self) -> Result<Plan, Diagnostics> {
        let mut names = self.models.iter().enumerate();
        if let Some((_, name)) = names.find(|&(at, name)| self.models[..at].contains(name)) {
            return Err(Diagnostic::error(format!("the model `{name}` is given twice")).into());
        }
        let RunFlags { model, schedule, solver } = &self.flags;
        let names = [&self.reference].into_iter().chain(&self.models);
        let tolerances = self.tolerance.iter().map(|text| Span::of(Choice::Tolerance, text));
        let finer = self.reference_mesh.iter().map(|text| Span::of(Choice::ReferenceMesh, text));
        Ok(Plan {
            setups: names.map(|name| model.setup(name)).collect::<Result<_, _>>()?,
            numerics: solver.numerics()?,
            reference_numerics: solver.numerics()?.with_meshes(finer)?,
            schedule: schedule.template()?.schedule()?,
            outputs: self.output.clone(),
            tolerances: Diagnostics::gather(tolerances.map(|span| Tolerance::parse(&span)))?,
            rates: self.rates.clone(),
            repeat: self.repeat,
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let mut outputs = Outputs::default();
    let errors = outputs.claim_if_named(&arguments.file, Destination::CSV)?;
    let curves = outputs.claim_if_named(&arguments.curves, Destination::CSV)?;
    let stats = outputs.claim_if_named(&arguments.stats, Destination::JSON)?;
    let plot = outputs.claim_if_named(&arguments.plot, Format::FORMATS)?;
    outputs.spare(&arguments.flags.schedule.protocol)?;
    let contest = Contest::new(arguments.plan()?)?;
    outputs.admit_profiles(&contest.plan.schedule)?;
    contest.simulators.iter().try_for_each(|simulator| outputs.spare_model(&simulator.model))?;
    show(contest.warnings());

    let bar = Progress::start();
    let comparison =
        &contest.run(&|done, what, time| bar.update(|| (done, format!("{what}: {time:.0} s"))))?;
    drop(bar);
    let written = [
        Some(outputs.tables(&report::text(comparison))),
        errors.map(|file| file.fill(report::errors_csv(comparison))),
        curves.map(|file| file.fill(report::curves_csv(comparison))),
        stats.map(|file| file.fill(format!("{:#}\n", report::statistics(comparison)))),
        plot.map(|file| match file.format {
            Format::Html => file.fill(report::page(comparison).to_html()),
            _ => report::overview(comparison).save(&file),
        }),
    ];
    first_failure(written.into_iter().flatten().chain([warn(comparison)]))
}

/// Tells of all that fell short. A solve that failed fails the command.
fn warn(comparison: &Comparison) -> Result<(), Halt> {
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
            result = Err(Halt::Failed(Diagnostic::error("not every model could be solved")));
        }
    }
    result
}
