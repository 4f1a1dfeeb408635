//! Choosing a model, and compiling it.

use std::path::Path;

use super::{Error, Simulator};
use crate::battery::{self, Accuracy, Setting};
use crate::diagnostic::{Choice, Span};
use crate::study::Numerics;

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
    pub(super) files: battery::Setup,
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
        let (mesh, outputs, sensitivities, numerics) = Default::default();
        Self { files: battery::Setup::new(name_of(model)), mesh, outputs, sensitivities, numerics }
    }

    /// `--params`: a bundled set, a `.cell` file or a BPX file. Each one overrides those before it.
    pub fn params(mut self, set_or_path: impl AsRef<Path>) -> Self {
        self.files.parameters.push(name_of(set_or_path));
        self
    }

    /// `--set`: a value in the unit of the parameter's declaration, which is SI except for `Q_nom`.
    pub fn set(mut self, name: &str, value: f64) -> Self {
        self.files.settings.push(Setting::new(Choice::Set, name, value));
        self
    }

    /// `--thermal`: solves for the temperature. `with("lumped_thermal")` is `--thermal=lumped`.
    pub fn thermal(self) -> Self {
        self.with(battery::Setup::THERMAL)
    }

    /// `--with`: one of the model's `option` blocks.
    pub fn with(mut self, option: impl Into<String>) -> Self {
        self.files.options.push(option.into());
        self
    }

    /// `--transverse`: a bundled transverse model, or the path of one.
    pub fn transverse(mut self, model: impl AsRef<Path>) -> Self {
        self.files.transverse = Some(name_of(model));
        self
    }

    /// `--soc`: the state of charge to start from, between 0 and 1.
    pub fn soc(mut self, state_of_charge: f64) -> Self {
        self.files.soc = Some(state_of_charge);
        self
    }

    /// `--mesh`, such as `"x_n=35,r_p=spectral:6"`.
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

    /// `--sensitivity`: a parameter by which to differentiate every output.
    pub fn sensitivity(mut self, parameter: impl Into<String>) -> Self {
        self.sensitivities.push(parameter.into());
        self
    }

    /// Reads and checks the model, and compiles it to machine code.
    pub fn compile(&self) -> Result<Simulator, Error> {
        let (loaded, numerics) = (self.files.load().map_err(Error::refused)?, self.numerics()?);
        let by = self.sensitivities.iter().map(|name| Span::of(Choice::Sensitivity, name));
        let compiled = numerics.compile_differentiated(loaded, &self.outputs, by);
        compiled.map(Simulator::new).map_err(Error::refused)
    }

    pub(super) fn numerics(&self) -> Result<Numerics, Error> {
        let meshes = self.mesh.iter().map(|text| Span::of(Choice::Mesh, text));
        self.numerics.clone().with_meshes(meshes).map_err(Error::refused)
    }
}
