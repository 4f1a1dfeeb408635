//! A field against time, in few enough slices to draw, with no brief pulse lost between them.

/// Each is at least two pixels wide in the smallest panel.
const SLICES: usize = 150;

/// The least and the greatest value of each point, over the rows from one time to another.
#[derive(Clone)]
struct Slice {
    times: [f64; 2],
    ranges: Vec<[f64; 2]>,
}

#[derive(Clone, Default)]
pub struct Snapshots(Vec<Slice>);

impl Snapshots {
    pub fn push(&mut self, time: f64, values: &[f64]) {
        if self.0.len() == 3 * SLICES {
            // Spans that are powers of 2 nest, so no slice comes to straddle two.
            self.merge(self.span().log2().floor().exp2());
        }
        self.0.push(Slice { times: [time; 2], ranges: values.iter().map(|&it| [it; 2]).collect() });
    }

    fn span(&self) -> f64 {
        self.0.last().map_or(0.0, |last| last.times[1] / SLICES as f64)
    }

    /// Leaves one slice in each span of time.
    fn merge(&mut self, span: f64) {
        self.0.dedup_by(|later, kept| {
            let is_together = span_of(later, span) == span_of(kept, span);
            if is_together {
                kept.times[1] = later.times[1];
                for (kept, [low, high]) in kept.ranges.iter_mut().zip(&later.ranges) {
                    *kept = [low.min(kept[0]), high.max(kept[1])];
                }
            }
            is_together
        });
    }

    /// The edges of the slices, and their values one slice after another. Of each range it takes
    /// the end that is further from the point's mean.
    pub fn map(&self) -> (Vec<f64>, Vec<f64>) {
        let mut merged = self.clone();
        merged.merge(self.span());
        let (span, slices) = (self.span(), merged.0);
        let between =
            |pair: &[Slice]| (span_of(&pair[0], span) + 1 + span_of(&pair[1], span)) as f64;
        let inner = slices.windows(2).map(|pair| 0.5 * span * between(pair));
        let edges = [0.0].into_iter().chain(inner).chain([span * SLICES as f64]).collect();

        let sum = |point: usize| slices.iter().flat_map(|slice| slice.ranges[point]).sum::<f64>();
        let points = 0..slices.first().map_or(0, |first| first.ranges.len());
        let twice_means: Vec<_> = points.map(|point| sum(point) / slices.len() as f64).collect();
        let ranges = slices.iter().flat_map(|slice| slice.ranges.iter().zip(&twice_means));
        let further = |(&[low, high], twice_mean): (&[f64; 2], &f64)| {
            if low + high < *twice_mean { low } else { high }
        };
        (edges, ranges.map(further).collect())
    }
}

fn span_of(slice: &Slice, span: f64) -> usize {
    (slice.times[0] / span).next_down() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_brief_pulse_is_drawn_at_its_height() {
        let mut snapshots = Snapshots::default();
        for row in 0..24_000 {
            let pulse = f64::from(row % 1000 == 500);
            snapshots.push(f64::from(row), &[pulse, -pulse]);
        }
        let (edges, values) = snapshots.map();
        assert!(edges.is_sorted() && 2 * (edges.len() - 1) == values.len());
        assert_eq!(values.chunks(2).filter(|slice| *slice == [1.0, -1.0]).count(), 24);
    }
}
