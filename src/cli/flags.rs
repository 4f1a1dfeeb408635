//! The flags that several commands share.

use std::path::PathBuf;

use clap::builder::TypedValueParser;
use clap::{Args, ValueEnum};

use crate::battery::{Accuracy, Setting, Setup};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::discretise::Simplification;
use crate::jit::Width;
use crate::language::parse_quantity;
use crate::measured::Columns;
use crate::solve::{Factorisation, Options};
use crate::study::{Numerics, Template};

const DEFAULT_STEP: &str = "Discharge at 1C";
/// The time of each is kept, for the median.
const MOST_REPEATS: usize = 100_000;

/// The parser of one name in a list with commas.
pub fn name(text: &str) -> Result<String, &'static str> {
    Some(text.trim()).filter(|name| !name.is_empty()).map(String::from).ok_or("expected a name")
}

/// A bare number, or one with a unit of the same kind as in `example`. It is returned in SI.
fn quantity(text: &str, example: &str) -> Result<f64, String> {
    let read = |text| {
        parse_quantity(&Span::of(Choice::Set, text)).ok().and_then(|(n, unit)| Some((n, unit?)))
    };
    let with_unit = read(text).zip(read(example)).and_then(|((number, unit), (_, wanted))| {
        (unit.dimension == wanted.dimension).then(|| unit.to_si(number))
    });
    let expected = || format!("expected a number, with or without a unit as in `{example}`");
    text.parse().ok().or(with_unit).ok_or_else(expected)
}

fn seconds(text: &str) -> Result<f64, String> {
    quantity(text, "5min")
}

fn fraction(text: &str) -> Result<f64, String> {
    quantity(text, "80%")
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Thermal {
    /// A temperature at each point that the transverse model has
    Spatial,
    /// One temperature for the whole cell
    Lumped,
}

/// What makes up a model, apart from its name.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelFlags {
    /// A bundled parameter set, a .cell file or a BPX file. Repeat it to lay one over another [default: marquis2019]
    #[arg(long, value_name = "SET|FILE")]
    pub params: Vec<String>,

    /// Give a parameter a value, in SI (A.h for Q_nom) or with a unit: L_n=85um. Repeat it for more
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// Solve for the temperature
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "spatial")]
    thermal: Option<Thermal>,

    /// The state of charge to start from, between 0 and 1
    #[arg(long, value_name = "S", value_parser = fraction, allow_negative_numbers = true)]
    soc: Option<f64>,

    /// Switch on a bundled effect, an effect's .cell file, or one of the model's own `option` blocks
    #[arg(long, value_name = "EFFECT|OPTION,...", value_delimiter = ',', value_parser = name)]
    with: Vec<String>,

    /// The transverse model, bundled or a file, for a through-cell model
    #[arg(long, value_name = "MODEL")]
    transverse: Option<String>,
}

impl ModelFlags {
    pub fn setup(&self, model: &str) -> Result<Setup, Diagnostics> {
        let thermal = self.thermal.map(|form| {
            if form == Thermal::Lumped { Setup::LUMPED_THERMAL } else { Setup::THERMAL }
        });
        Ok(Setup {
            model: model.into(),
            transverse: self.transverse.clone(),
            options: self.with.iter().cloned().chain(thermal.map(String::from)).collect(),
            parameters: self.params.clone(),
            soc: self.soc,
            settings: Diagnostics::gather(
                self.set.iter().map(|text| Setting::parse(&Span::of(Choice::Set, text))),
            )?,
        })
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Protocol")]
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

    pub fn columns(&self) -> Result<Columns, Diagnostic> {
        match self.columns.is_empty() {
            true => Ok(Columns::default()),
            false => Columns::parse(&Span::of(Choice::Columns, &self.columns.join(","))),
        }
    }

    pub fn template(&self) -> Result<Template, Diagnostics> {
        let step = |text: &str| Span::of(Choice::Step, text).source;
        let columns = self.columns()?;
        Ok(self.applied_to(match (self.until, &self.protocol) {
            (Some(end), _) => Template::until(end),
            (None, Some(path)) => Template::read(path, columns)?,
            _ if self.step.is_empty() => Template::listed(vec![step(DEFAULT_STEP)], columns)?,
            _ => Template::listed(self.step.iter().map(|text| step(text)).collect(), columns)?,
        }))
    }

    /// Adds `--cycles` and `--every`.
    pub fn applied_to(&self, mut template: Template) -> Template {
        (template.cycles, template.every) = (self.cycles, self.every);
        template
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Optimisation {
    /// Simplification with egg
    Egg,
    /// Vector instructions in the kernels
    Vectors,
    /// The nested elimination, in place of which faer factorises the whole matrix
    Structure,
}

#[derive(Args)]
#[command(next_help_heading = "Numerics")]
pub struct SolverFlags {
    /// Points along each axis: x_n=35,r_n=20,r_p=spectral:6,z=30 [default: the model's own]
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

    /// Switch off one of the compiler's optimisations, to see what it is worth
    #[arg(long, value_name = "WHAT,...", value_delimiter = ',', hide_short_help = true)]
    without: Vec<Optimisation>,
}

impl SolverFlags {
    pub fn numerics(&self) -> Result<Numerics, Diagnostics> {
        let mut options = Options::default();
        for optimisation in &self.without {
            match optimisation {
                Optimisation::Egg => options.request.simplification = Simplification::None,
                Optimisation::Vectors => options.width = Width::Scalar,
                Optimisation::Structure => options.factorisation = Factorisation::General,
            }
        }
        let accuracy = Accuracy { rtol: self.rtol, atol: self.atol, max_step: self.max_step };
        Numerics { options, accuracy, threads: self.threads }
            .with_meshes(self.mesh.iter().map(|text| Span::of(Choice::Mesh, text)))
    }
}
