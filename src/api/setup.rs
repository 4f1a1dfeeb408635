//! Choosing a model, and compiling it.

use std::path::Path;

use super::error::Error;
use super::program::Program;
use super::protocol::Protocol;
use super::simulator::Simulator;
use super::start::Start;
use crate::battery::{self, Accuracy, Numerics, Pack, Setting, Target};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Source, Span};
use crate::discretise::Simplification;
use crate::jit::Width;
use crate::solve::Factorisation;
use crate::study::mesh::{self, Rehearsal};

/// One of the compiler's optimisations, which can be switched off to see what it is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimisation {
    /// Simplification with egg.
    Egg,
    /// Vector instructions in the kernels.
    Vectors,
    /// The nested elimination, in place of which faer factorises the whole matrix.
    Structure,
}

/// The choices that make up a model. Each method matches the flag of `cellc run` that it names.
/// Nothing is read or checked until [`compile`](Self::compile).
///
/// ```
/// let pouch = cellc::Setup::new("spme-1+1d")
///     .params("ecker2015")
///     .thermal()
///     .set("T_amb", 283.15)
///     .mesh("z=8")
///     .output("T")
///     .compile()?;
/// assert_eq!(pouch.get("T_amb"), Some(283.15));
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup {
    files: battery::Setup,
    settings: Vec<Result<Setting, Diagnostic>>,
    pack: Option<Result<Pack, Diagnostic>>,
    spreads: Vec<Result<Setting, Diagnostic>>,
    protocols: Vec<Protocol>,
    mesh: Vec<String>,
    pub(super) outputs: Vec<String>,
    sensitivities: Vec<String>,
    numerics: Numerics,
}

fn name_of(path: impl AsRef<Path>) -> String {
    path.as_ref().to_string_lossy().into()
}

impl Setup {
    /// A bundled model, such as `"dfn"` or `"spme-1+1d"`, or the path of a `.cell` file.
    pub fn new(model: impl AsRef<Path>) -> Self {
        let (settings, protocols, mesh, outputs, sensitivities, numerics) = Default::default();
        Self {
            files: battery::Setup::new(name_of(model)),
            settings,
            pack: None,
            spreads: Vec::new(),
            protocols,
            mesh,
            outputs,
            sensitivities,
            numerics,
        }
    }

    /// `--params`: a bundled set, a `.cell` file or a BPX file. Each one overrides those before it.
    pub fn params(mut self, set_or_path: impl AsRef<Path>) -> Self {
        self.files.parameters.push(name_of(set_or_path));
        self
    }

    /// `--set`: a value in the unit of the parameter's declaration, which is SI except for `Q_nom`.
    pub fn set(mut self, name: &str, value: f64) -> Self {
        self.settings.push(Ok(Setting::new(Choice::Set, name, value)));
        self
    }

    /// `--set` as a user writes it, with or without a unit: `"L_n=85um"`. `"D_s_p*=2"` is a factor, and
    /// `"left.L_n=85um"` is for one instance of a component.
    pub fn assign(mut self, setting: &str) -> Self {
        self.settings.push(Setting::parse(&Span::of(Choice::Set, setting)));
        self
    }

    /// `--thermal`: solves for the temperature. `with("lumped_thermal")` is `--thermal=lumped`.
    pub fn thermal(self) -> Self {
        self.with(battery::Setup::THERMAL)
    }

    /// `--with`: a bundled effect, the path of an effect's file, or one of the model's `option` blocks.
    pub fn with(mut self, option: impl Into<String>) -> Self {
        self.files.options.push(option.into());
        self
    }

    /// `--transverse`: a bundled transverse model, or the path of one.
    pub fn transverse(mut self, model: impl AsRef<Path>) -> Self {
        self.files.transverse = Some(name_of(model));
        self
    }

    /// `--pack`, such as `"96s4p"`. With the option `"strings"`, its cells are joined in series first.
    pub fn pack(mut self, size: &str) -> Self {
        self.pack = Some(Pack::parse(&Span::of(Choice::Pack, size)));
        self
    }

    /// `--cells`: a table that gives some cells of a pack values of their own.
    pub fn cells(mut self, path: impl AsRef<Path>) -> Self {
        self.files.differences.table = Some(name_of(path));
        self
    }

    /// `--spread`: the standard deviation of a parameter over the cells, as in `"L_z=1%"` or `"T_amb=2K"`.
    pub fn spread(mut self, deviation: &str) -> Self {
        self.spreads.push(Setting::parse(&Span::of(Choice::Spread, deviation)));
        self
    }

