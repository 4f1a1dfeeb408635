//! Running a compiled model.

use std::fmt;

use super::solution::Collector;
use super::{Error, Protocol, Solution};
use crate::battery::{self, Setting};
use crate::diagnostic::Choice;

/// A compiled model, which can be given new values and solved any number of times.
///
/// ```
/// use cellc::{Protocol, Setup};
///
/// let mut cell = Setup::new("spm").compile()?;
/// let discharge = Protocol::steps(["Discharge at 1C"])?;
/// let thick = cell.solve(&discharge)?;
/// cell.set("L_n", 50e-6)?;
/// let thin = cell.solve(&discharge)?;
/// assert!(thin.steps()[0].capacity < thick.steps()[0].capacity);
/// # Ok::<(), cellc::Error>(())
/// ```
pub struct Simulator {
    inner: battery::Simulator,
    warnings: Vec<String>,
}

impl Simulator {
    pub(super) fn new(inner: battery::Simulator) -> Self {
        Self { warnings: inner.warnings.iter().map(ToString::to_string).collect(), inner }
    }

    /// Gives a parameter a new value, as [`Setup::set`](super::Setup::set) does.
    ///
    /// This compiles nothing, unless the parameter has been a formula or a function until now.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        self.inner.set(&Setting::new(Choice::Set, name, value)).map_err(Error::refused)
    }

    /// A parameter's value in the unit of its declaration, unless it is a function or has none.
    pub fn get(&self, name: &str) -> Option<f64> {
        let (model, id) = (&self.inner.model, self.inner.model.find_parameter(name)?);
        model.value_of(id).map(|value| model.parameter(id).unit.of_si(value))
    }

    /// The number of unknowns that are solved for at each step.
    pub fn states(&self) -> usize {
        self.inner.discretised().dynamic.size()
    }

    /// What the command line would print as warnings, such as a value that has no effect.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Solves from the model's initial state. Every row is kept in memory.
    pub fn solve(&mut self, protocol: &Protocol) -> Result<Solution, Error> {
        let (schedule, inner) = (protocol.0.schedule().map_err(Error::refused)?, &mut self.inner);
        let directions = inner.discretised().memory.directions.iter();
        let mut collector = Collector::new(directions.map(|&id| inner.model.parameter(id)));
        let error = Error::of(inner.run(&schedule, &mut collector));
        let solution = collector.finish(inner.work());
        match error {
            None => Ok(solution),
            Some(error) => Err(error.after(solution)),
        }
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("states", &self.states()).finish_non_exhaustive()
    }
}
