//! Levenberg-Marquardt in the unit box.
//!
//! The crates do not suit: `levenberg-marquardt` has no bounds and gives up at the first point that
//! cannot be evaluated, and `argmin` has no bounded least squares. With a handful of unknowns, the
//! method is a page on top of faer's dense Cholesky.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

const FIRST_DAMPING: f64 = 1e-2;
/// A step that is shorter than this, as a part of the box, ends the search.
const LEAST_STEP: f64 = 1e-6;
/// So does a fall in the cost by less than this part of it, if no more was to be had.
const LEAST_GAIN: f64 = 1e-4;
/// No step crosses more of the box than this.
const LONGEST_STEP: f64 = 0.25;

/// Residuals, and their derivatives row by row.
#[derive(Clone, Debug, Default)]
pub struct Residuals {
    pub values: Vec<f64>,
    pub jacobian: Vec<f64>,
}

/// The sum of squares near a point: `cost + 2 gradient·step + step·normal·step`.
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub cost: f64,
    pub gradient: Col<f64>,
    pub normal: Mat<f64>,
}

impl Quadratic {
    /// Nothing, if a number is not finite.
    pub fn of<'a>(parts: impl Iterator<Item = &'a Residuals>, size: usize) -> Option<Self> {
        let (mut cost, mut gradient, mut normal) = (0.0, Col::zeros(size), Mat::zeros(size, size));
        for (value, row) in parts.flat_map(|it| it.values.iter().zip(it.jacobian.chunks(size))) {
            cost += value * value;
            for i in 0..size {
                gradient[i] += row[i] * value;
                (0..size).for_each(|j| normal[(i, j)] += row[i] * row[j]);
            }
        }
        let this = Self { cost, gradient, normal };
        (this.cost.is_finite() && this.normal.is_all_finite()).then_some(this)
    }

    fn predicted_fall(&self, from: &[f64], to: &[f64]) -> f64 {
        let step = Col::from_fn(from.len(), |i| to[i] - from[i]);
        -(step.transpose() * (2.0 * &self.gradient + &self.normal * &step))
    }

    /// Where the damped step leads. An unknown that would leave the box stops at its wall, and the
    /// others are solved for again.
    fn target(&self, from: &[f64], damping: f64) -> Option<Vec<f64>> {
        let is_pinned = |i: usize| from[i] == if self.gradient[i] > 0.0 { 0.0 } else { 1.0 };
        let mut free: Vec<_> = (0..from.len()).filter(|&i| !is_pinned(i)).collect();
        let mut to = from.to_vec();
        while !free.is_empty() {
            let matrix = Mat::from_fn(free.len(), free.len(), |a, b| {
                self.normal[(free[a], free[b])] + if a == b { damping } else { 0.0 }
            });
            let slope = &self.gradient + &self.normal * Col::from_fn(to.len(), |i| to[i] - from[i]);
            let downhill = Col::from_fn(free.len(), |a| -slope[free[a]]);
            let step = matrix.llt(Side::Lower).ok()?.solve(&downhill);
            let wall = |a: usize| if step[a] < 0.0 { 0.0 } else { 1.0 };
            let room = |a: usize| (wall(a) - from[free[a]]).abs() / step[a].abs();
            let leaving = (0..free.len()).filter(|&a| room(a) < 1.0);
            let Some(first) = leaving.min_by(|&a, &b| room(a).total_cmp(&room(b))) else {
                free.iter().zip(step.iter()).for_each(|(&i, step)| to[i] += step);
                break;
            };
            to[free[first]] = wall(first);
            free.remove(first);
        }
        to.iter().all(|x| x.is_finite()).then(|| to.iter().map(|x| x.clamp(0.0, 1.0)).collect())
    }
}

#[derive(Clone, Debug)]
pub struct Minimum {
    pub point: Vec<f64>,
    pub shape: Quadratic,
    pub evaluations: usize,
    pub has_converged: bool,
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Descends from `point`, where the sum has the `shape`. A point at which `evaluate` has no
/// answer counts as a worse one.
pub fn minimise(
    point: Vec<f64>,
    shape: Quadratic,
    most_evaluations: usize,
    mut evaluate: impl FnMut(&[f64]) -> Option<Quadratic>,
) -> Minimum {
    let steepest = (0..point.len()).map(|i| shape.normal[(i, i)]).fold(0.0, f64::max);
    let (mut damping, mut growth) = (FIRST_DAMPING * steepest, 2.0);
    let mut best = Minimum { point, shape, evaluations: 1, has_converged: false };
    while best.evaluations < most_evaluations {
        if !(damping > 0.0 && damping.is_finite()) {
            return Minimum { has_converged: true, ..best };
        }
        let target = best.shape.target(&best.point, damping);
        let Some(target) = target.filter(|to| distance(&best.point, to) <= LONGEST_STEP) else {
            damping *= 2.0;
            continue;
        };
        if distance(&best.point, &target) < LEAST_STEP {
            return Minimum { has_converged: true, ..best };
        }
        best.evaluations += 1;
        let Some(shape) = evaluate(&target).filter(|shape| shape.cost < best.shape.cost) else {
            (damping, growth) = (damping * growth, 2.0 * growth);
            continue;
        };
        // Nielsen's rule: the better the quadratic foretold the fall, the less damping.
        let fall = best.shape.cost - shape.cost;
        let agreement = fall / best.shape.predicted_fall(&best.point, &target);
        let change = (1.0 - (2.0 * agreement - 1.0).powi(3)).clamp(0.1, 2.0);
        (damping, growth) = (damping * change, 2.0);
        (best.point, best.shape) = (target, shape);
        let least = LEAST_GAIN * best.shape.cost;
        let bolder = best.shape.target(&best.point, 1e-3 * damping);
        let is_spent = bolder.is_some_and(|to| best.shape.predicted_fall(&best.point, &to) < least);
        if fall < least && is_spent {
            return Minimum { has_converged: true, ..best };
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley for x from -2 to `most_x`, and y from -2 to 2. Its least is at (1, 1).
    fn descend(most_x: f64, is_solvable: impl Fn(f64, f64) -> bool) -> [f64; 2] {
        let width = most_x + 2.0;
        let place = |point: &[f64]| [width * point[0] - 2.0, 4.0 * point[1] - 2.0];
        let evaluate = |point: &[f64]| {
            let [x, y] = place(point);
            let values = vec![10.0 * (y - x * x), 1.0 - x];
            let jacobian = vec![-20.0 * x * width, 40.0, -width, 0.0];
            Quadratic::of([Residuals { values, jacobian }].iter(), 2).filter(|_| is_solvable(x, y))
        };
        let start = vec![0.8 / width, 0.75];
        let found = minimise(start.clone(), evaluate(&start).unwrap(), 200, evaluate);
        assert!(found.has_converged);
        place(&found.point)
    }

    #[test]
    fn follows_a_curved_valley() {
        assert!(distance(&descend(2.0, |_, _| true), &[1.0, 1.0]) < 1e-5);
    }

    #[test]
    fn slides_along_a_bound() {
        assert!(distance(&descend(0.5, |_, _| true), &[0.5, 0.25]) < 1e-4);
    }

    #[test]
    fn steps_around_points_that_cannot_be_solved() {
        let refusals = std::cell::Cell::new(0);
        let found = descend(2.0, |x, y| {
            let is_solvable = y > x * x - 0.06;
            refusals.set(refusals.get() + usize::from(!is_solvable));
            is_solvable || x < -1.1
        });
        assert!(refusals.get() > 0 && distance(&found, &[1.0, 1.0]) < 1e-5);
    }
}
