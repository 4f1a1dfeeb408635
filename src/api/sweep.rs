//! `cellc sweep`.

use super::{Error, Protocol, Setup};
use crate::battery::{Halt, flag};
use crate::study::sweep::{self, Design, Plan, Status, Template, Variation};

/// Runs of one compiled model with many values of its parameters, on all cores.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    setup: Setup,
    variations: Vec<String>,
    samples: Option<(usize, u64)>,
}

/// One run of a [`Sweep`].
#[derive(Clone, Debug, PartialEq)]
pub struct SweepRun {
    varied: Vec<(String, f64)>,
    last: Vec<(String, Vec<f64>)>,
    problem: Option<String>,
}

impl Sweep {
    /// With nothing varied yet.
    pub fn new(setup: Setup) -> Self {
        Self { setup, variations: Vec::new(), samples: None }
    }

    /// `--vary`: a grid such as `"L_n=50um:150um:11"`, or any other form that the flag takes.
    pub fn vary(mut self, variation: impl Into<String>) -> Self {
        self.variations.push(variation.into());
        self
    }

    /// `--samples` and `--seed`: a Latin hypercube over the ranges that have no count.
    pub fn samples(mut self, count: usize, seed: u64) -> Self {
        self.samples = Some((count, seed));
        self
    }

    /// Returns the runs in the order of the command line's rows. One that fails is among them.
    pub fn run(&self, protocol: &Protocol) -> Result<Vec<SweepRun>, Error> {
        let variations = self.variations.iter().map(|text| Variation::parse(&flag("vary", text)));
        let (samples, seed) = self.samples.unzip();
        let design = Design {
            table: Vec::new(),
            variations: variations.collect::<Result<_, _>>().map_err(Error::refused)?,
            samples,
            seed: seed.unwrap_or(0),
        };
        let Setup { files, outputs, .. } = self.setup.clone();
        let plan = Plan {
            setup: files,
            template: Template::Fixed(protocol.0.clone()),
            design,
            outputs,
            numerics: self.setup.numerics()?,
        };
        let (sweep, mut runs) = (sweep::Sweep::new(plan).map_err(Error::refused)?, Vec::new());
        let done = sweep.run(0..sweep.runs, |run, outcome| {
            let last = outcome.last.iter().flat_map(|(time, _, values)| {
                let columns = sweep
                    .simulator()
                    .columns
                    .iter()
                    .map(|column| (column.name.clone(), values[column.range.clone()].to_vec()));
                columns.chain([("t".into(), vec![*time])])
            });
            runs.push(SweepRun {
                varied: sweep
                    .variables
                    .iter()
                    .map(|variable| (variable.name.clone(), variable.levels.at(run)))
                    .collect(),
                last: last.collect(),
                problem: match outcome.status {
                    Status::Done => None,
                    Status::CutShort(reason) | Status::Failed(reason) => Some(reason),
                },
            });
            Ok(())
        });
        match done {
            Ok(()) | Err(Halt::Stopped) => Ok(runs),
            Err(Halt::Refused(messages)) => Err(Error::refused(messages)),
            Err(Halt::Failed(message)) => Err(Error::failed(message, None)),
        }
    }
}

impl SweepRun {
    /// The value that a varied parameter had, in the unit of its declaration.
    pub fn value(&self, parameter: &str) -> Option<f64> {
        self.varied.iter().find(|(name, _)| name == parameter).map(|(_, value)| *value)
    }

    /// An output's values in the run's last row, or its time for `"t"`. A run that failed has none.
    pub fn last(&self, output: &str) -> Option<&[f64]> {
        self.last.iter().find(|(name, _)| name == output).map(|(_, values)| &values[..])
    }

    /// Why the run failed or was cut short, if it was.
    pub fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }
}
