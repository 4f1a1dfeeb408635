//! A compiled model, and numbers for it.

use std::fmt;
use std::sync::Arc;

use super::error::Error;
use super::run::Run;
use super::simulator::Simulator;
use crate::battery::{self, Setting};
use crate::diagnostic::{Choice, Diagnostic};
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
    program: Program,
    values: language::Parameters,
}

impl Program {
    /// Those that it was compiled with.
    pub fn parameters(&self) -> Parameters {
        Parameters { program: self.clone(), values: self.0.parameters() }
    }

    /// A run with those parameters, where the setup starts.
    pub fn start(&self) -> Result<Run, Error> {
        self.parameters().start()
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

    /// A run with these values, where the setup starts.
    pub fn start(&self) -> Result<Run, Error> {
        Run::new(self.simulator().inner)
    }

    /// For solving whole protocols with these values, again and again.
    pub fn simulator(&self) -> Simulator {
        Simulator::new(battery::Simulator::with(&self.program.0, self.values.clone()))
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
