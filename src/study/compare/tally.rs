//! What is kept of a run as its rows go by. Its size does not grow with their number.

use super::feed::Sample;
use super::overlay::{Gap, Overlay, Profile};
use crate::battery::{Column, Coordinate};

const MOST_INSTANTS: usize = 4096;
const MOST_SNAPSHOTS: usize = 96;

/// A series in which each item stands for twice as many whenever it grows too long.
struct Thinned<T> {
    items: Vec<T>,
    most: usize,
    seen: usize,
    stride: usize,
    /// Whether the second of two neighbours is the one to keep.
    prefers_later: fn(&T, &T) -> bool,
}

impl<T> Thinned<T> {
    fn new(most: usize, prefers_later: fn(&T, &T) -> bool) -> Self {
        Self { items: Vec::new(), most, seen: 0, stride: 1, prefers_later }
    }

    fn push(&mut self, item: T) {
        let choose = |a, b| if (self.prefers_later)(&a, &b) { b } else { a };
        if self.seen == self.most * self.stride {
            let mut old = std::mem::take(&mut self.items).into_iter();
            self.items.extend(std::iter::from_fn(|| Some(choose(old.next()?, old.next()?))));
            self.stride *= 2;
        }
        let open = self.items.pop_if(|_| !self.seen.is_multiple_of(self.stride));
        self.items.push(open.into_iter().fold(item, |item, earlier| choose(earlier, item)));
        self.seen += 1;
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
    /// By the reference's clock. In a long run, each is the worst of its neighbours.
    pub history: Vec<(f64, Gap)>,
    pub profiles: Vec<Profile>,
}

pub struct Tally {
    overlay: Overlay,
    history: Thinned<(f64, Gap)>,
    /// The step, time and mean square of the row before.
    last: Option<(usize, f64, f64)>,
    integral: f64,
    span: f64,
}

impl Tally {
    pub fn new(overlay: Overlay) -> Self {
        let history = Thinned::<(f64, Gap)>::new(MOST_INSTANTS, |a, b| b.1.largest > a.1.largest);
        Self { overlay, history, last: None, integral: 0.0, span: 0.0 }
    }

    pub fn add(&mut self, reference: &Sample, model: &Sample) {
        let gap = self.overlay.measure(&reference.values, &model.values);
        let before = self.last.replace((reference.step, reference.elapsed, gap.mean_square));
        if let Some((_, then, square)) = before.filter(|before| before.0 == reference.step) {
            self.integral += (reference.elapsed - then) * (square + gap.mean_square) / 2.0;
            self.span += reference.elapsed - then;
        }
        self.history.push((reference.time, gap));
    }

    /// `None` if the runs shared no row.
    pub fn finish(self) -> Option<Errors> {
        let history = self.history.items;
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
    snapshots: Thinned<(f64, Vec<f64>)>,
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
        Self { column, weights, snapshots: Thinned::new(MOST_SNAPSHOTS, |_, _| false) }
    }

    pub fn add(&mut self, sample: &Sample) {
        let values = average(&sample.values[self.column.range.clone()], &self.weights);
        self.snapshots.push((sample.time, values));
    }

    pub fn axes(&self) -> &[Coordinate] {
        &self.column.coordinates
    }

    /// Each with its time. The last axis varies fastest.
    pub fn snapshots(&self) -> &[(f64, Vec<f64>)] {
        &self.snapshots.items
    }
}

#[cfg(test)]
mod tests {
    use super::Thinned;

    #[test]
    fn a_thinned_series_keeps_the_largest_of_each_stretch() {
        let mut series = Thinned::<i32>::new(4, |a, b| b > a);
        [1, 9, 2, 3, 8, 4, 0, 5, 7, 6].into_iter().for_each(|item| series.push(item));
        assert_eq!(series.items, [9, 8, 7]);
    }
}
