//! Parameters from measurements, by bounded least squares on exact sensitivities.
//!
//! Each parameter is an unknown between 0 and 1, which spans its bounds, or their logarithms if
//! both are positive.

mod descent;
mod experiment;
mod findings;
mod least_squares;
mod problem;
mod relative;
mod uncertainty;
mod unknown;
mod window;

use rayon::prelude::*;

pub use experiment::Curve;
pub use findings::{Agreement, Attempt, Findings};
pub use problem::{Bounds, Problem, Search};

use super::mesh::{self, Rehearsal, Settled};
use super::{Kind, Measurement, vary};
use crate::battery::{
    Course, Halt, Loaded, Schedule, Setting, Simulator, Target, compile, compile_loaded,
    refuse_repeats,
};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Definition, Dimension};
use crate::protocol::Protocol;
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
    /// If it was chosen automatically.
    mesh: Option<Settled>,
}

/// The measurements as cases for a mesh, with these values in place of those at which a fit starts.
fn rehearsals(problem: &Problem, loaded: &Loaded, values: &[Setting]) -> Vec<Rehearsal> {
    let each = problem.measurements.iter().filter_map(|one| {
        let (mut own, limits) = match &one.kind {
            Kind::Spectrum(spectrum) => (Rehearsal::spectrum(&spectrum.frequencies), Vec::new()),
            _ => one.schedule(loaded).map(|(it, limits)| (Rehearsal::run(it), limits)).ok()?,
        };
        own.name = Some("the values at which the fit starts".into());
        own.settings = [values, &limits, &one.terms.settings(&loaded.model)].concat();
        own.start = one.terms.start.clone();
        Some(own)
    });
    each.collect()
}

