//! `cellc fit`.

use std::path::PathBuf;

use clap::Args;

use super::data::{DataFlags, each};
use super::flags::{RunFlags, count, hiding, misuse};
use super::terminal::Terminal;
use crate::{Content, Diagnostic, Error, Fit, Measurement, Monitor};

const EXAMPLES: &str = "\
Examples:
  cellc fit dfn --data pulses.csv --fit D_s_n=1e-15:1e-12 --fit R_p=2um:30um -o fit.json -o fit.cell
  cellc fit spme --params ecker2015 --fit R_n=5um:30um --plot fit.png \\
      --data 1C.csv --step \"Discharge at 1C\" --data 5C.csv --step \"Discharge at 5C\"";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args(hiding(&["every", "until", "stop", "skip_cycles"])))]
#[command(mut_arg("soc", |it| it.help(
    "The state of charge to start from, or the voltage at rest: 3.8V. Give one for all files, or one for each"
)))]
#[command(mut_arg("stop", |it| it.conflicts_with("data")))]
#[command(mut_arg("step", |it| it.help(
    "What drove a file that has no current, from t = 0. For several such files, give one step for all, or one for each"
)))]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// Measurements: time, current, voltage and perhaps temperature, or time and voltage with --step;
    /// a spectrum; or capacity against cycle number, with the steps of a cycle. Repeat it for more
    #[arg(long, value_name = "FILE", required = true, conflicts_with_all = ["until", "every"])]
    data: Vec<PathBuf>,

    /// Report on this file too, which the fit does not see. Repeat it for more
    #[arg(long, value_name = "FILE")]
    validate: Vec<PathBuf>,

    /// A parameter to fit, or soc, and its bounds: L_n=50um:200um. D_s_p*=0.1:10 is a factor. Repeat it for more
    #[arg(long, value_name = "NAME=LOW:HIGH", required = true)]
    fit: Vec<String>,

    /// Write the results to this .json file or to stdout for `-`, or a parameter set to this .cell
    /// file. Repeat it for both
    #[arg(short = 'o', value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Write the fitted set to this .json file as BPX
    #[arg(long, value_name = "FILE")]
    bpx: Option<PathBuf>,

    /// Draw the fit in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write the size, the times and the count of points tried to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Descend from this many points: the middle of the bounds, the model's own values, and then a
    /// Latin hypercube
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = count())]
    starts: usize,

    /// The most points to try from each start
    #[arg(long, value_name = "N", default_value_t = 300, value_parser = count())]
    evaluations: usize,

    /// Count only the samples at which this holds: "V > 3 V", "t < 1 h", "f < 1 kHz", "cycle > 5". Repeat it for more
    #[arg(long, value_name = "CONDITION")]
    window: Vec<String>,

    /// What a file's squared errors are multiplied by. Give one for each --data
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    weight: Vec<f64>,

    /// Have each file count alike, however many samples it has
    #[arg(long)]
    balance: bool,

    #[command(flatten)]
    data_flags: DataFlags,

    /// What an error in the voltage is multiplied by: 0 to fit the temperature alone
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    voltage_weight: f64,

    /// How many volts an error of one kelvin counts as, with --thermal
    #[arg(long, value_name = "V/K", default_value_t = 0.01, allow_negative_numbers = true)]
    temperature_weight: f64,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    /// Gives each file that has no current its steps.
    fn driven(
        &self,
        data: Vec<Measurement>,
        terminal: &Terminal,
    ) -> Result<Vec<Measurement>, Error> {
        let schedule = &self.flags.schedule;
        let (files, steps) =
            (data.iter().filter(|one| !one.has_load()).count(), schedule.step.len());
        if !schedule.names_steps() {
            return Ok(data);
        } else if files == 0 {
            terminal.message(&Diagnostic::warning(
                "the steps are not used, as the data have their own current",
            ));
        } else if files > 1 && steps > 1 && files != steps {
            let help = "give one `--step` for each, or a `--protocol` for all";
            return Err(misuse(format!("{files} files need steps, and {steps} are given"), help));
        }
        let mut each = schedule.step.iter().filter(|_| files == steps);
        let driven = data.into_iter().map(|one| {
            if one.has_load() {
                return Ok(one);
            }
            let mut own = schedule.clone();
            own.step = each.next().map_or(own.step, |step| vec![step.clone()]);
            Ok(one.steps(own.protocol()?))
        });
        driven.collect()
    }

    fn fit(&self, terminal: &Terminal) -> Result<Fit, Error> {
        let paths = [&self.data[..], &self.validate].concat();
        let (data, setup) = self.data_flags.read(&paths, &self.model, &self.flags)?;
        let mut data = self.driven(data, terminal)?;
        let held_out = data.split_off(self.data.len());
        let data = each(data, ("--weight", &self.weight), Measurement::weight)?;
        let fit = self.fit.iter().fold(Fit::new(setup), |fit, bounds| fit.bounds(bounds));
        let fit = fit
            .starts(self.starts, self.flags.model.seed)
            .evaluations(self.evaluations)
            .temperature_weight(self.temperature_weight)
            .voltage_weight(self.voltage_weight);
        let fit = self.window.iter().fold(fit, |fit, condition| fit.window(condition));
        let fit = if self.balance { fit.balance() } else { fit };
        Ok(held_out.into_iter().fold(data.into_iter().fold(fit, Fit::data), Fit::validate))
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let results = arguments.files.iter().map(|file| (Content::Fit, Some(file)));
    let others = [
        (Content::Bpx, arguments.bpx.as_ref()),
        (Content::Plot, arguments.plot.as_ref()),
        (Content::Statistics, arguments.stats.as_ref()),
    ];
    let terminal = Terminal::new(results.chain(others));
    terminal.report()?.fit(&arguments.fit(&terminal)?)
}
