//! The flags that several commands share.

use std::path::PathBuf;

use clap::builder::TypedValueParser;
use clap::{Arg, Args, ValueEnum};

use crate::{
    Columns, Diagnostic, Error, Optimisation, Profiles, Protocol, Setup, Start, State, in_si,
};

/// The time of each is kept, for the median.
const MOST_REPEATS: usize = 100_000;

/// The parser of one name in a list with commas.
pub fn name(text: &str) -> Result<String, &'static str> {
    Some(text.trim()).filter(|name| !name.is_empty()).map(String::from).ok_or("expected a name")
}

/// A bare number, or one with a unit of the same kind as `unit`. It is returned in SI.
fn quantity(text: &str, unit: &str, examples: &str) -> Result<f64, String> {
    let expected = || format!("expected a number, with or without a unit as in {examples}");
    text.parse().ok().or_else(|| in_si(text, unit)).ok_or_else(expected)
}

fn seconds(text: &str) -> Result<f64, String> {
    quantity(text, "s", "`5min`")
}

pub fn kelvin(text: &str) -> Result<f64, String> {
    quantity(text, "K", "`25degC`")
}

pub fn volts(text: &str) -> Result<f64, String> {
    quantity(text, "V", "`5mV`")
}

/// The parser of one measure in a list with commas.
pub fn measure(text: &str) -> Result<String, &'static str> {
    name(text)
        .ok()
        .filter(|it| it.contains('('))
        .ok_or("expected min, max, mean or integral of a quantity, as in `max(T)`")
}

fn start(text: &str) -> Result<Start, String> {
    text.parse().map_err(|error: Error| error.messages().map(Diagnostic::message).collect())
}

/// An error in the flags themselves.
pub fn misuse(message: String, help: &str) -> Error {
    Diagnostic::error(message).help(help).into()
}

/// The parser of a count that is at least 1.
pub fn count() -> impl TypedValueParser<Value = usize> {
    count_up_to(u32::MAX as usize)
}

pub fn repeats() -> impl TypedValueParser<Value = usize> {
    count_up_to(MOST_REPEATS)
}

fn count_up_to(most: usize) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let count = text.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| format!("expected a whole number from 1 to {most}, in digits"))
    }
}

/// All that a command needs to run a model, apart from its name.
#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub model: ModelFlags,
    #[command(flatten)]
    pub schedule: ScheduleFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

impl RunFlags {
    pub fn setup(&self, model: &str, outputs: &[String]) -> Result<Setup, Error> {
        Ok(outputs.iter().fold(self.solver.applied_to(self.model.setup(model)?), Setup::output))
    }
}

// A value with a description of its own would make the help give every flag three lines.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Thermal {
    Spatial,
    Lumped,
}

/// Hides those of a command's shared flags that it has no use for.
pub fn hiding(ids: &[&str]) -> impl Fn(Arg) -> Arg {
    move |flag| if ids.contains(&flag.get_id().as_str()) { flag.hide(true) } else { flag }
}

/// What makes up a model, apart from its name.
#[derive(Args, Clone)]
pub struct ModelFlags {
    /// A bundled set, a .cell file or a BPX file. Repeat it to lay one over another [default: marquis2019]
    #[arg(long, value_name = "SET|FILE")]
    pub params: Vec<String>,

    /// A value, in SI (A.h for Q_nom) or with a unit: L_n=85um. D_s_p*=2 is a factor. Repeat it for more
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,

    /// Solve for the temperature: at each point of the transverse model, or lumped into one
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "spatial")]
    thermal: Option<Thermal>,

    /// The state of charge to start from, between 0 and 1, or the voltage at rest: 3.8V
    #[arg(long, value_name = "S", value_parser = start, allow_negative_numbers = true)]
    pub soc: Vec<Start>,

    /// Go on from a state that --save-state wrote
    #[arg(long, value_name = "FILE", conflicts_with = "soc")]
    state: Option<PathBuf>,

    /// Switch on a bundled effect, an effect's .cell file, or one of the model's own `option` blocks
    #[arg(long, value_name = "EFFECT|OPTION,...", value_delimiter = ',', value_parser = name)]
    with: Vec<String>,

    /// The transverse model, bundled or a file, for a through-cell model
    #[arg(long, value_name = "MODEL")]
    transverse: Option<String>,

    /// Join cells into a pack: 96s4p is 96 groups in series, each of 4 cells in parallel
    #[arg(long, value_name = "NsMp")]
    pack: Option<String>,

    /// A table that gives cells their own values: Group, Cell, and any parameters or soc
    #[arg(long, value_name = "FILE")]
    cells: Option<PathBuf>,

    /// Scatter a parameter normally over the cells: L_z=1% or T_amb=2K. Repeat it for more
    #[arg(long, value_name = "NAME=DEVIATION")]
    spread: Vec<String>,

    /// Which random numbers, for a spread or a Latin hypercube
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl ModelFlags {
    pub fn setup(&self, model: &str) -> Result<Setup, Error> {
        let mut setup = self.params.iter().fold(Setup::new(model), Setup::params);
        setup = self.set.iter().fold(setup, |setup, text| setup.assign(text));
        setup = self.with.iter().fold(setup, Setup::with);
        setup = self.transverse.iter().fold(setup, Setup::transverse);
        setup = self.pack.iter().fold(setup, |setup, size| setup.pack(size));
        setup = self.cells.iter().fold(setup.seed(self.seed), Setup::cells);
        setup = self.spread.iter().fold(setup, |setup, text| setup.spread(text));
        setup = match self.thermal {
            None => setup,
            Some(Thermal::Spatial) => setup.thermal(),
            Some(Thermal::Lumped) => setup.with("lumped_thermal"),
        };
        Ok(match (&self.soc[..], &self.state) {
            (_, Some(path)) => setup.start(Start::State(State::read(path)?)),
            ([], _) => setup,
            ([start], _) => setup.start(start.clone()),
            (all, _) => Err(misuse(
                format!("`--soc` is given {} times", all.len()),
                "give it once, or once for each `--data`",
            ))?,
        })
    }
}

