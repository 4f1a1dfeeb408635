//! What a fit found, and how far to trust it.

use super::experiment::{Curve, Differences, Experiment};
use super::uncertainty::Uncertainty;
use super::unknown::{Estimate, Unknown};
use crate::battery::Setting;
use crate::diagnostic::{Choice, Diagnostic, list};
use crate::study::Measurement;
use crate::symbolic::number;

/// Parameters that the data do not fix belong together if they are at least this correlated.
const LINKED: f64 = 0.3;
/// In K.
const TEMPERATURE_GAP: f64 = 3.0;

/// How well a set of values does on one measurement.
#[derive(Clone, Debug)]
pub struct Agreement {
    /// The model's voltage less the measured one, at each sample.
    pub errors: Vec<f64>,
    /// In K, if the temperature was fitted.
    pub temperature_rmse: Option<f64>,
    /// For a spectrum or a fade: the RMS error as a part of what was measured, and the model's values.
    pub relative: Option<(f64, Vec<f64>)>,
    /// How many samples lie past the end of the run, and when that was.
    pub unreached: usize,
    pub end: f64,
    pub curve: Curve,
}

/// One descent.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub rmse: f64,
    pub evaluations: usize,
    pub has_converged: bool,
    /// Whether it stopped where the least step makes the error jump.
    pub is_blocked: bool,
}

#[derive(Clone, Debug)]
pub struct Findings {
    pub estimates: Vec<Estimate>,
    pub correlations: Vec<Vec<f64>>,
    /// Groups of estimates, each of which the data would fix if the others were known.
    pub confounded: Vec<Vec<usize>>,
    /// For each measurement. Those that were held out come last.
    pub fitted: Vec<Agreement>,
    /// The same with the model's own values, if it runs with them.
    pub before: Option<Vec<Agreement>>,
    pub attempts: Vec<Attempt>,
    pub best: usize,
    /// Those of the runs with the best values.
    pub(super) warnings: Vec<Diagnostic>,
}

pub(super) fn root_mean_square<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(n, sum), value| (n + 1.0, sum + value * value));
    f64::sqrt(sum / count)
}

impl Agreement {
    pub(super) fn new(experiment: &Experiment, found: Differences, curve: Curve) -> Self {
        let (samples, squares) = (
            experiment.measurement.samples(),
            found.relative.values.iter().map(|it| it * it).sum::<f64>(),
        );
        let in_kelvin = |weight| root_mean_square(found.temperature.values.iter()) / weight;
        Self {
            temperature_rmse: experiment.temperature_weight.map(in_kelvin),
            unreached: samples - found.reached,
            relative: (!found.values.is_empty())
                .then(|| ((squares / samples as f64).sqrt(), found.values)),
            end: found.end,
            errors: found.voltage.values,
            curve,
        }
    }

    /// Of the voltage if that was measured, and else of what was.
    pub fn error(&self) -> f64 {
        let other = self.relative.as_ref().map(|(part, _)| *part).or(self.temperature_rmse);
        other
            .filter(|_| self.errors.is_empty())
            .unwrap_or_else(|| root_mean_square(self.errors.iter()))
    }

    /// Of the voltage, over all the samples of them all.
    pub fn rmse(all: &[Self]) -> f64 {
        root_mean_square(all.iter().flat_map(|one| &one.errors))
    }
}

pub(super) fn confounded(unknowns: &[Unknown], uncertainty: &Uncertainty) -> Vec<Vec<usize>> {
    let Uncertainty { half_widths, half_widths_alone, correlations } = uncertainty;
    let is_felt = |i: usize| unknowns[i].is_narrow(half_widths_alone[i]);
    let is_masked = |&i: &usize| is_felt(i) && !unknowns[i].is_narrow(half_widths[i]);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for i in (0..unknowns.len()).filter(is_masked) {
        // A partner that the data do fix counts only if it is much the same thing.
        let is_linked =
            |&j: &usize| correlations[i][j].abs() > if is_masked(&j) { LINKED } else { 0.95 };
        let mut group: Vec<_> = (0..unknowns.len()).filter(is_linked).collect();
        let own = group.clone();
        group.extend(groups.extract_if(.., |old| old.iter().any(|j| own.contains(j))).flatten());
        group.sort_unstable();
        group.dedup();
        groups.push(group);
    }
    groups.retain(|group| group.len() > 1);
    groups.sort();
    groups
}

