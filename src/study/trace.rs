//! Values against time, in memory that does not grow with their number, with no brief pulse lost.

/// A trace that has `MOST_POINTS` is thinned to the extremes of each of `SLICES` spans of time.
const MOST_POINTS: usize = 40_000;
const SLICES: f64 = 4_000.0;

/// A value, and the numbers in it whose extremes are kept. Over three could leave nothing to drop.
pub trait Traced: Copy {
    fn numbers(self) -> impl Iterator<Item = f64>;
}

impl Traced for f64 {
    fn numbers(self) -> impl Iterator<Item = f64> {
        std::iter::once(self)
    }
}

impl Traced for [f64; 2] {
    fn numbers(self) -> impl Iterator<Item = f64> {
        self.into_iter()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trace<T>(Vec<(f64, T)>);

impl<T: Traced> Trace<T> {
    /// The times must not fall.
    pub fn push(&mut self, time: f64, value: T) {
        if self.0.len() == MOST_POINTS {
            let start = self.0[0].0;
            let slice = |point: &(f64, T)| ((point.0 - start) / (time - start) * SLICES) as usize;
            self.0 = self.0.chunk_by(|a, b| slice(a) == slice(b)).flat_map(extremes).collect();
        }
        self.0.push((time, value));
    }

    pub fn points(&self) -> &[(f64, T)] {
        &self.0
    }
}

impl Trace<f64> {
    /// By more than rounding.
    pub fn changes(&self) -> bool {
        self.0.iter().any(|(_, value)| (value - self.0[0].1).abs() > 1e-10 * value.abs())
    }
}

/// The first, lowest, highest and last point, which draw as the whole does.
fn extremes<T: Traced>(points: &[(f64, T)]) -> impl Iterator<Item = (f64, T)> {
    let mut places = vec![0, points.len() - 1];
    for which in 0..points[0].1.numbers().count() {
        let number = |place: usize| points[place].1.numbers().nth(which).unwrap_or_default();
        let order = |&a: &usize, &b: &usize| number(a).total_cmp(&number(b));
        places.extend((0..points.len()).min_by(order));
        places.extend((0..points.len()).max_by(order));
    }
    places.sort_unstable();
    places.dedup();
    places.into_iter().map(|place| points[place])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_brief_pulse_of_each_number_is_kept() {
        let mut trace = Trace::default();
        for row in 0..300_000 {
            let pulse = |at| f64::from(row % 1000 == at);
            trace.push(f64::from(row), [pulse(500), -pulse(501)]);
        }
        let count = |pulse| trace.points().iter().filter(|point| point.1 == pulse).count();
        assert_eq!([count([1.0, 0.0]), count([0.0, -1.0])], [300; 2]);
        assert!(trace.points().len() <= MOST_POINTS);
    }
}
