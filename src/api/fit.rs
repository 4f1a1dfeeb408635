//! `cellc fit`.

use super::error::Error;
use super::measurement::Measurement;
use super::setup::Setup;
use crate::battery::Setting;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::protocol::Condition;
use crate::report::Monitor;
use crate::study::fit::{self, Bounds, Problem, Search};

/// A bounded least-squares fit of parameters to measured voltages, on exact sensitivities.
///
/// ```
/// use cellc::{Fit, Measurement, Protocol, Setup};
///
/// let discharge = Protocol::steps(["Discharge at 2C for 10 minutes"])?;
/// let truth = Setup::new("spm").set("R_n", 15e-6).compile()?.solve(&discharge)?;
/// let data = Measurement::new(truth.time(), truth.values("V").unwrap()).steps(discharge);
///
/// let fitted = Fit::new(Setup::new("spm")).data(data).parameter("R_n", 1e-6, 50e-6).run()?;
/// let radius = fitted.estimate("R_n").unwrap();
/// assert!(radius.is_determined && (radius.value - 15e-6).abs() < 1e-8);
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    setup: Setup,
    pub(super) data: Vec<Measurement>,
    bounds: Vec<Result<Bounds, Diagnostic>>,
    windows: Vec<Result<Condition, Diagnostic>>,
    search: Search,
}

/// What the data say of one parameter, in the unit of its declaration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter.
    pub name: String,
    /// The best value that was found.
    pub value: f64,
    /// Of 95% confidence, cut off at the bounds.
    pub interval: [f64; 2],
    /// Whether the data fix it.
    pub is_determined: bool,
}

/// The result of a [`Fit`].
#[derive(Clone, Debug, PartialEq)]
pub struct Fitted {
    estimates: Vec<Estimate>,
    rmse: f64,
    errors: Vec<f64>,
    warnings: Vec<String>,
}

impl Fitted {
    /// In the order in which the parameters were given.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// That of one parameter, if it was fitted.
    pub fn estimate(&self, parameter: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == parameter)
    }

    /// Of the voltage over all the data, in V.
    pub fn rmse(&self) -> f64 {
        self.rmse
    }

    /// The RMS error of each measurement, and then of each that validates. It is in V, or in K where there
    /// is no voltage, or for a spectrum or a fade a part of what was measured.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// What the command line would print as warnings, such as parameters that cannot be told apart.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Fit {
    /// With no data and no parameters yet.
    pub fn new(setup: Setup) -> Self {
        Self {
            setup,
            data: Vec::new(),
            bounds: Vec::new(),
            windows: Vec::new(),
            search: Search::default(),
        }
    }

    /// `--data`: one more measurement. It starts where the setup does, unless it has a start of its own.
    pub fn data(mut self, measurement: Measurement) -> Self {
        self.data.push(measurement);
        self
    }

    /// `--validate`: a measurement that the fit does not see, and is judged by afterwards.
    pub fn validate(self, mut measurement: Measurement) -> Self {
        measurement.terms.is_held_out = true;
        self.data(measurement)
    }

    /// `--window`: only the samples at which this holds count, as in `"V > 3 V"` or `"f < 1 kHz"`.
    pub fn window(mut self, condition: &str) -> Self {
        self.windows.push(Condition::parse(&Span::of(Choice::Window, condition)));
        self
    }

    /// `--balance`: each measurement counts alike, however many samples it has.
    pub fn balance(mut self) -> Self {
        self.search.is_balanced = true;
        self
    }

    /// `--voltage-weight`: what an error in the voltage is multiplied by. With 0 it does not count.
    pub fn voltage_weight(mut self, weight: f64) -> Self {
        self.search.voltage_weight = weight;
        self
    }

    /// `--fit`: a parameter and its bounds, in the unit of its declaration.
    pub fn parameter(mut self, name: &str, low: f64, high: f64) -> Self {
        self.bounds
            .push(Ok(Bounds([low, high].map(|bound| Setting::new(Choice::Fit, name, bound)))));
        self
    }

    /// `--fit` as a user writes it, with or without units: `"L_n=50um:200um"`.
    pub fn bounds(mut self, bounds: &str) -> Self {
        self.bounds.push(Bounds::parse(&Span::of(Choice::Fit, bounds)));
        self
    }

    /// `--evaluations`: the most points to try from each start. The default is 300.
    pub fn evaluations(mut self, most: usize) -> Self {
        self.search.evaluations = most;
        self
    }

    /// `--temperature-weight`: how many volts an error of one kelvin counts as. The default is 0.01.
    pub fn temperature_weight(mut self, volts_per_kelvin: f64) -> Self {
        self.search.temperature_weight = volts_per_kelvin;
        self
    }

    pub(super) fn problem(&self) -> Result<Problem, Error> {
        let mut measurements: Vec<_> =
            self.data.iter().map(Measurement::checked).collect::<Result<_, _>>()?;
        measurements.sort_by_key(|it| it.terms.is_held_out);
        let problem = Problem {
            setup: self.setup.files()?,
            bounds: Diagnostics::gather(self.bounds.iter().cloned())?,
            measurements,
            search: self.search,
            numerics: self.setup.numerics()?,
        };
        Ok(problem.within(&Diagnostics::gather(self.windows.iter().cloned())?)?)
    }

    /// `--starts` and `--seed`: how many points to descend from. The default is 2.
    pub fn starts(mut self, count: usize, seed: u64) -> Self {
        (self.search.starts, self.search.seed) = (count, seed);
        self
    }

    /// Compiles the model, and descends from each start.
    pub fn run(&self) -> Result<Fitted, Error> {
        self.run_with(&())
    }

    /// The same, while a monitor hears its warnings. If that interrupts it, it gives the best point so far.
    pub fn run_with(&self, monitor: &dyn Monitor) -> Result<Fitted, Error> {
        let fit = fit::Fit::new(self.problem()?)?;
        let findings = fit.solve(&|_| (), &|| monitor.is_interrupted()).map_err(Error::failed)?;

        let warnings =
            fit.warnings.iter().cloned().chain(findings.warnings(&fit.problem.measurements));
        let estimates = findings.estimates.iter().map(|found| Estimate {
            name: found.name.clone(),
            value: found.value,
            interval: found.interval,
            is_determined: found.is_determined,
        });
        Ok(Fitted {
            estimates: estimates.collect(),
            rmse: findings.rmse(),
            errors: findings.fitted.iter().map(fit::Agreement::error).collect(),
            warnings: warnings
                .inspect(|it| monitor.message(it))
                .map(|warning| warning.to_string())
                .collect(),
        })
    }
}