impl Findings {
    /// Of the voltage, over the measurements that were fitted.
    pub fn rmse(&self) -> f64 {
        self.attempts[self.best].rmse
    }

    /// The fitted values.
    pub fn settings(&self) -> Vec<Setting> {
        self.estimates.iter().map(|it| Setting::new(Choice::Fit, &it.name, it.value)).collect()
    }

    pub fn names(&self, group: &[usize]) -> Vec<&str> {
        group.iter().map(|&i| self.estimates[i].name.as_str()).collect()
    }

    /// All that should make a reader doubt the values.
    pub fn warnings(&self, measurements: &[Measurement]) -> Vec<Diagnostic> {
        let mut all = self.warnings.clone();
        let more_data = "add data of another kind, such as another rate or a rest";
        for group in &self.confounded {
            let message = format!("the data cannot tell {} apart", list(self.names(group)));
            let warning = Diagnostic::warning(message).note("a change in one makes up for another");
            all.push(warning.help(format!("fit fewer of them, or {more_data}")));
        }
        for (i, Estimate { name, is_determined, is_at_bound, .. }) in
            self.estimates.iter().enumerate()
        {
            if !is_determined && !self.confounded.iter().any(|group| group.contains(&i)) {
                let warning = Diagnostic::warning(format!("the data do not fix `{name}`"));
                all.push(warning.help(format!("leave it out, or {more_data}")));
            }
            if *is_at_bound {
                let warning = Diagnostic::warning(format!("`{name}` ended at one of its bounds"));
                all.push(warning.help("widen it, if a value beyond it is plausible"));
            }
        }
        if self.attempts[self.best].is_blocked {
            let help = (
                "leave out the samples near the limit, as with ",
                Choice::Window.with("\"V > 3 V\""),
            );
            all.push(
                Diagnostic::warning("the fit stopped short of a minimum, where its error jumps")
                    .note("with values a little further on, the run may end at a limit before the data do")
                    .help(help),
            );
        } else if !self.attempts[self.best].has_converged {
            let warning = Diagnostic::warning("the fit stopped before it had converged");
            all.push(warning.help(("raise ", Choice::Evaluations)));
        }
        for (measurement, agreement) in measurements.iter().zip(&self.fitted) {
            all.extend(agreement.early_end(measurement));
            all.extend(agreement.held_limit(measurement));
            all.extend(agreement.other_temperature(measurement.whole()));
        }
        all
    }
}

impl Agreement {
    fn early_end(&self, measurement: &Measurement) -> Option<Diagnostic> {
        let Measurement { name, .. } = measurement;
        if self.relative.is_some() && self.unreached > 0 {
            let message = format!(
                "the fitted run ends before the last {} cycles in `{name}`",
                self.unreached
            );
            return Some(Diagnostic::warning(message));
        }
        let (end, duration) = (number(self.end), number(measurement.duration()));
        let message = format!("the fitted run ends at {end} s, but `{name}` lasts {duration} s");
        let note = format!("the RMSE has a penalty for the {} samples after it", self.unreached);
        let is_early =
            self.end < Measurement::COVERED * measurement.duration() && self.unreached > 0;
        is_early.then(|| Diagnostic::warning(message).note(note))
    }

    fn held_limit(&self, Measurement { name, .. }: &Measurement) -> Option<Diagnostic> {
        let [time, volts] = self.curve.held?.map(number);
        let message =
            format!("the fitted run cannot follow `{name}` at {time} s, and holds {volts} V");
        Some(Diagnostic::warning(message).note("so it moves less charge than the cell did"))
    }

    fn other_temperature(&self, measurement: &Measurement) -> Option<Diagnostic> {
        let measured = *measurement.temperatures.as_ref()?.first()?;
        let own = *self.curve.temperatures.first()?;
        let (name, shown) = (&measurement.name, number(measured));
        let message = format!("`{name}` starts at {shown} K, but the model at {} K", number(own));
        let help = (
            "add ",
            Choice::Set.with(format!("T_0={shown}")),
            ", and with ",
            Choice::Thermal,
            " also ",
            Choice::Set.with(format!("T_amb={shown}")),
        );
        ((measured - own).abs() > TEMPERATURE_GAP).then(|| Diagnostic::warning(message).help(help))
    }
}