impl Fit {
    /// Checks the problem and compiles the model. It solves only to choose a mesh.
    pub fn new(problem: Problem) -> Result<Self, Halt> {
        problem.check()?;
        let names = || problem.bounds.iter().map(|Bounds(ends)| &ends[0].name);
        refuse_repeats(names())?;
        let (setup, plain) = (problem.started_setup()?, problem.target());
        let mut target = Target { sensitivities: names().cloned().collect(), ..plain.clone() };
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
            let help = (
                "to keep its shape, fit a factor on it: ",
                Choice::Fit.with(format!("\"{}*=0.1:10\"", name.text())),
            );
            is_function.then(|| Diagnostic::warning(message).at(name, "").help(help))
        });
        let mut warnings = Diagnostics::default();
        warnings.extend(flattened);

        let points = [vec![0.5; unknowns.len()]].into_iter();
        let points = points.chain(scatter(SPARE_STARTS, unknowns.len(), problem.search.seed));
        let settings = |point: Vec<f64>| {
            unknowns.iter().zip(point).map(|(unknown, place)| unknown.setting(place)).collect()
        };
        let own = |it: &Unknown| {
            let parameter = loaded.model.parameter(it.id);
            Some(Setting::new(
                Choice::Fit,
                &parameter.name,
                parameter.unit.of_si(loaded.model.value_of(it.id)?),
            ))
        };
        let own: Option<Vec<_>> = unknowns.iter().map(own).collect();
        let measured = problem.measurements.iter().find(|it| it.terms.temperature.is_some());
        for setting in measured.map(|it| it.terms.settings(&loaded.model)).unwrap_or_default() {
            let id = setting.find(&loaded.model)?;
            loaded.model.give(
                id,
                loaded.model.value_of(id).unwrap_or(setting.value),
                &setting.place,
            );
        }
        vary::make_variable(&mut loaded, points.map(settings))?;
        let first = rehearsals(&problem, &loaded, &[]);
        let mesh = mesh::settle(&mut loaded, &mut target, first, &|| false)?;
        let plain = Target { numerics: target.numerics.clone(), ..plain };
        let simulator = Simulator::new(compile_loaded(loaded, target)?);
        // Only a function that has become a constant needs other code to be what it was.
        let unfitted = match own {
            Some(own) => {
                let mut fork = simulator.fork();
                own.iter().try_for_each(|setting| fork.set(setting)).ok().map(|()| fork)
            }
            None => compile(&setup, plain).ok().map(Simulator::new),
        };
        warnings.extend(simulator.program().warnings.iter().cloned());
        if problem.measurements.iter().any(|it| matches!(it.kind, Kind::Spectrum(_))) {
            warnings.extend(crate::battery::missing_double_layer(&simulator));
        }
        warnings.extend(problem.measurements.iter().flat_map(|one| one.warnings.iter().cloned()));
        let this = Self { problem, warnings, unknowns, simulator, unfitted, mesh };
        for experiment in this.experiments()? {
            Course::new(this.simulator.program(), experiment.schedule)?;
        }
        Ok(this)
    }

    fn experiments(&self) -> Result<Vec<Experiment<'_>>, Diagnostic> {
        self.experiments_of(|measurement| measurement)
    }

    fn experiments_of(
        &self,
        part: fn(&Measurement) -> &Measurement,
    ) -> Result<Vec<Experiment<'_>>, Diagnostic> {
        let (model, loaded) = (self.simulator.model(), &self.simulator.program().loaded);
        let is_thermal =
            model.unknowns.iter().any(|it| it.unit.dimension == Dimension::TEMPERATURE)
                && self.simulator.columns().iter().any(|column| column.name == "T_mean");
        let weight =
            Some(self.problem.search.temperature_weight).filter(|&w| is_thermal && w > 0.0);
        let (search, seen) = (self.problem.search, self.problem.seen());
        let mean_samples = seen.iter().map(part).map(Measurement::samples).sum::<usize>() as f64
            / seen.len() as f64;
        let each = self.problem.measurements.iter().map(part).map(|measurement| {
            let temperature_weight = weight.filter(|_| measurement.temperatures.is_some());
            let Measurement { name, kind, terms, .. } = measurement;
            let ((schedule, limits), volts) = match kind {
                Kind::InTime => (measurement.schedule(loaded)?, 0.0),
                Kind::Spectrum(_) => (
                    (Schedule::protocol(Protocol::from_steps(Vec::new())), Vec::new()),
                    relative::VOLTS_PER_IMPEDANCE,
                ),
                Kind::Fade(_) => (measurement.schedule(loaded)?, relative::VOLTS_PER_CAPACITY),
            };
            let has_voltage = !measurement.voltages.is_empty() && search.voltage_weight > 0.0;
            if volts == 0.0 && !has_voltage && temperature_weight.is_none() {
                let error = Diagnostic::error(format!(
                    "`{name}` has no voltage that counts, and no temperature that does"
                ));
                return Err(error.help(("a temperature is fitted with ", Choice::Thermal)));
            }
            let share =
                if search.is_balanced { mean_samples / measurement.samples() as f64 } else { 1.0 };
            let scales =
                [search.voltage_weight, 1.0, volts].map(|it| it * (terms.weight * share).sqrt());
            Ok(Experiment { measurement, schedule, limits, temperature_weight, scales })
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
        let seen = self.problem.seen().len();
        let descend = |experiments: &[Experiment], number, start| {
            let bench = Bench::new(&self.simulator, &self.unknowns, &experiments[..seen]);
            bench.descend(self.problem.search, number, start, watch, is_interrupted)
        };
        pool.install(|| {
            let starts = starts.into_par_iter().enumerate();
            let descents = starts.map(|(number, start)| descend(&experiments, number, start));
            let (found, failures): (Vec<_>, Vec<_>) =
                descents.collect::<Vec<_>>().into_iter().partition(Result::is_ok);
            if let (None, Some(Err(error))) = (found.first(), failures.into_iter().next()) {
                return Err(error.note("no point that was tried within the bounds could be solved"));
            }
            let (mut attempts, mut minima): (Vec<_>, Vec<_>) = found.into_iter().flatten().unzip();
            let mut findings = self.conclude(&experiments, attempts.clone(), &minima)?;
            // The charge that a held limit withholds can make up for wrong values. The samples that
            // the window leaves out lead away from such a minimum.
            if findings.fitted[..seen].iter().any(|it| it.curve.held.is_some()) {
                let (whole, number) = (self.experiments_of(Measurement::whole)?, attempts.len());
                let again = descend(&whole, number, minima[findings.best].point.clone())
                    .and_then(|(_, beside)| descend(&experiments, number, beside.point));
                if let Ok((attempt, minimum)) = again {
                    attempts.push(attempt);
                    minima.push(minimum);
                    findings = self.conclude(&experiments, attempts, &minima)?;
                }
            }
            findings.warnings.extend(self.mesh_doubt(&findings.settings(), is_interrupted));
            Ok(findings)
        })
    }

    fn mesh_doubt(
        &self,
        values: &[Setting],
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Option<Diagnostic> {
        let last = rehearsals(&self.problem, &self.simulator.program().loaded, values);
        let doubt = self.mesh.as_ref()?.doubt(last, "at the fitted values", is_interrupted)?;
        Some(doubt.help("fit again with bounds that lie closely around them"))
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
        let uncertainty = Uncertainty::new(
            &shape.normal,
            shape.cost,
            &series(&found, &experiments[..self.problem.seen().len()]),
        );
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
