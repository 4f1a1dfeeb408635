//! Choosing a model, compiling it and running it.

use super::solution::Collector;
use super::{Error, Protocol, Solution};
use crate::battery::{self, Accuracy, Halt, Setting, flag, mesh_choices};

use crate::solve::Options;
use crate::study::Numerics;

/// The choices that make up a model. Each method matches the flag of `cellc run` that it names.
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup {
    pub(super) files: battery::Setup,
    mesh: Vec<String>,
    pub(super) outputs: Vec<String>,
    sensitivities: Vec<String>,
    accuracy: Accuracy,
    threads: Option<usize>,
}

impl Setup {
    /// A bundled model, such as `"dfn"` or `"spme-1+1d"`, or the path of a `.cell` file.
    pub fn new(model: impl Into<String>) -> Self {
        let (mesh, outputs, sensitivities, accuracy) = Default::default();
        Self {
            files: battery::Setup::new(model),
            mesh,
            outputs,
            sensitivities,
            accuracy,
            threads: None,
        }
    }

    /// `--params`: a bundled set, a `.cell` file or a BPX file. Each one overrides those before it.
    pub fn params(mut self, set_or_path: impl Into<String>) -> Self {
        self.files.parameters.push(set_or_path.into());
        self
    }

    /// `--set`: a value in the unit of the parameter's declaration, which is SI except for `Q_nom`.
    pub fn set(mut self, name: &str, value: f64) -> Self {
        self.files.settings.push(Setting::new("set", name, value));
        self
    }

    /// `--thermal`
    pub fn thermal(self) -> Self {
        self.with("thermal")
    }

    /// `--with`: one of the model's `option` blocks.
    pub fn with(mut self, option: impl Into<String>) -> Self {
        self.files.options.push(option.into());
        self
    }

    /// `--transverse`: a bundled transverse model, or the path of one.
    pub fn transverse(mut self, model: impl Into<String>) -> Self {
        self.files.transverse = Some(model.into());
        self
    }

    /// `--soc`
    pub fn soc(mut self, state_of_charge: f64) -> Self {
        self.files.soc = Some(state_of_charge);
        self
    }

    /// `--mesh`, such as `"x_n=35,r_p=spectral:6"`.
    pub fn mesh(mut self, choices: impl Into<String>) -> Self {
        self.mesh.push(choices.into());
        self
    }

    /// `--rtol` and `--atol`
    pub fn tolerances(mut self, rtol: f64, atol: f64) -> Self {
        self.accuracy = Accuracy { rtol, atol };
        self
    }

    /// `--threads`
    pub fn threads(mut self, most: usize) -> Self {
        self.threads = Some(most);
        self
    }

    /// `--output`: a quantity to keep, beside a battery's `I`, `V`, `Q` and `T_mean`.
    pub fn output(mut self, name: impl Into<String>) -> Self {
        self.outputs.push(name.into());
        self
    }

    /// `--sensitivity`: a parameter by which to differentiate every output.
    pub fn sensitivity(mut self, parameter: impl Into<String>) -> Self {
        self.sensitivities.push(parameter.into());
        self
    }

    /// Reads and checks the model, and compiles it to machine code.
    pub fn compile(&self) -> Result<Simulator, Error> {
        let mut loaded = self.files.load().map_err(Error::refused)?;
        let Numerics { mut options, accuracy, threads } = self.numerics()?;
        for name in &self.sensitivities {
            let id = battery::pin(&mut loaded.model, &flag("sensitivity", name));
            options.request.sensitivities.push(id.map_err(Error::refused)?);
        }
        battery::Simulator::compile(loaded, &self.outputs, options, accuracy, threads)
            .map(Simulator)
            .map_err(Error::refused)
    }

    pub(super) fn numerics(&self) -> Result<Numerics, Error> {
        let mut options = Options::default();
        for text in &self.mesh {
            options.request.mesh.extend(mesh_choices(&flag("mesh", text)).map_err(Error::refused)?);
        }
        Ok(Numerics { options, accuracy: self.accuracy, threads: self.threads })
    }
}

/// A compiled model, which can be given new values and solved any number of times.
pub struct Simulator(battery::Simulator);

impl Simulator {
    /// Gives a parameter a new value, as [`Setup::set`] does.
    ///
    /// This compiles nothing, unless the parameter has been a formula or a function until now.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        self.0.set(&Setting::new("set", name, value)).map_err(Error::refused)
    }

    /// A parameter's value in the unit of its declaration, unless it is a function or has none.
    pub fn get(&self, name: &str) -> Option<f64> {
        let (model, id) = (&self.0.model, self.0.model.find_parameter(name)?);
        model.value_of(id).map(|value| model.parameter(id).unit.of_si(value))
    }

    /// The number of unknowns that are solved for at each step.
    pub fn states(&self) -> usize {
        self.0.discretised().dynamic.size()
    }

    /// What the command line would print as warnings, such as a value that has no effect.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.warnings.iter().map(ToString::to_string)
    }

    /// Solves from the model's initial state.
    pub fn solve(&mut self, protocol: &Protocol) -> Result<Solution, Error> {
        let directions = self.0.discretised().memory.directions.iter();
        let mut collector =
            Collector::new(directions.map(|&id| self.0.model.parameter(id).clone()).collect());
        let outcome = self.0.run(&protocol.0, &mut collector);
        let solution = collector.finish(self.0.work());
        match outcome {
            Ok(()) | Err(Halt::Stopped) => Ok(solution),
            Err(Halt::Refused(messages)) => Err(Error::refused(messages)),
            Err(Halt::Failed(message)) => Err(Error::failed(message, Some(solution))),
        }
    }
}

impl std::fmt::Debug for Simulator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulator").field("states", &self.states()).finish_non_exhaustive()
    }
}
