//! `cellc fit`.

use std::path::PathBuf;

use super::{Error, Protocol, Setup};
use crate::battery::{Schedule, Setting};
use crate::study::fit::{self, Bounds, Measurement, Problem, Search};

/// A bounded least-squares fit of parameters to measured voltages.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    setup: Setup,
    data: Vec<(PathBuf, Option<Protocol>)>,
    bounds: Vec<Bounds>,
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
#[non_exhaustive]
pub struct Fitted {
    /// In the order in which the parameters were given.
    pub estimates: Vec<Estimate>,
    /// Of the voltage over all the data, in V.
    pub rmse: f64,
    /// What the command line would print as warnings, such as parameters that cannot be told apart.
    pub warnings: Vec<String>,
}

impl Fit {
    /// With no data and no parameters yet.
    pub fn new(setup: Setup) -> Self {
        Self { setup, data: Vec::new(), bounds: Vec::new(), search: Search::default() }
    }

    /// `--data`: a file with time, current and voltage.
    pub fn data(mut self, path: impl Into<PathBuf>) -> Self {
        self.data.push((path.into(), None));
        self
    }

    /// `--data` with `--step`: a file with time and voltage alone, and the steps that it followed.
    pub fn data_with_steps(mut self, path: impl Into<PathBuf>, protocol: Protocol) -> Self {
        self.data.push((path.into(), Some(protocol)));
        self
    }

    /// `--fit`: a parameter and its bounds, in the unit of its declaration.
    pub fn parameter(mut self, name: &str, low: f64, high: f64) -> Self {
        self.bounds.push(Bounds([low, high].map(|bound| Setting::new("fit", name, bound))));
        self
    }

    /// `--starts` and `--seed`
    pub fn starts(mut self, count: usize, seed: u64) -> Self {
        (self.search.starts, self.search.seed) = (count, seed);
        self
    }

    /// Compiles the model once, and descends from each start.
    pub fn run(&self) -> Result<Fitted, Error> {
        let measurements = self.data.iter().map(|(path, protocol)| {
            let steps = protocol.as_ref().and_then(|Protocol(schedule)| match schedule {
                Schedule::Protocol { protocol, .. } => Some(protocol.clone()),
                Schedule::Until { .. } => None,
            });
            Measurement::read(path, 1.0).map(|measurement| Measurement { steps, ..measurement })
        });
        let measurements = measurements.collect::<Result<_, _>>().map_err(Error::refused)?;
        let (setup, bounds, numerics) =
            (self.setup.files.clone(), self.bounds.clone(), self.setup.numerics()?);
        let fit =
            fit::Fit::new(Problem { setup, measurements, bounds, search: self.search, numerics })
                .map_err(Error::refused)?;
        let findings = fit.solve(&|_| ()).map_err(|message| Error::failed(message, None))?;

        let measurements = &fit.problem.measurements;
        let of_data = measurements.iter().flat_map(|measurement| &measurement.warnings);
        let warnings =
            of_data.chain(fit.warnings.iter()).cloned().chain(findings.warnings(measurements));
        let estimates = findings.estimates.iter().map(|found| Estimate {
            name: found.name.clone(),
            value: found.value,
            interval: found.interval,
            is_determined: found.is_determined,
        });
        Ok(Fitted {
            estimates: estimates.collect(),
            rmse: findings.attempts[findings.best].rmse,
            warnings: warnings.map(|warning| warning.to_string()).collect(),
        })
    }
}
