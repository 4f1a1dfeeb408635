//! One descent: from a start to the least sum of squares that it leads to.

use rayon::prelude::*;

use super::experiment::{Differences, Experiment};
use super::least_squares::{Minimum, Quadratic, Residuals, distance, minimise};
use super::unknown::Unknown;
use super::{Attempt, Search, findings, relative};
use crate::battery::Simulator;
use crate::diagnostic::Diagnostic;
use crate::study::{Kind, vary};

/// A start that cannot be solved is replaced by the first of this many other points that can.
pub const SPARE_STARTS: usize = 30;

/// A spectrum is itself a derivative, so its own are central differences, over this part of the bounds.
const STEP: f64 = 1e-5;

/// An RMSE that rises by this many V, within this part of the bounds, has jumped.
const JUMP: f64 = 5e-3;
const BESIDE: f64 = 1e-4;

/// The points of a Latin hypercube.
pub fn scatter(count: usize, size: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
    let sides: Vec<_> = vary::latin_hypercube(count, seed).take(size).collect();
    (0..count).map(move |i| sides.iter().map(|side| side[i]).collect())
}

pub fn series(found: &[Differences], experiments: &[Experiment]) -> Vec<Residuals> {
    found.iter().zip(experiments).flat_map(|(one, experiment)| one.series(experiment)).collect()
}

fn place(simulator: &mut Simulator, unknowns: &[Unknown], point: &[f64]) -> Result<(), Diagnostic> {
    let set =
        unknowns.iter().zip(point).try_for_each(|(it, &place)| simulator.set(&it.setting(place)));
    set.err().and_then(|errors| errors.into_iter().next()).map_or(Ok(()), Err)
}

/// A simulator for each experiment, so that they can run at once.
pub struct Bench<'a> {
    unknowns: &'a [Unknown],
    experiments: &'a [Experiment<'a>],
    pub simulators: Vec<Simulator>,
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Bench<'a> {
    pub fn new(
        simulator: &Simulator,
        unknowns: &'a [Unknown],
        experiments: &'a [Experiment<'a>],
    ) -> Self {
        let simulators = experiments.iter().map(|_| simulator.fork()).collect();
        Self { unknowns, experiments, simulators, is_interrupted: &|| false }
    }

    pub fn compare(&mut self, point: &[f64]) -> Result<Vec<Differences>, Diagnostic> {
        let unknowns = self.unknowns;
        let chain: Vec<_> =
            unknowns.iter().zip(point).map(|(it, &place)| it.slope(place)).collect();
        let each = self.simulators.par_iter_mut().zip(self.experiments).map(|(simulator, it)| {
            place(simulator, unknowns, point)?;
            let mut found = it.compare(simulator, &chain, self.is_interrupted)?;
            if let Kind::Spectrum(measured) = &it.measurement.kind {
                let slopes = (0..point.len()).map(|which| {
                    let ends = [-STEP, STEP].map(|step| (point[which] + step).clamp(0.0, 1.0));
                    let [low, high] = ends.map(|end| {
                        place(
                            simulator,
                            unknowns,
                            &[&point[..which], &[end], &point[which + 1..]].concat(),
                        )?;
                        it.impedance(simulator, measured)
                    });
                    Ok(low?
                        .iter()
                        .zip(high?)
                        .map(|(low, high)| (high - low) / (ends[1] - ends[0]))
                        .collect())
                });
                let slopes = slopes.collect::<Result<Vec<_>, Diagnostic>>()?;
                found.relative = relative::of_spectrum(measured, &found.values, &slopes);
            }
            Ok(found)
        });
        each.collect::<Vec<_>>().into_iter().collect()
    }

    /// The sum of squares about a point, and the RMSE of the voltage there.
    fn evaluate(&mut self, point: &[f64]) -> Result<(Quadratic, f64), Diagnostic> {
        let found = self.compare(point)?;
        let rmse = findings::root_mean_square(found.iter().flat_map(|one| &one.voltage.values));
        let shape = Quadratic::of(series(&found, self.experiments).iter(), point.len());
        Ok((shape.ok_or_else(|| Diagnostic::error("a sensitivity is not a number"))?, rmse))
    }

    pub fn descend(
        mut self,
        Search { seed, evaluations, .. }: Search,
        number: usize,
        mut start: Vec<f64>,
        watch: &(dyn Fn(f64) + Sync),
        is_interrupted: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<(Attempt, Minimum), Diagnostic> {
        self.is_interrupted = is_interrupted;
        let (shape, _) = self.evaluate(&start).or_else(|error| {
            let mut spares = scatter(SPARE_STARTS, start.len(), seed ^ !(number as u64));
            let found = spares.find_map(|spare| {
                start = spare;
                self.evaluate(&start).ok()
            });
            found.ok_or(error)
        })?;
        let mut tried = Vec::new();
        let minimum = minimise(start.clone(), shape, evaluations, |point| {
            let (shape, rmse) = self.evaluate(point).ok()?;
            watch(rmse);
            tried.push((point.to_vec(), rmse));
            Some(shape)
        });
        self.is_interrupted = &|| false;
        let (_, rmse) = self.evaluate(&minimum.point)?;
        let [from, to] = [&start, &minimum.point].map(|point| {
            self.unknowns.iter().zip(point).map(|(it, &place)| it.range.at(place)).collect()
        });
        let is_blocked = tried
            .iter()
            .any(|(point, own)| distance(point, &minimum.point) < BESIDE && *own > rmse + JUMP);
        let (evaluations, has_converged) =
            (minimum.evaluations, minimum.has_converged && !is_blocked && !is_interrupted());
        Ok((Attempt { from, to, rmse, evaluations, has_converged, is_blocked }, minimum))
    }
}
