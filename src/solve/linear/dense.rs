//! The inverse of a small matrix, with pivoting. It serves the scalars that most models end with.

pub struct Dense {
    size: usize,
    /// By rows: the matrix, and after [`Dense::invert`] its inverse.
    pub values: Vec<f64>,
    /// Rows are scaled to a largest element of 1, since their units have nothing in common.
    scales: Vec<f64>,
    swaps: Vec<usize>,
}

impl Dense {
    pub fn new(size: usize) -> Self {
        Self { size, values: vec![0.0; size * size], scales: vec![0.0; size], swaps: vec![0; size] }
    }

    /// Gauss-Jordan elimination in place. Returns whether there is an inverse.
    pub fn invert(&mut self) -> bool {
        let (n, a) = (self.size, &mut self.values[..]);
        for (row, scale) in a.chunks_exact_mut(n.max(1)).zip(&mut self.scales) {
            *scale = 1.0 / row.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            row.iter_mut().for_each(|value| *value *= *scale);
        }
        for k in 0..n {
            let size = |row: usize| a[row * n + k].abs();
            let best =
                (k + 1..n).fold(k, |best, row| if size(row) > size(best) { row } else { best });
            self.swaps[k] = best;
            if best != k {
                (0..n).for_each(|column| a.swap(k * n + column, best * n + column));
            }
            let (above, rest) = a.split_at_mut(k * n);
            let (own, below) = rest.split_at_mut(n);
            let inverse = 1.0 / std::mem::replace(&mut own[k], 1.0);
            own.iter_mut().for_each(|value| *value *= inverse);
            for row in above.chunks_exact_mut(n).chain(below.chunks_exact_mut(n)) {
                let factor = std::mem::take(&mut row[k]);
                row.iter_mut().zip(&*own).for_each(|(value, own)| *value -= factor * own);
            }
        }
        for row in a.chunks_exact_mut(n.max(1)) {
            self.swaps.iter().enumerate().rev().for_each(|(k, &other)| row.swap(k, other));
            row.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        }
        a.iter().all(|value| value.is_finite())
    }

    /// One element of the product with `vector`.
    #[inline]
    pub fn row_times(&self, row: usize, vector: &[f64]) -> f64 {
        self.values[row * self.size..].iter().zip(vector).map(|(a, b)| a * b).sum()
    }
}
