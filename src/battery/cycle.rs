//! What each cycle of a protocol did.

use std::sync::Arc;

use super::summary::StepSummary;

/// Cycles of one kind discharge by the same steps, so their capacities can be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind(pub(super) u64);

/// A number that is read at the end of each cycle.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    pub unit: String,
    pub heading: String,
    /// For the least or the greatest among a pack's cells, the name of the entry that is their mean.
    pub extreme_of: Option<String>,
}

/// What one cycle did. A step counts as a discharge or as a charge by its net capacity.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CycleSummary {
    /// From 1.
    pub number: usize,
    /// When it started, in s.
    pub start: f64,
    /// How long it lasted, in s.
    pub duration: f64,
    /// What its discharges gave, in A·h.
    pub discharge: f64,
    /// What its charges took, in A·h.
    pub charge: f64,
    /// What its discharges gave, in W·h.
    pub discharge_energy: f64,
    /// What its charges took, in W·h.
    pub charge_energy: f64,
    /// The highest temperature anywhere in the cell, in K.
    pub peak_temperature: f64,
    /// If not, it was stepped over, and its numbers are interpolated between cycles that were solved.
    pub is_solved: bool,
    /// If not, the run ended during it.
    pub is_finished: bool,
    /// `None` if it has no discharge.
    pub(crate) kind: Option<Kind>,
    pub(crate) entries: Arc<[Entry]>,
    pub(crate) values: Vec<f64>,
}

impl CycleSummary {
    /// An output that was asked for, or one of the model's accounts of ageing such as `lithium_lost`,
    /// at the cycle's end. For a field it is the mean.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.values().find(|(own, ..)| *own == name).map(|(.., value)| value)
    }

    /// The name, the unit and the [`value`](Self::value) of each of those.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str, f64)> {
        self.entries.iter().zip(&self.values).map(|(it, value)| (&*it.name, &*it.unit, *value))
    }

    /// With nothing in it yet.
    pub(crate) fn beginning_with(step: &StepSummary) -> Self {
        Self { number: step.cycle, start: step.start, is_solved: true, ..Self::default() }
    }

    pub(crate) fn add(&mut self, step: &StepSummary) {
        if step.capacity < 0.0 {
            self.charge -= step.capacity;
            self.charge_energy -= step.energy;
        } else {
            self.discharge += step.capacity;
            self.discharge_energy += step.energy;
        }
        self.duration += step.duration;
        self.peak_temperature = self.peak_temperature.max(step.peak_temperature);
    }

    /// The cycle with this number, on the polynomial through some of the `same` kind.
    pub(super) fn between(number: usize, same: &[&Self]) -> Self {
        let weight = |own: &Self| -> f64 {
            let others =
                same.iter().filter(|it| it.number != own.number).map(|it| it.number as f64);
            others.map(|other| (number as f64 - other) / (own.number as f64 - other)).product()
        };
        let (first, weights) = (same[0], Vec::from_iter(same.iter().map(|own| weight(own))));
        // Taken from the first, so that a constant stays one to the last digit.
        let blend = |of: &dyn Fn(&Self) -> f64| {
            let changes =
                same.iter().zip(&weights).map(|(own, weight)| weight * (of(own) - of(first)));
            of(first) + changes.sum::<f64>()
        };
        Self {
            number,
            duration: blend(&|it| it.duration),
            discharge: blend(&|it| it.discharge),
            charge: blend(&|it| it.charge),
            discharge_energy: blend(&|it| it.discharge_energy),
            charge_energy: blend(&|it| it.charge_energy),
            peak_temperature: blend(&|it| it.peak_temperature),
            is_solved: false,
            values: (0..first.values.len()).map(|i| blend(&|it| it.values[i])).collect(),
            entries: Arc::clone(&first.entries),
            ..*first
        }
    }
}