    /// `--seed`: which of the possible spreads. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.files.differences.seed = seed;
        self
    }

    /// `--soc`: the state of charge to start from, between 0 and 1.
    pub fn soc(self, state_of_charge: f64) -> Self {
        self.start(Start::Soc(state_of_charge))
    }

    /// `--soc` in any form, or `--state`.
    pub fn start(mut self, start: Start) -> Self {
        self.files.start = start.into();
        self
    }

    /// Has a text stand for the model, import, effect, parameter file or table of cells with this path.
    pub fn file(mut self, path: impl AsRef<Path>, text: impl Into<String>) -> Self {
        self.files.texts.push(Source::new(name_of(path), text.into()));
        self
    }

    /// `--mesh`, such as `"x_n=35,r_p=spectral:6"`. `"auto"` chooses one for the protocols that the setup is
    /// [prepared](Self::prepare) for, or else for a 1C discharge.
    pub fn mesh(mut self, choices: impl Into<String>) -> Self {
        self.mesh.push(choices.into());
        self
    }

    /// `--rtol` and `--atol`, which are both 1e-6 by default.
    pub fn tolerances(mut self, rtol: f64, atol: f64) -> Self {
        self.numerics.accuracy = Accuracy { rtol, atol, ..self.numerics.accuracy };
        self
    }

    /// `--max-step`: the longest time step, so that the solver does not pass over something brief.
    pub fn max_step(mut self, seconds: f64) -> Self {
        self.numerics.accuracy.max_step = Some(seconds);
        self
    }

    /// `--threads`: the most to use. The default is all cores, where that pays.
    pub fn threads(mut self, most: usize) -> Self {
        self.numerics.threads = Some(most);
        self
    }

    /// `--output`: a quantity to keep, beside a battery's `I`, `V`, `Q` and `T_mean`.
    pub fn output(mut self, name: impl Into<String>) -> Self {
        self.outputs.push(name.into());
        self
    }

    /// `--measure`: an output such as `"max(T)"` or `"min(V) in step 2"`. In each row it is over the run so far.
    pub fn measure(self, measure: impl Into<String>) -> Self {
        self.output(measure)
    }

    /// `--sensitivity`: a parameter by which to differentiate every output.
    pub fn sensitivity(mut self, parameter: impl Into<String>) -> Self {
        self.sensitivities.push(parameter.into());
        self
    }

    /// `--without`
    pub fn without(mut self, optimisation: Optimisation) -> Self {
        let options = &mut self.numerics.options;
        match optimisation {
            Optimisation::Egg => options.request.simplification = Simplification::None,
            Optimisation::Vectors => options.width = Width::Scalar,
            Optimisation::Structure => options.factorisation = Factorisation::General,
        }
        self
    }

    /// Has the code offer all that a protocol watches, holds and sets. Otherwise that is compiled
    /// when a run first needs it.
    pub fn prepare(mut self, protocol: &Protocol) -> Self {
        self.protocols.push(protocol.clone());
        self
    }

    /// Reads and checks the model, and compiles it to machine code.
    pub fn program(&self) -> Result<Program, Error> {
        let (files, mut target) = (self.files()?, self.target()?);
        let mut loaded = files.load_for(target.quantities())?;
        let usual = [Protocol::default()];
        let protocols = if self.protocols.is_empty() { &usual } else { &self.protocols[..] };
        let rehearsals = protocols.iter().map(|it| Ok(Rehearsal::run(it.0.schedule()?)));
        mesh::settle(
            &mut loaded,
            &mut target,
            rehearsals.collect::<Result<_, Diagnostics>>()?,
            &|| false,
        )?;
        Ok(Program(battery::compile_loaded(loaded, target)?.into()))
    }

    /// The same, ready to solve whole protocols.
    pub fn compile(&self) -> Result<Simulator, Error> {
        Ok(self.program()?.parameters().simulator())
    }

    pub(super) fn files(&self) -> Result<battery::Setup, Diagnostics> {
        let mut files = self.files.clone();
        files.settings = Diagnostics::gather(self.settings.iter().cloned())?;
        files.differences.spreads = Diagnostics::gather(self.spreads.iter().cloned())?;
        (files.pack, files.variables) =
            (self.pack.clone().transpose()?, self.sensitivities.clone());
        Ok(files)
    }

    pub(super) fn numerics(&self) -> Result<Numerics, Diagnostics> {
        self.numerics.clone().with_meshes(self.mesh.iter().map(|text| Span::of(Choice::Mesh, text)))
    }

    pub(super) fn target(&self) -> Result<Target, Diagnostics> {
        let sensitivities =
            self.sensitivities.iter().map(|name| Span::of(Choice::Sensitivity, name)).collect();
        let mut target = Target {
            outputs: self.outputs.clone(),
            sensitivities,
            numerics: self.numerics()?,
            ..Target::default()
        };
        for protocol in &self.protocols {
            target.needs.add(&protocol.0.schedule()?);
        }
        Ok(target)
    }
}
