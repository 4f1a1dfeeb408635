//! What the curvature at a minimum says of each unknown, in the unit box.

use faer::{Mat, Side};

use super::least_squares::Residuals;

/// A direction in which the scaled Jacobian is smaller than this is flat, to the accuracy of the
/// sensitivities. An unknown that has less than `TRACE` of such a direction has no part in it.
const FLAT: f64 = 1e-5;
const TRACE: f64 = 1e-3;
/// No voltage is known better than this, in V, whatever the residuals are.
const LEAST_NOISE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Uncertainty {
    /// Of each 95% confidence interval.
    pub half_widths: Vec<f64>,
    /// The same, were all the other unknowns known.
    pub half_widths_alone: Vec<f64>,
    pub correlations: Vec<Vec<f64>>,
}

/// The 97.5% quantile of Student's t, by Fisher's expansion from 3 degrees of freedom on.
fn student(freedom: usize) -> f64 {
    let terms = [1.959_964, 2.372_272, 2.822_499, 2.555_850, 1.589_534];
    match freedom {
        0 => f64::INFINITY,
        1 => 12.706,
        2 => 4.303,
        _ => terms.iter().rev().fold(0.0, |sum, term| sum / freedom as f64 + term),
    }
}

/// How many residuals are worth one independent one. A model's error is smooth in time, so more
/// samples of the same curve say little more. This is the figure for an AR(1) process.
fn redundancy(series: &[Residuals]) -> f64 {
    let pairs = series.iter().flat_map(|one| one.values.windows(2));
    let squares: f64 = series.iter().flat_map(|one| &one.values).map(|value| value * value).sum();
    let alike = pairs.map(|pair| pair[0] * pair[1]).sum::<f64>() / squares;
    if alike > 0.0 { (1.0 + alike) / (1.0 - alike) } else { 1.0 }
}

impl Uncertainty {
    /// `normal` is JᵀJ of all the `series`.
    pub fn new(normal: &Mat<f64>, cost: f64, series: &[Residuals]) -> Self {
        let size = normal.nrows();
        let count: usize = series.iter().map(|one| one.values.len()).sum();
        let freedom = count.saturating_sub(size);
        let variance = cost / freedom.max(1) as f64 * redundancy(series).min(count as f64);
        let spread = student(freedom) * variance.sqrt().max(LEAST_NOISE);

        let lengths: Vec<_> = (0..size).map(|i| normal[(i, i)].sqrt()).collect();
        let scaled = Mat::from_fn(size, size, |i, j| match lengths[i] * lengths[j] {
            _ if i == j => 1.0,
            0.0 => 0.0,
            product => normal[(i, j)] / product,
        });
        let inverse = invert(&scaled);
        let deviation = |i: usize| inverse[(i, i)].sqrt();
        let correlations = (0..size)
            .map(|i| (0..size).map(|j| inverse[(i, j)] / (deviation(i) * deviation(j))).collect());
        Self {
            half_widths: (0..size).map(|i| spread * deviation(i) / lengths[i]).collect(),
            half_widths_alone: lengths.iter().map(|length| spread / length).collect(),
            correlations: correlations.collect(),
        }
    }
}

/// The inverse of a matrix with a unit diagonal. It is vast, but finite, along a flat direction.
fn invert(matrix: &Mat<f64>) -> Mat<f64> {
    const VAST: f64 = 1e60;
    let size = matrix.nrows();
    let Ok(eigen) = matrix.self_adjoint_eigen(Side::Lower) else {
        return VAST * Mat::<f64>::identity(size, size);
    };
    let (vectors, values) = (eigen.U(), eigen.S());
    Mat::from_fn(size, size, |i, j| {
        let terms = (0..size).map(|k| match (vectors[(i, k)], vectors[(j, k)]) {
            (a, b) if values[k] > FLAT * FLAT => a * b / values[k],
            (a, b) if a.abs().min(b.abs()) > TRACE => a * b * VAST,
            _ => 0.0,
        });
        terms.sum()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        for (freedom, tabled) in [(3, 3.182), (5, 2.571), (10, 2.228), (30, 2.042), (120, 1.980)] {
            assert!((student(freedom) - tabled).abs() < 4e-3, "{freedom}");
        }
    }
}
