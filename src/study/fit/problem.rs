//! What a fit is asked to do.

use crate::battery::{Numerics, SOC, Schedule, Setting, Setup, Start, Target, sides};
use crate::diagnostic::{Diagnostic, Span};
use crate::study::{Measurement, vary};

const MOST_STARTS: usize = 1000;

/// A parameter to fit, with its least and greatest value.
#[derive(Clone, Debug)]
pub struct Bounds(pub [Setting; 2]);

impl Bounds {
    /// Reads `L_n=50um:200um`.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let example = "L_n=50um:200um";
        let [name, range] = sides(span, example)?;
        let [low, high] = &vary::split(&range, ':').collect::<Vec<_>>()[..] else {
            let error = Diagnostic::error("expected two bounds, `LOW:HIGH`").at(&range, "");
            return Err(error.help(format!("for example, `{example}`")));
        };
        vary::ends(&name, [low, high]).map(Self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// The first is the middle of the bounds, the second the model's own values, and the others
    /// are a Latin hypercube.
    pub starts: usize,
    pub seed: u64,
    /// The most from each start.
    pub evaluations: usize,
    /// How many V an error of 1 K counts as.
    pub temperature_weight: f64,
}

impl Default for Search {
    fn default() -> Self {
        Self { starts: 2, seed: 0, evaluations: 300, temperature_weight: 0.01 }
    }
}

/// All that defines a fit.
#[derive(Clone, Debug)]
pub struct Problem {
    pub setup: Setup,
    pub measurements: Vec<Measurement>,
    pub bounds: Vec<Bounds>,
    pub search: Search,
    pub numerics: Numerics,
}

impl Problem {
    /// What all of its experiments need, with no sensitivities.
    pub(super) fn target(&self) -> Target {
        let mut target = Target { numerics: self.numerics.on_one_thread(), ..Target::default() };
        for Measurement { steps, start, .. } in &self.measurements {
            steps.iter().for_each(|steps| _ = target.needs.add(&Schedule::protocol(steps.clone())));
            start.iter().for_each(|start| _ = target.needs.add_start(start));
        }
        target
    }

    /// A setup in which each measurement can have its own start.
    pub(super) fn started_setup(&self) -> Result<Setup, Diagnostic> {
        let Some(own) = self.measurements.iter().find_map(|it| it.start.as_ref()) else {
            return Ok(self.setup.clone());
        };
        if let Some(name) =
            self.bounds.iter().map(|it| &it.0[0].name).find(|name| name.text() == SOC)
        {
            return Err(vary::soc_is_decided(name));
        }
        match (self.measurements.iter().find(|it| it.start.is_none()), self.setup.start.soc()) {
            (_, Some(_)) => Ok(self.setup.clone()),
            (None, _) => {
                Ok(Setup { start: Start::Soc(own.soc().unwrap_or(1.0)), ..self.setup.clone() })
            }
            (Some(bare), _) => Err(Diagnostic::error(format!(
                "`{}` has no start, but other measurements have",
                bare.name
            ))),
        }
    }

    pub(super) fn check(&self) -> Result<(), Diagnostic> {
        let samples: usize = self.measurements.iter().map(|one| one.times.len()).sum();
        let (count, weight) = (self.bounds.len(), self.search.temperature_weight);
        Err(Diagnostic::error(if count == 0 {
            "a fit needs a parameter".into()
        } else if !(1..=MOST_STARTS).contains(&self.search.starts) {
            format!("a fit takes from 1 to {MOST_STARTS} starts, not {}", self.search.starts)
        } else if self.search.evaluations == 0 {
            "a fit needs at least one evaluation".into()
        } else if samples <= count {
            format!("a fit needs more samples than parameters, but has {samples} for {count}")
        } else if !(weight >= 0.0 && weight.is_finite()) {
            format!("the weight of the temperature must be 0 or more, not {weight}")
        } else {
            return Ok(());
        }))
    }
}
