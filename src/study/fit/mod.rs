//! Parameters from measurements, by bounded least squares on exact sensitivities.
//!
//! Each parameter is an unknown between 0 and 1, which spans its bounds, or their logarithms if
//! both are positive.

mod experiment;
mod findings;
mod least_squares;
mod measurement;
mod parameter_file;
mod uncertainty;

use rayon::prelude::*;

pub use experiment::Curve;
pub use findings::{Agreement, Attempt, Estimate, Findings};
pub use measurement::Measurement;

use super::vary::{self, Interval, Numerics, Spacing};
use crate::battery::{Setting, Setup, Simulator, sides};
use crate::language::{Definition, Diagnostic, Diagnostics, Dimension, Model, ParamId, Span, Unit};
use experiment::{Differences, Experiment};
use least_squares::{Minimum, Quadratic, Residuals, minimise};
use uncertainty::Uncertainty;

/// A start that cannot be solved is replaced by the first of this many other points that can.
const SPARE_STARTS: usize = 30;

/// A parameter to fit, with its least and greatest value.
#[derive(Clone, Debug)]
pub struct Bounds(pub [Setting; 2]);

impl Bounds {
    /// Reads `L_n=50um:200um`.
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let example = "L_n=50um:200um";
        let [name, range] = sides(span, example)?;
        let [low, high] = &vary::split(&range, ':')[..] else {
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

struct Unknown {
    id: ParamId,
    name: String,
    unit: Unit,
    range: Interval,
    /// The model's own value, as an unknown, or else the middle.
    own: f64,
}

impl Unknown {
    fn new(Bounds(ends): &Bounds, model: &Model) -> Result<Self, Diagnostic> {
        let id = vary::find(model, &ends[0])?;
        let parameter = model.parameter(id);
        let (name, unit) = (parameter.name.clone(), parameter.unit.clone());
        let mut range = Interval::new(ends, &unit, Spacing::Linear)?;
        ends.iter().try_for_each(|end| end.value_for(model, id).map(drop))?;
        if range.low > 0.0 {
            range.spacing = Spacing::Logarithmic;
        }
        let own = model.value_of(id).map(|value| range.fraction(unit.of_si(value)));
        Ok(Self { id, name, unit, range, own: own.filter(|own| own.is_finite()).unwrap_or(0.5) })
    }

    fn setting(&self, place: f64) -> Setting {
        Setting::new("--fit", &self.name, self.range.at(place))
    }

    /// The derivative of its value in SI by the unknown.
    fn slope(&self, place: f64) -> f64 {
        let is_linear = self.range.spacing == Spacing::Linear;
        self.unit.factor * self.range.width() * if is_linear { 1.0 } else { self.range.at(place) }
    }
}

pub struct Fit {
    pub problem: Problem,
    pub warnings: Diagnostics,
    unknowns: Vec<Unknown>,
    simulator: Simulator,
    /// With the model's own values, if it has them all.
    unfitted: Option<Simulator>,
}

impl Fit {
    /// Checks the problem and compiles the model. It solves nothing.
    pub fn new(problem: Problem) -> Result<Self, Diagnostics> {
        problem.check()?;
        let names = || problem.bounds.iter().map(|Bounds(ends)| &ends[0].name);
        vary::refuse_repeats(names())?;
        let mut loaded = vary::load(&problem.setup, names())?;
        if loaded.cycler.is_none() {
            let message = format!("`{}` is no battery", problem.setup.model);
            return Err(Diagnostic::error(message).note("a fit is to a cell's voltage").into());
        }
        let unknowns = problem.bounds.iter().map(|bounds| Unknown::new(bounds, &loaded.model));
        let unknowns = unknowns.collect::<Result<Vec<_>, _>>()?;
        let flattened = names().zip(&unknowns).filter_map(|(name, unknown)| {
            let is_function = loaded.model.parameter(unknown.id).definition == Definition::Function;
            let message =
                format!("`{}` is a function, and a constant takes its place", name.text());
            is_function.then(|| Diagnostic::warning(message).at(name, ""))
        });
        let mut warnings = Diagnostics::default();
        warnings.extend(flattened);

        let points = [vec![0.5; unknowns.len()]].into_iter();
        let points = points.chain(scatter(SPARE_STARTS, unknowns.len(), problem.search.seed));
        let settings = |point: Vec<f64>| {
            Ok(unknowns.iter().zip(point).map(|(unknown, place)| unknown.setting(place)).collect())
        };
        vary::make_variable(&mut loaded, points.map(settings))?;
        let mut numerics = problem.numerics.clone();
        numerics.options.request.sensitivities = unknowns.iter().map(|it| it.id).collect();
        let simulator = numerics.compile(loaded, &[])?;
        let unfitted = problem.setup.load().and_then(|it| problem.numerics.compile(it, &[])).ok();
        warnings.extend(simulator.warnings.iter().cloned());
        warnings.extend(problem.measurements.iter().flat_map(|one| one.warnings.iter().cloned()));
        let this = Self { problem, warnings, unknowns, simulator, unfitted };
        this.experiments()?;
        Ok(this)
    }

    fn experiments(&self) -> Result<Vec<Experiment<'_>>, Diagnostic> {
        let model = &self.simulator.model;
        let limits = ["V_min", "V_max"].map(|name| {
            model.find_parameter(name).and_then(|id| model.value_of(id)).unwrap_or(f64::NAN)
        });
        let is_thermal =
            model.unknowns.iter().any(|it| it.unit.dimension == Dimension::TEMPERATURE)
                && self.simulator.columns.iter().any(|column| column.name == "T_mean");
        let weight =
            Some(self.problem.search.temperature_weight).filter(|&w| is_thermal && w > 0.0);
        let each = self.problem.measurements.iter().map(|measurement| {
            let temperature_weight = weight.filter(|_| measurement.temperatures.is_some());
            Ok(Experiment {
                measurement,
                schedule: measurement.schedule(limits)?,
                temperature_weight,
            })
        });
        each.collect()
    }

    /// Descends from each start, on all threads. `watch` hears the RMSE of each trial point.
    pub fn solve(&self, watch: &(dyn Fn(f64) + Sync)) -> Result<Findings, Diagnostic> {
        let (experiments, starts) = (self.experiments()?, self.starts());
        let pool = self.problem.numerics.pool(starts.len() * experiments.len())?;
        pool.install(|| {
            let descents = starts.into_par_iter().enumerate().map(|(number, start)| {
                Bench::new(self, &experiments).descend(number, start, watch)
            });
            let (found, failures): (Vec<_>, Vec<_>) =
                descents.collect::<Vec<_>>().into_iter().partition(Result::is_ok);
            if let (None, Some(Err(error))) = (found.first(), failures.into_iter().next()) {
                return Err(error.note("no point that was tried within the bounds could be solved"));
            }
            let (attempts, minima): (Vec<_>, Vec<_>) = found.into_iter().flatten().unzip();
            self.conclude(&experiments, attempts, &minima)
        })
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let (Search { starts, seed, .. }, size) = (self.problem.search, self.unknowns.len());
        let mut all = vec![vec![0.5; size], self.unknowns.iter().map(|it| it.own).collect()];
        all.dedup();
        all.truncate(starts);
        all.extend(scatter(starts - all.len(), size, seed));
        all
    }

    fn conclude(
        &self,
        experiments: &[Experiment],
        attempts: Vec<Attempt>,
        minima: &[Minimum],
    ) -> Result<Findings, Diagnostic> {
        let cost = |&i: &usize| minima[i].shape.cost;
        let best = (0..minima.len()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
        let Minimum { point, shape, .. } = &minima[best];
        let mut bench = Bench::new(self, experiments);
        let found = bench.compare(point)?;
        let uncertainty = Uncertainty::new(&shape.normal, shape.cost, &series(&found));
        let fitted = experiments.iter().zip(found).zip(&mut bench.simulators).map(
            |((experiment, found), simulator)| {
                Agreement::new(experiment, found, experiment.curve(simulator))
            },
        );
        let before = experiments.iter().map(|experiment| {
            let mut simulator = self.unfitted.as_ref()?.fork();
            let found = experiment.compare(&mut simulator, &[]).ok()?;
            Some(Agreement::new(experiment, found, experiment.curve(&mut simulator)))
        });
        let estimates = self.unknowns.iter().zip(point).zip(&uncertainty.half_widths);
        Ok(Findings {
            estimates: estimates.map(|((it, &place), &half)| it.estimate(place, half)).collect(),
            confounded: findings::confounded(&self.unknowns, &uncertainty),
            correlations: uncertainty.correlations,
            fitted: fitted.collect(),
            before: before.collect(),
            attempts,
            best,
        })
    }
}

impl Problem {
    fn check(&self) -> Result<(), Diagnostic> {
        let samples: usize = self.measurements.iter().map(|one| one.times.len()).sum();
        let (count, weight) = (self.bounds.len(), self.search.temperature_weight);
        Err(Diagnostic::error(if count == 0 || self.search.starts == 0 {
            "a fit needs a parameter and a start".into()
        } else if samples <= count {
            format!("a fit needs more samples than parameters, but has {samples} for {count}")
        } else if !(weight >= 0.0 && weight.is_finite()) {
            format!("the weight of the temperature must be 0 or more, not {weight}")
        } else {
            return Ok(());
        }))
    }
}

/// The points of a Latin hypercube.
fn scatter(count: usize, size: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
    let sides: Vec<_> = vary::latin_hypercube(count, seed).take(size).collect();
    (0..count).map(move |i| sides.iter().map(|side| side[i]).collect())
}

fn series(found: &[Differences]) -> Vec<&Residuals> {
    found.iter().flat_map(|one| [&one.voltage, &one.temperature]).collect()
}

/// A simulator for each experiment, so that they can run at once.
struct Bench<'a> {
    fit: &'a Fit,
    experiments: &'a [Experiment<'a>],
    simulators: Vec<Simulator>,
}

