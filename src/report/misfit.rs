//! How far a run is from a measured series, summed as its rows come.

use crate::battery::Row;

/// The run is linear between its rows. Samples outside it are left out.
pub struct Misfit {
    /// The place in a row of the value that was measured.
    pub place: usize,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    next: usize,
    last_row: Option<(f64, f64)>,
    squares: f64,
    /// How many samples have been compared.
    pub count: usize,
}

impl Misfit {
    /// `times` never fall.
    pub fn new(place: usize, times: Vec<f64>, values: Vec<f64>) -> Self {
        Self { place, times, values, next: 0, last_row: None, squares: 0.0, count: 0 }
    }

    pub fn row(&mut self, row: &Row) {
        let now = (row.time, row.values[self.place]);
        let before = self.last_row.replace(now).unwrap_or(now);
        let due = |i: usize| self.times.get(i).copied().filter(|&time| time <= now.0);
        while let Some(time) = due(self.next) {
            // The second sample at one time belongs after the jump, and so to the next row.
            if time == now.0 && before.0 < now.0 && self.times[..self.next].last() == Some(&time) {
                break;
            }
            // A jump inside a profile has no second row, and its second sample is left out.
            if time > before.0 || time == now.0 {
                let back = if time < now.0 { (now.0 - time) / (now.0 - before.0) } else { 0.0 };
                self.squares +=
                    (now.1 + back * (before.1 - now.1) - self.values[self.next]).powi(2);
                self.count += 1;
            }
            self.next += 1;
        }
    }

    pub fn rmse(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares / self.count as f64).sqrt())
    }
}
