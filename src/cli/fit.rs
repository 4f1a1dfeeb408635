//! `cellc fit`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use clap::Args;

use super::flags::{ModelFlags, ScheduleFlags, SolverFlags, all, input_files};
use super::output::{Destination, check_outputs, remark};
use super::progress::Progress;
use super::{Failure, show};
use crate::battery::{Schedule, flag};
use crate::language::{Diagnostic, Diagnostics};
use crate::report::{fit_figure, fit_json, fit_summary, plot::Format};
use crate::study::fit::{Bounds, Findings, Fit, Measurement, Problem, Search};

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
    #[arg(long, value_name = "FILE", required = true, conflicts_with = "until")]
    data: Vec<PathBuf>,

    /// A parameter to fit, or soc, and its bounds: L_n=50um:200um. Repeat it for more
    #[arg(long, value_name = "NAME=LOW:HIGH", required = true)]
    fit: Vec<String>,

    /// Write the results to this .json file, or a parameter set to this .cell file. Repeat it for both
    /// [default: JSON to stdout]
    #[arg(short = 'o', value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Draw the fit in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Descend from this many points: the middle of the bounds, the model's own values, and then a
    /// Latin hypercube
    #[arg(long, value_name = "N", default_value_t = Search::default().starts as u16, value_parser = clap::value_parser!(u16).range(1..))]
    starts: u16,

    /// Which Latin hypercube
    #[arg(long, value_name = "N", default_value_t = Search::default().seed)]
    seed: u64,

    /// The most points to try from each start
    #[arg(long, value_name = "N", default_value_t = Search::default().evaluations)]
    evaluations: usize,

    /// Multiply the files' current by this: -1 if a charge is positive in them
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    scale_current: f64,

    /// How many volts an error of one kelvin counts as, with --thermal
    #[arg(long, value_name = "V/K", default_value_t = Search::default().temperature_weight, allow_negative_numbers = true)]
    temperature_weight: f64,

    #[command(flatten)]
    model_flags: ModelFlags,
    #[command(flatten)]
    schedule: ScheduleFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Arguments {
    fn problem(&self) -> Result<Problem, Diagnostics> {
        let (seed, evaluations) = (self.seed, self.evaluations);
        let (starts, temperature_weight) = (self.starts.into(), self.temperature_weight);
        Ok(Problem {
            setup: self.model_flags.setup(&self.model)?,
            bounds: all(self.fit.iter().map(|text| Bounds::parse(&flag("--fit", text))))?,
            measurements: self.measurements()?,
            search: Search { starts, seed, evaluations, temperature_weight },
            numerics: self.solver.numerics()?,
        })
    }

    fn measurements(&self) -> Result<Vec<Measurement>, Diagnostics> {
        let scale = self.scale_current;
        if !scale.is_normal() {
            return Err(Diagnostic::error(format!("`--scale-current` cannot be {scale}")).into());
        }
        let mut read = all(self.data.iter().map(|path| Measurement::read(path, scale)))?;
        if !self.schedule.names_steps() {
            return Ok(read);
        }
        let bare: Vec<_> = read.iter_mut().filter(|one| one.profile.is_none()).collect();
        let (files, steps) = (bare.len(), self.schedule.step.len());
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
            let mut flags = self.schedule.clone();
            if files == steps {
                flags.step = vec![flags.step.swap_remove(i)];
            }
            if let Schedule::Protocol { protocol, .. } = flags.schedule()? {
                measurement.steps = Some(protocol);
            }
        }
        Ok(read)
    }

    fn write(&self, fit: &Fit, findings: &Findings) -> Result<(), Failure> {
        let measurements = &fit.problem.measurements;
        let stdout = self.files.is_empty().then_some(Path::new("-"));
        for path in self.files.iter().map(PathBuf::as_path).chain(stdout) {
            let (text, warnings) = match path.extension() {
                Some(ending) if ending == "cell" => fit.parameter_file(findings)?,
                _ => (format!("{:#}\n", fit_json(findings, measurements)), Vec::new()),
            };
            show(&warnings);
            Destination::claim(path).map_err(Failure::Failed)?.fill(text)?;
        }
        let Some(path) = &self.plot else { return Ok(()) };
        fit_figure(&self.model, findings, measurements).save(path).map_err(Failure::Failed)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { model, model_flags, schedule, data, files, plot, .. } = arguments;
    plot.as_deref().map(Format::of).transpose()?;
    let mut inputs = input_files([model], model_flags, schedule);
    inputs.extend(data.iter().map(PathBuf::as_path));
    check_outputs(files.iter().chain(plot), &inputs)?;
    let start = Instant::now();
    let fit = Fit::new(arguments.problem()?)?;
    show(fit.warnings.iter());

    let (progress, tally) = (Progress::start(), Mutex::new((0, f64::INFINITY)));
    let most = usize::from(arguments.starts) as f64 * arguments.evaluations as f64;
    let watch = |rmse: f64| {
        let Ok(mut tally) = tally.lock() else { return };
        let (count, least) = (tally.0 + 1, rmse.min(tally.1));
        *tally = (count, least);
        let words = || format!("{count} points, the best at {:.3} mV", 1e3 * least);
        progress.update(|| (f64::from(count) / most, words()));
    };
    let findings = fit.solve(&watch).map_err(Failure::Failed)?;
    drop(progress);

    let measurements = &fit.problem.measurements;
    let points: usize = findings.attempts.iter().map(|attempt| attempt.evaluations).sum();
    let (summary, seconds) = (fit_summary(&findings, measurements), start.elapsed().as_secs_f64());
    remark(&format!("{summary}{points} points in {seconds:.2} s\n\n"));
    show(&findings.warnings(measurements));
    arguments.write(&fit, &findings)
}