impl<'a> Bench<'a> {
    fn new(fit: &'a Fit, experiments: &'a [Experiment<'a>]) -> Self {
        let simulators = experiments.iter().map(|_| fit.simulator.fork()).collect();
        Self { fit, experiments, simulators }
    }

    fn compare(&mut self, point: &[f64]) -> Result<Vec<Differences>, Diagnostic> {
        let placed = || self.fit.unknowns.iter().zip(point.iter().copied());
        let chain: Vec<_> = placed().map(|(unknown, place)| unknown.slope(place)).collect();
        let each = self.simulators.par_iter_mut().zip(self.experiments).map(|(simulator, it)| {
            let set =
                placed().try_for_each(|(unknown, place)| simulator.set(&unknown.setting(place)));
            set.map_err(|errors| Diagnostic::error(errors.to_string()))?;
            it.compare(simulator, &chain)
        });
        each.collect::<Vec<_>>().into_iter().collect()
    }

    /// The sum of squares about a point, and the RMSE of the voltage there.
    fn evaluate(&mut self, point: &[f64]) -> Result<(Quadratic, f64), Diagnostic> {
        let found = self.compare(point)?;
        let rmse = findings::root_mean_square(found.iter().flat_map(|one| &one.voltage.values));
        let shape = Quadratic::of(series(&found).into_iter(), point.len());
        Ok((shape.ok_or_else(|| Diagnostic::error("a sensitivity is not a number"))?, rmse))
    }

    fn descend(
        mut self,
        number: usize,
        mut start: Vec<f64>,
        watch: &(dyn Fn(f64) + Sync),
    ) -> Result<(Attempt, Minimum), Diagnostic> {
        let Search { seed, evaluations, .. } = self.fit.problem.search;
        let (shape, _) = self.evaluate(&start).or_else(|error| {
            let mut spares = scatter(SPARE_STARTS, start.len(), seed ^ !(number as u64));
            let found = spares.find_map(|spare| {
                start = spare;
                self.evaluate(&start).ok()
            });
            found.ok_or(error)
        })?;
        let minimum = minimise(start.clone(), shape, evaluations, |point| {
            self.evaluate(point).inspect(|(_, rmse)| watch(*rmse)).ok().map(|(shape, _)| shape)
        });
        let (_, rmse) = self.evaluate(&minimum.point)?;
        let [from, to] = [&start, &minimum.point].map(|point| {
            self.fit.unknowns.iter().zip(point).map(|(it, &place)| it.range.at(place)).collect()
        });
        let Minimum { evaluations, has_converged, .. } = minimum;
        Ok((Attempt { from, to, rmse, evaluations, has_converged }, minimum))
    }
}
