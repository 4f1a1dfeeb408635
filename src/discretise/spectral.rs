//! The polynomial method for spheres and cylinders.
//!
//! A field is a polynomial in ρ², so it is smooth at the centre. It is held as its values at the
//! Gauss-Radau points, of which the last is the surface. That quadrature is exact for the mass
//! matrix, which is therefore diagonal, and it makes `div` the adjoint of `grad`, so what flows in
//! at the surface is conserved to rounding.

/// All on the unit sphere or cylinder. Matrices are by rows.
pub struct Basis {
    pub radii: Vec<f64>,
    /// They sum to the integral of ρ^p from 0 to 1.
    pub weights: Vec<f64>,
    pub gradient: Vec<Vec<f64>>,
    /// Without the flux through the surface, which adds to the last row only.
    pub divergence: Vec<Vec<f64>>,
    /// The weight of each point in the value at the centre.
    pub centre: Vec<f64>,
}

impl Basis {
    /// `area_power` is p: 1 for a cylinder and 2 for a sphere.
    pub fn new(points: usize, area_power: i32) -> Self {
        let (squares, weights) = radau(points, f64::from(area_power - 1) / 2.0);
        let radii: Vec<_> = squares.iter().map(|u| u.sqrt()).collect();
        let weights: Vec<_> = weights.iter().map(|weight| weight / 2.0).collect();
        let others = |i: usize| (0..points).filter(move |&j| j != i);
        let products: Vec<f64> =
            (0..points).map(|i| others(i).map(|j| squares[i] - squares[j]).product()).collect();
        let gradient_row = |i: usize| {
            let mut row = vec![0.0; points];
            for j in others(i) {
                row[j] = 2.0 * radii[i] * products[i] / (products[j] * (squares[i] - squares[j]));
                row[i] -= row[j];
            }
            row
        };
        let gradient: Vec<_> = (0..points).map(gradient_row).collect();
        let adjoint_row =
            |i: usize| (0..points).map(|j| -weights[j] * gradient[j][i] / weights[i]).collect();
        let divergence = (0..points).map(adjoint_row).collect();
        let centre = (0..points)
            .map(|i| others(i).map(|j| -squares[j]).product::<f64>() / products[i])
            .collect();
        Self { radii, weights, gradient, divergence, centre }
    }

    /// The divergence of the gradient.
    pub fn laplacian(&self) -> Vec<Vec<f64>> {
        let element =
            |row: &[f64], j: usize| row.iter().zip(&self.gradient).map(|(a, b)| a * b[j]).sum();
        self.divergence
            .iter()
            .map(|row| (0..row.len()).map(|j| element(row, j)).collect())
            .collect()
    }
}

/// Points and weights on (0, 1] for the weight u^β, with the last point at 1.
fn radau(points: usize, beta: f64) -> (Vec<f64>, Vec<f64>) {
    let degree = points - 1;
    let mut roots = Vec::<f64>::new();
    for _ in 0..degree {
        // From the left of all real roots, Newton's method climbs to the least one not yet found.
        let mut x = -1.0;
        for _ in 0..200 {
            let (value, slope) = jacobi(degree, beta, x);
            let step =
                value / (slope - value * roots.iter().map(|root| 1.0 / (x - root)).sum::<f64>());
            x -= step;
            if step.abs() < 1e-16 {
                break;
            }
        }
        roots.push(x);
    }
    let gauss: Vec<_> =
        roots.iter().map(|&x| 1.0 / ((1.0 - x * x) * jacobi(degree, beta, x).1.powi(2))).collect();
    let norm = gauss.iter().sum::<f64>() * (beta + 1.0) * (beta + 2.0);
    let mut squares: Vec<_> = roots.iter().map(|x| (x + 1.0) / 2.0).collect();
    let mut weights: Vec<_> =
        gauss.iter().zip(&squares).map(|(weight, u)| weight / (norm * (1.0 - u))).collect();
    weights.push(1.0 / (beta + 1.0) - weights.iter().sum::<f64>());
    squares.push(1.0);
    (squares, weights)
}

/// The monic Jacobi polynomial for the weight (1 - x)(1 + x)^β, and its slope.
fn jacobi(degree: usize, beta: f64, x: f64) -> (f64, f64) {
    let (mut before, mut now) = ((0.0, 0.0), (1.0, 0.0));
    for n in (0..degree).map(|n| n as f64) {
        let s = 2.0 * n + 1.0 + beta;
        let shift = x - (beta * beta - 1.0) / (s * (s + 2.0));
        let weight = match n {
            0.0 => 0.0,
            _ => 4.0 * n * (n + 1.0) * (n + beta) * (n + 1.0 + beta) / (s * s * (s * s - 1.0)),
        };
        let next = (shift * now.0 - weight * before.0, now.0 + shift * now.1 - weight * before.1);
        (before, now) = (now, next);
    }
    now
}
