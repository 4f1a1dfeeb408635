//! Running a compiled model.

use std::fmt;

use super::error::Error;
use super::protocol::Protocol;
use super::solution::{Collector, Solution};
use super::state::State;
use crate::battery::{self, Setting};
use crate::diagnostic::Choice;
use crate::report::{Monitor, Monitored};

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
    pub(super) inner: battery::Simulator,
    warnings: Vec<String>,
}

impl Simulator {
    pub(super) fn new(inner: battery::Simulator) -> Self {
        Self { warnings: inner.program().warnings.iter().map(ToString::to_string).collect(), inner }
    }

    /// Gives a parameter a new value, as [`Setup::set`](super::Setup::set) does.
    ///
    /// This compiles nothing, unless the parameter has been a formula or a function until now.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        Ok(self.inner.set(&Setting::new(Choice::Set, name, value))?)
    }

    /// A parameter's value in the unit of its declaration, unless it is a function or has none.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.inner.parameters().in_own_unit(name)
    }

    /// The number of unknowns that are solved for at each step.
    pub fn states(&self) -> usize {
        self.inner.program().discretised().dynamic.size()
    }

    /// What the command line would print as warnings, such as a value that has no effect.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Solves from the model's initial state. Every row is kept in memory.
    pub fn solve(&mut self, protocol: &Protocol) -> Result<Solution, Error> {
        self.solve_with(protocol, &())
    }

    /// The same, while a monitor follows its progress and may interrupt it.
    pub fn solve_with(
        &mut self,
        protocol: &Protocol,
        monitor: &dyn Monitor,
    ) -> Result<Solution, Error> {
        let (schedule, mut collector) = (protocol.0.schedule()?, Collector::of(&self.inner));
        let start = self.inner.start().time();
        let solved = self
            .inner
            .solve(&schedule, &mut Monitored::new(&mut collector, monitor, &schedule, start));
        let solution = collector.finish(&self.inner);
        match solved {
            Ok(()) => Ok(solution),
            Err(halt) => Err(Error::from(halt).after(solution)),
        }
    }

    /// The state in which the last solve ended.
    pub fn state(&mut self) -> Result<State, Error> {
        Ok(State(self.inner.last_state()?.into()))
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("states", &self.states()).finish_non_exhaustive()
    }
}
