//! Running a compiled model.

use std::fmt;
use std::sync::Arc;

use super::error::{Error, unless_stopped};
use super::measurement::Measurement;
use super::program::Parameters;
use super::protocol::Protocol;
use super::run::Run;
use super::solution::{Collector, Solution};
use super::start::Start;
use super::state::State;
use crate::battery::{self, Setting};
use crate::diagnostic::Choice;
use crate::measured::Spectrum;
use crate::report::{Monitor, Monitored};
use crate::study::Misfit;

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

impl Parameters {
    /// For solving whole protocols with these values, again and again.
    pub fn simulator(&self) -> Simulator {
        Simulator::new(battery::Simulator::with(&self.program.0, self.values.clone()))
    }
}

impl Simulator {
    fn new(inner: battery::Simulator) -> Self {
        Self { warnings: inner.program().warnings.iter().map(ToString::to_string).collect(), inner }
    }

    /// Gives a parameter a new value, as [`Setup::set`](super::Setup::set) does.
    ///
    /// This compiles nothing, unless the parameter has been a formula or a function until now.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        Ok(self.inner.set(&Setting::new(Choice::Set, name, value))?)
    }

    /// Takes up all of these values, and their program's start. That is quicker than a new simulator.
    pub fn reset(&mut self, parameters: &Parameters) {
        match Arc::ptr_eq(self.inner.program(), &parameters.program.0) {
            true => self.inner.reset(&parameters.values),
            false => *self = parameters.simulator(),
        }
    }

    /// In place of the setup's start. A state of charge needs a setup that was given one.
    pub fn start_at(&mut self, start: Start) -> Result<(), Error> {
        Ok(self.inner.start_from(&start.into())?)
    }

    /// A run for the caller to step, with these values and from this start.
    pub fn into_run(self) -> Result<Run, Error> {
        Run::new(self.inner)
    }

    /// How many a solve works on.
    pub fn threads(&self) -> usize {
        self.inner.run.threads()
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
        collector.keeps_only_samples = schedule.at.is_some();
        let start = self.inner.start().time();
        let solved = self
            .inner
            .solve(&schedule, &mut Monitored::new(&mut collector, monitor, &schedule, start));
        let mut solution = collector.finish(&self.inner);
        solution.warnings.extend(schedule.profiles().iter().flat_map(|it| it.remarks.clone()));
        solution.warnings.extend(self.inner.idle_values());
        match solved {
            Ok(()) => Ok(solution),
            Err(halt) => Err(Error::from(halt).after(solution)),
        }
    }

    /// `run --data`: the error of the voltage in V, over the samples that the run reaches. The run follows
    /// the measurement's current, or else its steps.
    pub fn rmse(&mut self, measurement: &Measurement, monitor: &dyn Monitor) -> Result<f64, Error> {
        let data = measurement.of_voltage()?;
        data.terms.impose(&mut self.inner)?;
        data.warnings.iter().for_each(|warning| monitor.message(warning));
        let (schedule, mut misfits) = (data.own_schedule()?, data.misfits(&self.inner));
        let solved =
            self.inner.solve(&schedule, &mut Monitored::unscheduled(&mut misfits, monitor));
        unless_stopped(solved)?;
        let voltage = misfits.first();
        voltage
            .and_then(|it| data.early_end(it, &self.inner.program().loaded))
            .iter()
            .for_each(|warning| monitor.message(warning));
        Ok(voltage.and_then(Misfit::rmse).unwrap_or(f64::NAN))
    }

    /// `cellc impedance`: the spectrum at these frequencies in Hz, about the start and with no current.
    ///
    /// ```
    /// let mut cell = cellc::Setup::new("spm").with("double_layer").soc(0.5).compile()?;
    /// let spectrum = cell.impedance(&[0.01, 1.0, 100.0])?;
    /// assert!(spectrum.real[0] > spectrum.real[2] && spectrum.imaginary[1] < 0.0);
    /// # Ok::<(), cellc::Error>(())
    /// ```
    pub fn impedance(&mut self, frequencies: &[f64]) -> Result<Spectrum, Error> {
        self.impedance_with(frequencies, &())
    }

    /// The same, while a monitor hears its warnings and may interrupt it.
    pub fn impedance_with(
        &mut self,
        frequencies: &[f64],
        monitor: &dyn Monitor,
    ) -> Result<Spectrum, Error> {
        let spectrum = self.inner.impedance(frequencies, &|| monitor.is_interrupted())?;
        let hint = battery::missing_double_layer(&self.inner);
        self.inner.run.warnings().iter().chain(&hint).for_each(|it| monitor.message(it));
        Ok(spectrum)
    }

    /// The state in which the last solve ended.
    pub fn save(&mut self) -> Result<State, Error> {
        Ok(State(self.inner.last_state()?.into()))
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("states", &self.states()).finish_non_exhaustive()
    }
}
