//! The flags that several commands share.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use crate::battery::{
    Accuracy, Loaded, Protocol, Schedule, Setting, Setup, Simulator, flag, mesh_choices,
};
use crate::discretise::Simplification;
use crate::jit::Width;
use crate::language::{Diagnostic, Diagnostics, ParamId, Source};
use crate::solve::{Factorisation, Options};
use crate::study::Numerics;
use crate::study::sweep::{Steps, Template};

const DEFAULT_STEP: &str = "Discharge at 1C";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Thermal {
    /// A temperature at each point that the transverse model has
    Spatial,
    /// One temperature for the whole cell
    Lumped,
}

/// What makes up a model, apart from its name.
#[derive(Args, Clone)]
#[command(next_help_heading = "Model")]
pub struct ModelFlags {
    /// A bundled parameter set, a .cell file or a BPX file. Repeat it to lay one over another [default: marquis2019]
    #[arg(long, value_name = "SET|FILE")]
    pub params: Vec<String>,

    /// Give a parameter a value, in SI (A.h for Q_nom) or with a unit: L_n=85um
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,

    /// Solve for the temperature
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "spatial")]
    thermal: Option<Thermal>,

    /// The state of charge to start from, between 0 and 1
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub soc: Option<f64>,

    /// Switch on one of the model's own `option` blocks
    #[arg(long, value_name = "OPTION")]
    with: Vec<String>,

    /// The transverse model, bundled or a file, for a through-cell model
    #[arg(long, value_name = "MODEL")]
    transverse: Option<String>,
}

impl ModelFlags {
    pub fn setup(&self, model: &str) -> Result<Setup, Diagnostics> {
        let thermal = self
            .thermal
            .map(|form| if form == Thermal::Lumped { "lumped_thermal" } else { "thermal" });
        Ok(Setup {
            model: model.into(),
            transverse: self.transverse.clone(),
            options: self.with.iter().cloned().chain(thermal.map(String::from)).collect(),
            parameters: self.params.clone(),
            soc: self.soc,
            settings: all(self.set.iter().map(|text| Setting::parse(&flag("--set", text))))?,
        })
    }
}

/// All that may name an input file.
pub fn input_files<'a>(
    models: impl IntoIterator<Item = &'a String>,
    flags: &'a ModelFlags,
    schedule: &'a ScheduleFlags,
) -> Vec<&'a Path> {
    let names = flags.params.iter().chain(models).chain(&flags.transverse).map(String::as_str);
    let steps = schedule.step.iter();
    let words = steps.flat_map(|text| text.split(['"', '\'']).chain(text.split(' ')));
    let names = names.chain(words).filter(|name| name.contains(['.', '/']));
    names.map(Path::new).chain(schedule.protocol.as_deref()).collect()
}

/// Every value, or else every error.
pub fn all<T>(results: impl Iterator<Item = Result<T, Diagnostic>>) -> Result<Vec<T>, Diagnostics> {
    let mut errors = Diagnostics::default();
    let values =
        results.filter_map(|result| result.map_err(|error| errors.push(error)).ok()).collect();
    errors.or_ok(values)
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

    /// Run the steps this many times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub cycles: u32,

    /// How long to run a model that is no battery
    #[arg(long, value_name = "SECONDS", conflicts_with_all = ["step", "protocol", "cycles"], allow_negative_numbers = true)]
    pub until: Option<f64>,

    /// The time between rows [default: 10, or a hundredth of --until]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub every: Option<f64>,
}

impl ScheduleFlags {
    pub fn names_steps(&self) -> bool {
        !self.step.is_empty() || self.protocol.is_some()
    }

    pub fn schedule(&self) -> Result<Schedule, Diagnostics> {
        self.template()?.fill(&[])
    }

    /// The schedule before its steps are parsed, so that a sweep can put numbers into them.
    pub fn template(&self) -> Result<Template, Diagnostics> {
        if let Some(end) = self.until {
            let schedule = self.every.into_iter().fold(Schedule::until(end), Schedule::every);
            return Ok(Template::Fixed(schedule));
        }
        let default = self.step.is_empty().then_some(DEFAULT_STEP);
        let texts = self.step.iter().map(String::as_str).chain(default);
        let steps = match &self.protocol {
            Some(path) => Steps::File(Protocol::text(path)?, path.with_file_name("")),
            None => Steps::Listed(texts.map(|text| Source::new("--step", text)).collect()),
        };
        Ok(Template::Steps { steps, cycles: self.cycles as usize, every: self.every })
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

#[derive(Args, Clone)]
#[command(next_help_heading = "Numerics")]
pub struct SolverFlags {
    /// Points along each axis: x_n=35,r_n=20,r_p=spectral:6,z=30 [default: the model's own]
    #[arg(long, value_name = "AXIS=N,...")]
    pub mesh: Vec<String>,

    /// The relative tolerance of each time step
    #[arg(long, value_name = "R", default_value = "1e-6", allow_negative_numbers = true)]
    pub rtol: f64,

    /// The absolute tolerance, on unknowns that are scaled to about 1
    #[arg(long, value_name = "A", default_value = "1e-6", allow_negative_numbers = true)]
    pub atol: f64,

    /// The most threads to use [default: all cores, where that pays]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,

    /// Switch off one of the compiler's optimisations, to see what it is worth
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    without: Vec<Optimisation>,
}

impl SolverFlags {
    pub fn compile(&self, loaded: Loaded, outputs: &[String]) -> Result<Simulator, Diagnostics> {
        self.compile_differentiated(loaded, outputs, Vec::new())
    }

    pub fn compile_differentiated(
        &self,
        loaded: Loaded,
        outputs: &[String],
        by: Vec<ParamId>,
    ) -> Result<Simulator, Diagnostics> {
        let Numerics { mut options, accuracy, threads } = self.numerics()?;
        options.request.sensitivities = by;
        Simulator::compile(loaded, outputs, options, accuracy, threads)
    }

    pub fn numerics(&self) -> Result<Numerics, Diagnostics> {
        let mut options = Options::default();
        for text in &self.mesh {
            options.request.mesh.extend(mesh_choices(&flag("--mesh", text))?);
        }
        for optimisation in &self.without {
            match optimisation {
                Optimisation::Egg => options.request.simplification = Simplification::None,
                Optimisation::Vectors => options.width = Width::Scalar,
                Optimisation::Structure => options.factorisation = Factorisation::General,
            }
        }
        let accuracy = Accuracy { rtol: self.rtol, atol: self.atol };
        Ok(Numerics { options, accuracy, threads: self.threads.map(usize::from) })
    }
}
