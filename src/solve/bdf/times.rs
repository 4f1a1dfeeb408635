//! The times of the last few steps, and the weights of the polynomials through them.

use super::tuning::MOST_ORDER;

/// Enough to estimate the error of the highest order, with the point that is being found.
pub const POINTS: usize = MOST_ORDER + 2;

/// One for each point, the latest first.
pub type Weights = [f64; POINTS];

#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    /// The latest first.
    pub at: Weights,
    pub count: usize,
    /// For each degree below `count`, the weights of the divided difference over the latest points.
    pub differences: [Weights; POINTS],
}

impl Times {
    pub fn push(&mut self, time: f64) {
        let (old, mut first) = (*self, 1.0);
        let inverses = old.at.map(|before| 1.0 / (before - time));
        (self.at[0], self.differences[0][0]) = (time, first);
        for degree in 1..POINTS {
            first *= -inverses[degree - 1];
            (self.at[degree], self.differences[degree][0]) = (old.at[degree - 1], first);
            for (j, inverse) in inverses.iter().enumerate().take(degree) {
                self.differences[degree][j + 1] = old.differences[degree - 1][j] * inverse;
            }
        }
        self.count = POINTS.min(self.count + 1);
    }

    /// The weights of the value and of the slope, at `time`, of the polynomial through those points.
    /// The first of each is for the latest value, and the others for the differences from it.
    #[inline(always)]
    pub fn interpolation(&self, degree: usize, time: f64) -> [Weights; 2] {
        let times = |(value, slope): (f64, f64), j: usize| {
            (value * (time - self.at[j]), slope * (time - self.at[j]) + value)
        };
        // Each weight has a factor for every other point: those before it, and those after.
        let (mut before, mut after) = ([(1.0, 0.0); POINTS], (1.0, 0.0));
        (0..degree).for_each(|j| before[j + 1] = times(before[j], j));
        let [mut values, mut slopes] = [[0.0; POINTS]; 2];
        for j in (1..degree + 1).rev() {
            let weight = self.differences[degree][j];
            values[j] = weight * (before[j].0 * after.0);
            slopes[j] = weight * (before[j].1 * after.0 + before[j].0 * after.1);
            after = times(after, j);
        }
        values[0] = 1.0;
        [values, slopes]
    }
}
