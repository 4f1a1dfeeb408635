//! `cellc sweep`.

use std::path::PathBuf;

use super::error::Error;
use super::protocol::Protocol;
use super::setup::Setup;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::report::Monitor;
use crate::study::sweep::{self, Design, Outcome, Status, SweepPlan, Variation, read_table};

/// Runs of one compiled model with many values of its parameters, on all cores.
///
/// The runs are every combination of the values. They take no sensitivities.
///
/// ```
/// use cellc::{Protocol, Setup, Sweep};
///
/// let sweep = Sweep::new(Setup::new("spm")).vary("L_n=60um:100um:3").values("rate", [1.0, 3.0]);
/// let runs = sweep.run(&Protocol::steps(["Discharge at {rate}C"])?)?;
/// assert_eq!(runs.len(), 6);
/// assert_eq!((runs[1].value("L_n"), runs[1].value("rate")), (Some(60e-6), Some(3.0)));
/// assert!(runs[1].last("Q") < runs[0].last("Q"));
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    pub(super) setup: Setup,
    variations: Vec<Result<Variation, Diagnostic>>,
    pub(super) rows: Option<PathBuf>,
    pub(super) restarts: bool,
    samples: Option<(usize, u64)>,
}

/// One run of a [`Sweep`].
#[derive(Clone, Debug, PartialEq)]
pub struct SweepRun {
    varied: Vec<(String, f64)>,
    last: Vec<(String, Vec<f64>)>,
    stop_cycle: Option<usize>,
    problem: Option<String>,
}

impl Sweep {
    /// With nothing varied yet.
    pub fn new(setup: Setup) -> Self {
        Self { setup, variations: Vec::new(), rows: None, restarts: false, samples: None }
    }

    /// `--vary`: a grid such as `"L_n=50um:150um:11"`, or any other form that the flag takes.
    pub fn vary(mut self, variation: impl Into<String>) -> Self {
        self.variations.push(Variation::parse(&Span::of(Choice::Vary, &variation.into())));
        self
    }

    /// A list of values, each in the unit of the parameter's declaration.
    pub fn values(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.variations.push(Variation::list(name, values.into_iter()));
        self
    }

    /// `--rows`: a table with names in its header, and the values of one run in each row.
    pub fn rows(mut self, path: impl Into<PathBuf>) -> Self {
        self.rows = Some(path.into());
        self
    }

    /// `--restart`: a [`Report`](super::Report) discards the rows of an interrupted sweep.
    pub fn restart(mut self) -> Self {
        self.restarts = true;
        self
    }

    /// `--samples` and `--seed`: a Latin hypercube over the ranges that have no count.
    pub fn samples(mut self, count: usize, seed: u64) -> Self {
        self.samples = Some((count, seed));
        self
    }

    /// Returns the runs in the order of the command line's rows. One that fails is among them.
    pub fn run(&self, protocol: &Protocol) -> Result<Vec<SweepRun>, Error> {
        self.run_with(protocol, &())
    }

    /// The same, while a monitor hears its warnings and may interrupt it.
    pub fn run_with(
        &self,
        protocol: &Protocol,
        monitor: &dyn Monitor,
    ) -> Result<Vec<SweepRun>, Error> {
        let (sweep, mut runs) = (sweep::Sweep::new(self.plan(protocol)?)?, Vec::new());
        let mut warnings = sweep.simulator.program().warnings.clone();
        sweep.run(0..sweep.runs, &|| monitor.is_interrupted(), |run, outcome| {
            warnings.extend(outcome.warnings.clone());
            runs.push(SweepRun::new(&sweep, run, outcome));
            Ok(())
        })?;
        warnings.iter().for_each(|warning| monitor.message(warning));
        Ok(runs)
    }

    pub(super) fn plan(&self, protocol: &Protocol) -> Result<SweepPlan, Diagnostics> {
        let (samples, seed) = self.samples.unzip();
        let design = Design {
            table: self.rows.as_deref().map(read_table).transpose()?.unwrap_or_default(),
            variations: Diagnostics::gather(self.variations.iter().cloned())?,
            samples,
            seed: seed.unwrap_or(0),
        };
        let (setup, outputs, numerics) =
            (self.setup.files()?, self.setup.outputs.clone(), self.setup.numerics()?);
        Ok(SweepPlan { setup, template: protocol.0.clone(), design, outputs, numerics })
    }
}

impl SweepRun {
    fn new(sweep: &sweep::Sweep, run: usize, outcome: Outcome) -> Self {
        let varied = sweep.variables.iter().map(|it| (it.name.clone(), it.levels.at(run)));
        let last = outcome.last.iter().flat_map(|(time, _, values)| {
            let columns = sweep.simulator.columns().iter();
            let own = columns.map(|it| (it.name.clone(), values[it.range.clone()].to_vec()));
            own.chain([("t".into(), vec![*time])])
        });
        let problem = match outcome.status {
            Status::Done => None,
            Status::CutShort(reason) | Status::Failed(reason) => Some(reason),
        };
        Self {
            varied: varied.collect(),
            last: last.collect(),
            stop_cycle: outcome.stop_cycle,
            problem,
        }
    }

    /// The value that a varied name had, in the unit of the parameter's declaration.
    pub fn value(&self, varied: &str) -> Option<f64> {
        self.varied.iter().find(|(name, _)| name == varied).map(|(_, value)| *value)
    }

    /// Each varied name, with its [`value`](Self::value).
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        self.varied.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Each name that has [`last`](Self::last) values, with those.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.last.iter().map(|(name, values)| (name.as_str(), &values[..]))
    }

    /// An output's values in the run's last row, or its time for `"t"`. A run that failed has none.
    pub fn last(&self, output: &str) -> Option<&[f64]> {
        self.last.iter().find(|(name, _)| name == output).map(|(_, values)| &values[..])
    }

    /// The cycle in which one of the protocol's [stops](Protocol::stop) ended the run, if one did.
    pub fn stop_cycle(&self) -> Option<usize> {
        self.stop_cycle
    }

    /// Why the run failed or was cut short, if it was.
    pub fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }
}
