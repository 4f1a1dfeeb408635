//! What a fit is asked to do.

use super::window;
use crate::battery::{Numerics, SOC, Schedule, Setting, Setup, Start, Target, sides, split};
use crate::diagnostic::{Choice, Diagnostic, Span};
use crate::protocol::{Condition, Manner};
use crate::study::measurement::LIMITS;
use crate::study::{Measurement, Terms, vary};

const MOST_STARTS: usize = 1000;

/// A parameter to fit, with its least and greatest value.
#[derive(Clone, Debug)]
pub struct Bounds(pub [Setting; 2]);

impl Bounds {
    /// Reads `L_n=50um:200um`.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let example = "L_n=50um:200um";
        let [name, range] = sides(span, example)?;
        let [low, high] = &split(&range, ':').collect::<Vec<_>>()[..] else {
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
    /// The same for an error of 1 V.
    pub voltage_weight: f64,
    /// Whether each measurement counts alike, however many samples it has.
    pub is_balanced: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            starts: 2,
            seed: 0,
            evaluations: 300,
            temperature_weight: 0.01,
            voltage_weight: 1.0,
            is_balanced: false,
        }
    }
}

/// All that defines a fit.
#[derive(Clone, Debug)]
pub struct Problem {
    pub setup: Setup,
    /// Those that are held out come last.
    pub measurements: Vec<Measurement>,
    pub bounds: Vec<Bounds>,
    pub search: Search,
    pub numerics: Numerics,
}

impl Problem {
    /// The measurements that are fitted.
    pub fn seen(&self) -> &[Measurement] {
        &self.measurements[..self.measurements.partition_point(|it| !it.terms.is_held_out)]
    }

    /// Keeps only the samples at which each condition holds.
    pub fn within(mut self, windows: &[Condition]) -> Result<Self, Diagnostic> {
        windows.iter().try_for_each(|it| window::apply(it, &mut self.measurements)).map(|()| self)
    }

    /// What all of its experiments need, with no sensitivities.
    pub(super) fn target(&self) -> Target {
        let mut target = Target { numerics: self.numerics.on_one_thread(), ..Target::default() };
        for one @ Measurement { steps, terms: Terms { start, .. }, .. } in &self.measurements {
            let clipped = one.following(Manner { is_clipped: true, repeats: false }, Vec::new());
            let steps = clipped.filter(|_| one.has_gap()).or_else(|| steps.clone());
            for limit in LIMITS.into_iter().filter(|_| one.has_gap()) {
                target.needs.add_setting(&Span::of(Choice::Window, limit));
            }
            steps.iter().for_each(|steps| _ = target.needs.add(&Schedule::protocol(steps.clone())));
            start.iter().for_each(|start| _ = target.needs.add_start(start));
        }
        target
    }

    /// A setup in which each measurement can have its own start.
    pub(super) fn started_setup(&self) -> Result<Setup, Diagnostic> {
        let Some(own) = self.measurements.iter().find_map(|it| it.terms.start.as_ref()) else {
            return Ok(self.setup.clone());
        };
        if let Some(name) =
            self.bounds.iter().map(|it| &it.0[0].name).find(|name| name.text() == SOC)
        {
            return Err(vary::soc_is_decided(name));
        }
        match (self.measurements.iter().find(|it| it.terms.start.is_none()), self.setup.start.soc())
        {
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
        let samples: usize = self.seen().iter().map(Measurement::samples).sum();
        let (count, weight) = (self.bounds.len(), self.search.temperature_weight);
        let mut weights =
            self.measurements.iter().map(|it| it.terms.weight).chain([self.search.voltage_weight]);
        let mut names = self.bounds.iter().map(|it| it.0[0].name.text());
        let has_temperatures = self.measurements.iter().any(|it| it.terms.temperature.is_some());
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
        } else if let Some(odd) = weights.find(|it| !(*it >= 0.0 && it.is_finite())) {
            format!("a weight must be 0 or more, not {odd}")
        } else if let Some(name) =
            names.find(|name| Terms::TEMPERATURES.contains(name)).filter(|_| has_temperatures)
        {
            format!("`{name}` cannot be fitted, since the measurements have their own temperatures")
        } else {
            return Ok(());
        }))
    }
}
