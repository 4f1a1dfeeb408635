//! `cellc fit`.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::flags::{RunFlags, count};
use super::outputs::{Outputs, first_failure, remark, show};
use super::progress::Progress;
use crate::battery::{Halt, Schedule};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::report::plot::Format;
use crate::report::{Destination, Formats, fit as report, statistics};
use crate::study::Measurement;
use crate::study::fit::{Bounds, Findings, Fit, Problem, Search};

#[derive(Clone, Copy)]
enum Content {
    Results,
    Parameters,
}

const FORMATS: Formats<Content> =
    &[("json", Content::Results), ("cell", Content::Parameters), ("", Content::Results)];

const EXAMPLES: &str = "\
Examples:
  cellc fit dfn --data pulses.csv --fit D_s_n=1e-15:1e-12 --fit R_p=2um:30um -o fit.json -o fit.cell
  cellc fit spme --params ecker2015 --fit R_n=5um:30um --plot fit.png \\
      --data 1C.csv --step \"Discharge at 1C\" --data 5C.csv --step \"Discharge at 5C\"";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("every", |it| it.hide(true)), mut_arg("until", |it| it.hide(true)))]
#[command(mut_arg("step", |it| it.help(
    "What drove a file that has no current, from t = 0. For several such files, give one step for all, or one for each"
)))]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// Measurements: time, current, voltage and perhaps temperature, or time and voltage with --step.
    /// Repeat it for more
    #[arg(long, value_name = "FILE", required = true, conflicts_with_all = ["until", "every"])]
    data: Vec<PathBuf>,

    /// A parameter to fit, or soc, and its bounds: L_n=50um:200um. Repeat it for more
    #[arg(long, value_name = "NAME=LOW:HIGH", required = true)]
    fit: Vec<String>,

    /// Write the results to this .json file or to stdout for `-`, or a parameter set to this .cell
    /// file. Repeat it for both
    #[arg(short = 'o', value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Draw the fit in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write the size, the times and the count of points tried to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Descend from this many points: the middle of the bounds, the model's own values, and then a
    /// Latin hypercube
    #[arg(long, value_name = "N", default_value_t = Search::default().starts, value_parser = count())]
    starts: usize,

    /// Which Latin hypercube
    #[arg(long, value_name = "N", default_value_t = Search::default().seed)]
    seed: u64,

    /// The most points to try from each start
    #[arg(long, value_name = "N", default_value_t = Search::default().evaluations, value_parser = count())]
    evaluations: usize,

    /// Multiply the files' current by this: -1 if a charge is positive in them
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    scale_current: f64,

    /// How many volts an error of one kelvin counts as, with --thermal
    #[arg(long, value_name = "V/K", default_value_t = Search::default().temperature_weight, allow_negative_numbers = true)]
    temperature_weight: f64,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    fn problem(&self) -> Result<Problem, Diagnostics> {
        let Self { starts, seed, evaluations, temperature_weight, .. } = *self;
        let bounds = self.fit.iter().map(|text| Bounds::parse(&Span::of(Choice::Fit, text)));
        Ok(Problem {
            setup: self.flags.model.setup(&self.model)?,
            bounds: Diagnostics::gather(bounds)?,
            measurements: self.measurements()?,
            search: Search { starts, seed, evaluations, temperature_weight },
            numerics: self.flags.solver.numerics()?,
        })
    }

    fn measurements(&self) -> Result<Vec<Measurement>, Diagnostics> {
        let columns = self.flags.schedule.columns()?;
        let read =
            self.data.iter().map(|path| Measurement::read(path, self.scale_current, &columns));
        let (mut read, schedule) = (Diagnostics::gather(read)?, &self.flags.schedule);
        if !schedule.names_steps() {
            return Ok(read);
        }
        let bare: Vec<_> = read.iter_mut().filter(|one| one.profile.is_none()).collect();
        let (files, steps) = (bare.len(), schedule.step.len());
        if files == 0 {
            show([&Diagnostic::warning(
                "the steps are not used, as the data have their own current",
            )]);
        } else if files > 1 && steps > 1 && files != steps {
            let error =
                Diagnostic::error(format!("{files} files need steps, and {steps} are given"));
            return Err(error.help("give one `--step` for each, or a `--protocol` for all").into());
        }
        for (i, measurement) in bare.into_iter().enumerate() {
            let mut own = schedule.clone();
            if files == steps {
                own.step = vec![own.step.swap_remove(i)];
            }
            measurement.drive_with(&own.template()?)?;
        }
        Ok(read)
    }
}

fn solve(fit: &Fit) -> Result<Findings, Halt> {
    let (progress, tally) = (Progress::start(), Mutex::new((0, f64::INFINITY)));
    let most = fit.problem.search.starts as f64 * fit.problem.search.evaluations as f64;
    let watch = |rmse: f64| {
        let Ok(mut tally) = tally.lock() else { return };
        let (count, least) = (tally.0 + 1, rmse.min(tally.1));
        *tally = (count, least);
        let words = || format!("{count} points, the best at {:.3} mV", 1e3 * least);
        progress.update(|| (f64::from(count) / most, words()));
    };
    fit.solve(&watch).map_err(Halt::Failed)
}

fn write(file: &Destination<Content>, fit: &Fit, findings: &Findings) -> Result<(), Halt> {
    match file.format {
        Content::Results => {
            file.fill(format!("{:#}\n", report::json(findings, &fit.problem.measurements)))
        }
        Content::Parameters => {
            let (text, warnings) = report::parameter_file(fit, findings)?;
            show(&warnings);
            file.fill(text)
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let mut outputs = Outputs::default();
    let files = Diagnostics::gather(arguments.files.iter().map(|it| outputs.claim(it, FORMATS)))?;
    let plot = outputs.claim_if_named(&arguments.plot, Format::FORMATS)?;
    let stats = outputs.claim_if_named(&arguments.stats, Destination::JSON)?;
    outputs.spare(arguments.data.iter().chain(&arguments.flags.schedule.protocol))?;
    let (problem, start) = (arguments.problem()?, Instant::now());
    let fit = Fit::new(problem)?;
    let (compile_time, measurements) = (start.elapsed(), &fit.problem.measurements);
    outputs.spare_model(&fit.simulator.model)?;
    for steps in measurements.iter().filter_map(|measurement| measurement.steps.clone()) {
        outputs.admit_profiles(&Schedule::protocol(steps))?;
    }
    show(fit.warnings.iter());

    let findings = solve(&fit)?;
    let solve_time = start.elapsed() - compile_time;
    let points: usize = findings.attempts.iter().map(|attempt| attempt.evaluations).sum();
    remark(&format!("{points} points in {:.2} s\n", solve_time.as_secs_f64()));
    let shown = outputs.tables(&report::summary(&findings, measurements));
    show(&findings.warnings(measurements));
    let own = json!({ "evaluations": points });
    let written = [
        Some(shown),
        stats.map(|file| file.fill(statistics(&fit.simulator, compile_time, solve_time, own))),
        plot.map(|file| report::figure(&arguments.model, &findings, measurements).save(&file)),
    ];
    let results = files.iter().map(|file| write(file, &fit, &findings));
    first_failure(results.chain(written.into_iter().flatten()))
}
