//! What is kept of a run as its rows go by. Its size does not grow with their number.

use super::feed::Sample;
use super::overlay::{Gap, Overlay, Profile};
use crate::battery::{Column, Coordinate};
use crate::study::snapshots::Snapshots;
use crate::study::trace::{Trace, Traced};

impl Traced for Gap {
    fn numbers(self) -> impl Iterator<Item = f64> {
        [self.largest, self.reference_mean, self.model_mean].into_iter()
    }
}

/// One variable's errors in one model, in the unit that the reference gives it.
#[derive(Clone, Debug)]
pub struct Errors {
    /// Weighted by volume and by time.
    pub rmse: f64,
    pub max: f64,
    /// How much time was compared, in s.
    pub span: f64,
    /// By the reference's clock. In a long run, only the extremes of each span of time.
    pub history: Vec<(f64, Gap)>,
    pub profiles: Vec<Profile>,
}

pub struct Tally {
    overlay: Overlay,
    history: Trace<Gap>,
    /// The step, time and mean square of the row before.
    last: Option<(usize, f64, f64)>,
    integral: f64,
    span: f64,
}

impl Tally {
    pub fn new(overlay: Overlay) -> Self {
        Self { overlay, history: Trace::default(), last: None, integral: 0.0, span: 0.0 }
    }

    pub fn add(&mut self, reference: &Sample, model: &Sample) {
        let gap = self.overlay.measure(&reference.values, &model.values);
        let before = self.last.replace((reference.step, reference.elapsed, gap.mean_square));
        if let Some((_, then, square)) = before.filter(|before| before.0 == reference.step) {
            self.integral += (reference.elapsed - then) * (square + gap.mean_square) / 2.0;
            self.span += reference.elapsed - then;
        }
        self.history.push(reference.time, gap);
    }

    /// `None` if the runs shared no row.
    pub fn finish(self) -> Option<Errors> {
        let history = self.history.points().to_vec();
        let max = history.iter().map(|(_, gap)| gap.largest).reduce(f64::max)?;
        let mean_square = if self.span > 0.0 {
            self.integral / self.span
        } else {
            history.iter().map(|(_, gap)| gap.mean_square).sum::<f64>() / history.len() as f64
        };
        let (rmse, span, profiles) = (mean_square.sqrt(), self.span, self.overlay.profiles);
        Some(Errors { rmse, max, span, history, profiles })
    }
}

/// Snapshots of a field on its last two axes, averaged over any others.
pub struct Portrait {
    column: Column,
    /// The share of each point of the other axes.
    weights: Vec<f64>,
    /// The same for the last axis but one, and for the last.
    across: Vec<f64>,
    along: Vec<f64>,
    /// The field along its last axis, less its mean.
    pub history: Snapshots,
    /// The time at which its values lay furthest apart, and those. The last axis varies fastest.
    pub least_even: Option<(f64, Vec<f64>)>,
}

/// The share of the whole that each point of some axes stands for.
pub fn shares(axes: &[Coordinate]) -> Vec<f64> {
    axes.iter().fold(vec![1.0], |outer, along| {
        let total: f64 = along.volumes.iter().sum();
        outer
            .iter()
            .flat_map(|share| along.volumes.iter().map(move |v| share * v / total))
            .collect()
    })
}

/// The weighted sum of equal parts of `values`.
pub fn average(values: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; values.len() / weights.len()];
    for (part, weight) in values.chunks(sums.len()).zip(weights) {
        sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

impl Portrait {
    pub fn new(column: &Column) -> Self {
        let mut column = column.clone();
        let outer = column.coordinates.len().saturating_sub(2);
        let weights = shares(column.coordinates.drain(..outer).as_slice());
        let (across, along) =
            column.coordinates.split_at(column.coordinates.len().saturating_sub(1));
        let (across, along) = (shares(across), shares(along));
        let (history, least_even) = Default::default();
        Self { column, weights, across, along, history, least_even }
    }

    pub fn add(&mut self, sample: &Sample) {
        if self.axes().is_empty() {
            return;
        }
        let values = average(&sample.values[self.column.range.clone()], &self.weights);
        let mut profile = average(&values, &self.across);
        // The change with time would drown the variation in space.
        let mean = average(&profile, &self.along)[0];
        profile.iter_mut().for_each(|value| *value -= mean);
        self.history.push(sample.time, &profile);
        let spread = |values: &[f64]| {
            let [least, most] =
                [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
            most - least
        };
        if self.least_even.as_ref().is_none_or(|(_, kept)| spread(&values) >= spread(kept)) {
            self.least_even = Some((sample.time, values));
        }
    }

    pub fn axes(&self) -> &[Coordinate] {
        &self.column.coordinates
    }
}
