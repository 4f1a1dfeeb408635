//! `cellc run`.

mod derivatives;
mod position;
mod results;
mod timing;

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;

use super::flags::{RunFlags, name, repeats};
use super::interrupt;
use super::outputs::{Outputs, first_failure, remark, show};
use crate::battery::{Column, Halt, Loaded, Schedule, Simulator};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::report::plot::Format;
use crate::report::{Destination, Encoding, Shape, describe_misfit};
use crate::study::{Discard, Measurement, Template};
use derivatives::WithDerivatives;
use results::{Account, Results};
use timing::Timing;

/// With `--data`, rows are this close by default, so that the plot shows what the samples do.
const PERIOD_WITH_DATA: f64 = 1.0;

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
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Write the derivative of every column by these parameters
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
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

    /// Multiply the current of --data by this: -1 if a charge is positive in it
    #[arg(
        long,
        value_name = "X",
        default_value_t = 1.0,
        requires = "data",
        allow_negative_numbers = true
    )]
    scale_current: f64,

    /// Solve this many times, to time the solve
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = repeats())]
    repeat: usize,

    /// Write the size, the times and the solver's counts to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Show where the time went
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    fn title(&self) -> String {
        let names = [&self.model].into_iter().chain(&self.flags.model.params);
        let stems = names.filter_map(|name| Path::new(name).file_name()?.to_str());
        stems.collect::<Vec<_>>().join(", ")
    }

    /// With no steps, measurements that have a current are followed.
    fn schedule(&self, measurement: Option<&Measurement>) -> Result<Schedule, Diagnostics> {
        let flags = &self.flags.schedule;
        let own = measurement.filter(|_| !flags.names_steps()).and_then(|it| it.following(vec![]));
        let mut template = match own {
            Some(protocol) => flags.applied_to(Template::parsed(protocol)),
            None => flags.template()?,
        };
        template.every = template.every.or(measurement.map(|_| PERIOD_WITH_DATA));
        template.schedule()
    }

    /// Where the run may not be the experiment that the measurements are from.
    fn mismatch(&self, measurement: &Measurement) -> Option<Diagnostic> {
        match (self.flags.schedule.names_steps(), &measurement.profile) {
            (false, None) => Some(
                Diagnostic::warning(format!("`{}` has no current", measurement.name))
                    .note("it is compared with a 1C discharge")
                    .help("say what drove the cell with `--step`"),
            ),
            (true, _) if self.scale_current != 1.0 => Some(
                Diagnostic::warning("`--scale-current` does not change the steps").help(format!(
                    "to follow a file, write `Follow FILE scaled by {}`",
                    self.scale_current
                )),
            ),
            _ => None,
        }
    }

    fn check_schedule(&self, schedule: &Schedule, loaded: &Loaded) -> Result<(), Diagnostic> {
        let (model, flags) = (&loaded.model, &self.flags.schedule);
        let has_outputs = model.quantities.iter().any(|quantity| quantity.is_listed);
        if model.unknowns.is_empty() && !has_outputs && self.output.is_empty() {
            return Err(Diagnostic::error(format!("`{}` has nothing to solve", self.model))
                .note("it has no `state`, `unknown` or `output`")
                .help("a parameter set is given with `--params`, after a model"));
        }
        if loaded.cycler.is_none() && self.data.is_some() {
            let message = format!("`{}` is no battery, so it takes no `--data`", self.model);
            return Err(Diagnostic::error(message));
        }
        if loaded.cycler.is_none() && flags.until.is_none() && !flags.names_steps() {
            let message = format!("`{}` is no battery, so it needs a time to run for", self.model);
            return Err(Diagnostic::error(message).help("add `--until SECONDS`"));
        }
        schedule.check(loaded.cycler.is_some())
    }

    fn compile(&self, schedule: &Schedule) -> Result<Simulator, Diagnostics> {
        let loaded = self.flags.model.setup(&self.model)?.load()?;
        self.check_schedule(schedule, &loaded)?;
        let by = self.sensitivity.iter().map(|name| Span::of(Choice::Sensitivity, name));
        self.flags.solver.numerics()?.compile_differentiated(loaded, &self.output, by)
    }

    /// The steps, where each quantity that they lack ended up, and the lines of the `misfits`.
    fn tables(&self, account: &Account, simulator: &Simulator, misfits: &[String]) -> String {
        let is_battery = simulator.is_battery();
        let is_derivative =
            |column: &Column| simulator.columns.iter().all(|it| it.name != column.name);
        let is_shown = |column: &&Column| {
            !is_battery || self.output.contains(&column.name) || is_derivative(column)
        };
        let parts = [
            account.summary.tables().filter(|_| is_battery),
            account.last_row.table(account.columns.iter().filter(is_shown)),
            (!misfits.is_empty()).then(|| misfits.join("\n") + "\n"),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let Arguments { data, scale_current, flags, .. } = arguments;
    let mut outputs = Outputs::default();
    let rows = outputs.claim_if_named(&arguments.file, Encoding::FORMATS)?;
    let steps = outputs.claim_if_named(&arguments.summary, Destination::CSV)?;
    let plot = outputs.claim_if_named(&arguments.plot, Format::FORMATS)?;
    let stats = outputs.claim_if_named(&arguments.stats, Destination::JSON)?;
    outputs.spare(data.iter().chain(&flags.schedule.protocol))?;
    let columns = flags.schedule.columns()?;
    let measured = data
        .as_deref()
        .map(|path| Measurement::read(path, *scale_current, &columns))
        .transpose()?;
    let schedule = arguments.schedule(measured.as_ref())?;
    outputs.admit_profiles(&schedule)?;

    let start = Instant::now();
    let mut simulator = arguments.compile(&schedule)?;
    let mut timing = Timing::new(start.elapsed(), arguments.profile);
    outputs.spare_model(&simulator.model)?;
    show(simulator.warnings.iter().chain(measured.iter().flat_map(|it| &it.warnings)));
    show(&measured.as_ref().and_then(|it| arguments.mismatch(it)));
    let misfits = measured.as_ref().map_or(Vec::new(), |it| it.misfits(&mut simulator, &schedule));

    interrupt::watch();
    let shape = if arguments.long { Shape::Long } else { Shape::Wide };
    let mut results = Results::new(&schedule, rows.map(|file| (file, shape)), steps, plot);
    let mut sink = WithDerivatives::new(&simulator, &mut results);
    let solved = timing.solve(&mut simulator, &schedule, &mut sink);
    let lines: Vec<_> = misfits.iter().map(describe_misfit).collect();
    let title: Vec<_> = [arguments.title()].into_iter().chain(lines.first().cloned()).collect();
    let (account, closed) =
        results.finish(|history| history.figure(title.join(". "), &arguments.output, &misfits));
    if matches!(solved, Err(Halt::Stopped)) && !interrupt::is_raised() {
        return closed;
    }
    let shown = outputs.tables(&arguments.tables(&account, &simulator, &lines));
    remark(&account.summary.notes());
    show(simulator.run_warnings().iter());

    let repeated = solved.and(first_failure([closed, shown])).and_then(|()| {
        let sink = &mut Discard(&interrupt::RAISED);
        (1..arguments.repeat).try_for_each(|_| timing.solve(&mut simulator, &schedule, sink))
    });
    if matches!(repeated, Err(Halt::Stopped)) {
        remark("note: interrupted; the results so far are kept\n");
    }
    repeated?;
    if arguments.profile {
        remark(&format!("\n{}", timing.table(&simulator)));
    }
    stats.iter().try_for_each(|file| file.fill(timing.json(&simulator)))
}
