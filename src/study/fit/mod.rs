//! Parameters from measurements, by bounded least squares on exact sensitivities.
//!
//! Each parameter is an unknown between 0 and 1, which spans its bounds, or their logarithms if
//! both are positive.

mod descent;
mod experiment;
mod findings;
mod least_squares;
mod problem;
mod uncertainty;
mod unknown;

use rayon::prelude::*;

pub use experiment::Curve;
pub use findings::{Agreement, Attempt, Findings};
pub use problem::{Bounds, Problem, Search};

use super::vary;
use crate::battery::{Course, Simulator, Target, compile, compile_loaded, refuse_repeats};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::{Definition, Dimension};
use descent::{Bench, SPARE_STARTS, scatter, series};
use experiment::Experiment;
use least_squares::Minimum;
use uncertainty::Uncertainty;
pub use unknown::Estimate;
use unknown::Unknown;

pub struct Fit {
    pub problem: Problem,
    pub warnings: Diagnostics,
    /// With the sensitivities.
    pub simulator: Simulator,
    unknowns: Vec<Unknown>,
    /// With the model's own values, if it has them all.
    unfitted: Option<Simulator>,
}

impl Fit {
    /// Checks the problem and compiles the model, with and without sensitivities. It solves nothing.
    pub fn new(problem: Problem) -> Result<Self, Diagnostics> {
        problem.check()?;
        let names = || problem.bounds.iter().map(|Bounds(ends)| &ends[0].name);
        refuse_repeats(names())?;
        let (setup, plain) = (problem.started_setup()?, problem.target());
        let target = Target { sensitivities: names().cloned().collect(), ..plain.clone() };
        let mut loaded = vary::load(&setup, names(), &target)?;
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
            unknowns.iter().zip(point).map(|(unknown, place)| unknown.setting(place)).collect()
        };
        vary::make_variable(&mut loaded, points.map(settings))?;
        let simulator = Simulator::new(compile_loaded(loaded, target)?);
        let unfitted = compile(&setup, plain).ok().map(Simulator::new);
        warnings.extend(simulator.program().warnings.iter().cloned());
        warnings.extend(problem.measurements.iter().flat_map(|one| one.warnings.iter().cloned()));
        let this = Self { problem, warnings, unknowns, simulator, unfitted };
        for experiment in this.experiments()? {
            Course::new(this.simulator.program(), experiment.schedule)?;
        }
        Ok(this)
    }

    fn experiments(&self) -> Result<Vec<Experiment<'_>>, Diagnostic> {
        let model = self.simulator.model();
        let limits = ["V_min", "V_max"].map(|name| {
            model.find_parameter(name).and_then(|id| model.value_of(id)).unwrap_or(f64::NAN)
        });
        let is_thermal =
            model.unknowns.iter().any(|it| it.unit.dimension == Dimension::TEMPERATURE)
                && self.simulator.columns().iter().any(|column| column.name == "T_mean");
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
    /// Once it `is_interrupted`, each descent ends at its best point so far.
    pub fn solve(
        &self,
        watch: &(dyn Fn(f64) + Sync),
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Findings, Diagnostic> {
        let (experiments, starts) = (self.experiments()?, self.starts());
        let pool = self.problem.numerics.pool(starts.len() * experiments.len())?;
        pool.install(|| {
            let descents = starts.into_par_iter().enumerate().map(|(number, start)| {
                Bench::new(&self.simulator, &self.unknowns, &experiments).descend(
                    self.problem.search,
                    number,
                    start,
                    watch,
                    is_interrupted,
                )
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
        let mut bench = Bench::new(&self.simulator, &self.unknowns, experiments);
        let found = bench.compare(point)?;
        let uncertainty = Uncertainty::new(&shape.normal, shape.cost, &series(&found));
        let fitted: Vec<_> = experiments
            .iter()
            .zip(found)
            .zip(&mut bench.simulators)
            .map(|((experiment, found), simulator)| {
                Agreement::new(experiment, found, experiment.curve(simulator))
            })
            .collect();
        let warnings =
            bench.simulators.iter().flat_map(|simulator| simulator.run.warnings()).collect();
        let before = experiments.iter().map(|experiment| {
            let mut simulator = self.unfitted.as_ref()?.fork();
            let found = experiment.compare(&mut simulator, &[], &|| false).ok()?;
            Some(Agreement::new(experiment, found, experiment.curve(&mut simulator)))
        });
        let estimates = self.unknowns.iter().zip(point).zip(&uncertainty.half_widths);
        Ok(Findings {
            estimates: estimates.map(|((it, &place), &half)| it.estimate(place, half)).collect(),
            confounded: findings::confounded(&self.unknowns, &uncertainty),
            correlations: uncertainty.correlations,
            fitted,
            warnings,
            before: before.collect(),
            attempts,
            best,
        })
    }
}