#[derive(Args, Clone)]
pub struct ScheduleFlags {
    /// A step, such as "Charge at 1C until 4.2 V" or "Follow FILE". Repeat it for more [default: "Discharge at 1C"]
    #[arg(long, value_name = "TEXT")]
    pub step: Vec<String>,

    /// A file of steps, with blocks that repeat
    #[arg(long, value_name = "FILE", conflicts_with = "step")]
    pub protocol: Option<PathBuf>,

    /// Which columns to take from measured files and profiles, by heading or number: time=Zeit[min],current=3 [default: by their names]
    #[arg(long, value_name = "QUANTITY=COLUMN,...")]
    columns: Vec<String>,

    /// Run the steps this many times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count())]
    cycles: usize,

    /// Step over cycles where their drift is steady, under an error test
    #[arg(long, conflicts_with = "until")]
    skip_cycles: bool,

    /// End the whole run when this holds: "V < 3.05 V", "capacity < 80%". Repeat it for more
    #[arg(long, value_name = "CONDITION")]
    stop: Vec<String>,

    /// How long to run a model that is no battery
    #[arg(long, value_name = "SECONDS", conflicts_with_all = ["step", "protocol", "cycles"], value_parser = seconds, allow_negative_numbers = true)]
    pub until: Option<f64>,

    /// The time between rows [default: 10, or a hundredth of --until]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub every: Option<f64>,
}

impl ScheduleFlags {
    pub fn names_steps(&self) -> bool {
        !self.step.is_empty() || self.protocol.is_some()
    }

    pub fn columns(&self) -> Result<Columns, Error> {
        if self.columns.is_empty() {
            Ok(Columns::default())
        } else {
            self.columns.join(",").parse()
        }
    }

    pub fn protocol(&self) -> Result<Protocol, Error> {
        let profiles = Profiles::default().columns(self.columns()?);
        let protocol = match (self.until, &self.protocol) {
            (Some(end), _) => Protocol::until(end),
            (None, Some(path)) => Protocol::read_with(path, &profiles)?,
            _ if self.step.is_empty() => Protocol::default(),
            _ => Protocol::steps_with(&self.step, &profiles)?,
        };
        let protocol =
            self.stop.iter().fold(protocol, |protocol, condition| protocol.stop(condition));
        let protocol = if self.skip_cycles { protocol.skip_cycles() } else { protocol };
        Ok(self.every.into_iter().fold(protocol.cycles(self.cycles), Protocol::every))
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Without {
    Egg,
    Vectors,
    Structure,
}

#[derive(Args)]
pub struct SolverFlags {
    /// Points along each axis: x_n=35,r_n=20,r_p=spectral:6,z=30. `auto` finds a mesh within 0.2 mV, and auto:1mV within that [default: the model's own]
    #[arg(long, value_name = "AXIS=N,...")]
    mesh: Vec<String>,

    /// The relative tolerance of each time step
    #[arg(long, value_name = "R", default_value = "1e-6", allow_negative_numbers = true)]
    rtol: f64,

    /// The absolute tolerance, on unknowns that are scaled to about 1
    #[arg(long, value_name = "A", default_value = "1e-6", allow_negative_numbers = true)]
    atol: f64,

    /// The longest time step, so that nothing brief is passed over [default: about a hundredth of --until]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    max_step: Option<f64>,

    /// The most threads to use [default: all cores, where that pays]
    #[arg(long, value_name = "N", value_parser = count())]
    pub threads: Option<usize>,

    /// Switch off simplification, vector instructions or the nested elimination, to see what it is worth
    #[arg(long, value_name = "WHAT,...", value_delimiter = ',')]
    without: Vec<Without>,
}

impl SolverFlags {
    pub fn applied_to(&self, setup: Setup) -> Setup {
        let without = self.without.iter().map(|without| match without {
            Without::Egg => Optimisation::Egg,
            Without::Vectors => Optimisation::Vectors,
            Without::Structure => Optimisation::Structure,
        });
        let setup = without.fold(setup.tolerances(self.rtol, self.atol), Setup::without);
        let setup = self.max_step.into_iter().fold(setup, Setup::max_step);
        self.threads.into_iter().fold(self.mesh.iter().fold(setup, Setup::mesh), Setup::threads)
    }
}
