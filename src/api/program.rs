//! A compiled model, and numbers for it.

use std::fmt;
use std::sync::Arc;

use super::error::Error;
use super::protocol::Protocol;
use crate::battery::{self, Setting};
use crate::diagnostic::{Choice, Diagnostic, Span};
use crate::language;

/// A model as machine code. It never changes, and its clones share that code, on any thread.
///
/// ```
/// use cellc::{Drive, Setup};
///
/// let program = Setup::new("spm").program()?;
/// let mut thin = program.parameters();
/// thin.set("L_n", 50e-6)?;
///
/// let (mut usual, mut other) = (program.start()?, thin.start()?);
/// for run in [&mut usual, &mut other] {
///     run.drive(Drive::Rate(1.0))?;
///     run.advance(600.0)?;
/// }
/// assert!(other.get("V")? < usual.get("V")?);
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(pub(super) Arc<battery::Program>);

/// A value for each parameter of a [`Program`].
#[derive(Clone)]
pub struct Parameters {
    pub(super) program: Program,
    pub(super) values: language::Parameters,
}

/// A parameter or a quantity of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quantity<'a> {
    /// As `--set` or `--output` takes it.
    pub name: &'a str,
    /// That of its declaration.
    pub unit: &'a str,
    /// Its comment, which may be empty.
    pub description: &'a str,
}

impl Program {
    /// Each parameter of the model.
    pub fn parameter_names(&self) -> impl Iterator<Item = Quantity<'_>> {
        let all = self.0.loaded.model.parameters.iter().filter(|it| !it.name.starts_with('_'));
        all.map(|it| Quantity { name: &it.name, unit: &it.unit.text, description: &it.description })
    }

    /// Each quantity that the model marks as an output.
    pub fn output_names(&self) -> impl Iterator<Item = Quantity<'_>> {
        let model = &self.0.loaded.model;
        let listed = model.quantities.iter().filter(|it| it.is_listed);
        let all = listed.map(|it| Quantity {
            name: model.short_name(it),
            unit: &it.unit.text,
            description: &it.description,
        });
        all.filter(|it| !it.name.starts_with('_'))
    }

    /// The path and the text of each of the user's files, as they were read. With these as its
    /// [files](super::Setup::file), the setup gives the same model anywhere.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.loaded.model.files.iter().map(|file| (file.name.as_str(), file.text.as_str()))
    }

    /// Whether a run can follow a protocol with no more compiling.
    pub fn is_prepared_for(&self, protocol: &Protocol) -> bool {
        protocol.0.schedule().is_ok_and(|schedule| !self.0.target.needs.clone().add(&schedule))
    }

    /// Those that it was compiled with.
    pub fn parameters(&self) -> Parameters {
        Parameters { program: self.clone(), values: self.0.parameters() }
    }

    /// The number of unknowns that are solved for at each step.
    pub fn states(&self) -> usize {
        self.0.discretised().dynamic.size()
    }

    /// What the compiler had to warn of, such as a value that has no effect.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.warnings.iter()
    }
}

impl Parameters {
    /// In the unit of the parameter's declaration, unless it is a function or has no value.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.values.in_own_unit(name)
    }

    /// In the unit of the parameter's declaration. This compiles nothing, so a parameter that is a
    /// formula or a function must be given a number in the [`Setup`](super::Setup) first.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        Ok(Setting::new(Choice::Set, name, value).assign(&mut self.values)?)
    }

    /// The same as a user writes it, with or without a unit: `"L_n=85um"`.
    pub fn assign(&mut self, setting: &str) -> Result<(), Error> {
        Ok(Setting::parse(&Span::of(Choice::Set, setting))?.assign(&mut self.values)?)
    }
}

/// Whether they are clones of one.
impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("states", &self.states()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changes = self
            .values
            .changes()
            .map(|(id, value, _)| (&self.program.0.model.parameter(id).name, value));
        f.debug_map().entries(changes).finish_non_exhaustive()
    }
}
