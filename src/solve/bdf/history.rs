//! The solution at the last few steps, and the polynomials through it.
//!
//! Values are kept, not differences, so accepting a step moves no data. Every polynomial is taken
//! as the latest value plus weighted differences from it, so a constant stays exactly constant.

use std::ops::Range;

use super::MOST_ORDER;
use crate::jit::{Vector, end_of_vector, vectorised, zeros};
use crate::solve::space::{Lanes, Space, add_squares, lanes};

/// Enough to estimate the error of the highest order, with the point that is being found.
pub const POINTS: usize = MOST_ORDER + 2;

/// One for each point, the latest first.
pub type Weights = [f64; POINTS];

#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    /// The latest first.
    pub at: Weights,
    pub count: usize,
}

impl Times {
    pub fn push(&mut self, time: f64) {
        self.at.rotate_right(1);
        self.at[0] = time;
        self.count = POINTS.min(self.count + 1);
    }

    /// The weights of the divided difference over the latest `degree + 1` points.
    pub fn divided_difference(&self, degree: usize) -> Weights {
        let mut products = [1.0; POINTS];
        for m in 0..=degree {
            for (j, product) in products.iter_mut().enumerate() {
                *product *= if j == m { 1.0 } else { self.at[j] - self.at[m] };
            }
        }
        std::array::from_fn(|j| if j <= degree { 1.0 / products[j] } else { 0.0 })
    }

    /// The weights of the value and of the slope, at `time`, of the polynomial through those points.
    /// The first of each is for the latest value, and the others for the differences from it.
    pub fn interpolation(&self, degree: usize, time: f64) -> [Weights; 2] {
        let (mut values, mut slopes) = (self.divided_difference(degree), [0.0; POINTS]);
        for m in 0..=degree {
            let factor = time - self.at[m];
            for j in 0..POINTS {
                if j != m {
                    (values[j], slopes[j]) = (values[j] * factor, slopes[j] * factor + values[j]);
                }
            }
        }
        (values[0], slopes[0]) = (1.0, 0.0);
        [values, slopes]
    }
}

pub struct History {
    /// The latest first. The last is where the next point is made. Each has the unknowns, and then
    /// a copy with their derivatives for each direction of sensitivity.
    pub values: [Vector; POINTS],
    length: usize,
}

/// Calls a function whose number of older points is a constant, so that its loops are unrolled.
macro_rules! unrolled {
    ($older:expr, $function:ident $arguments:tt) => {
        match $older {
            0 => $function::<0> $arguments,
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            _ => $function::<6> $arguments,
        }
    };
}

/// Two weighted sums of the differences between each older point and the latest.
#[inline(always)]
fn combine<const OLDER: usize>(
    fma: crate::jit::Fma,
    latest: &Lanes,
    older: [&Lanes; OLDER],
    weights: &[Weights; 2],
) -> [Lanes; 2] {
    let mut sums = [Lanes::default(); 2];
    for j in 0..OLDER {
        let difference = lanes(
            #[inline(always)]
            |l| older[j][l] - latest[l],
        );
        for (sum, weights) in sums.iter_mut().zip(weights) {
            *sum = lanes(
                #[inline(always)]
                |l| fma.of(weights[j + 1], difference[l], sum[l]),
            );
        }
    }
    sums
}

#[inline(always)]
fn row<'a, const N: usize>(vectors: &[&'a [Lanes]; N], i: usize) -> [&'a Lanes; N] {
    let mut row = [&[0.0; crate::discretise::LANES]; N];
    for j in 0..N {
        row[j] = &vectors[j][i];
    }
    row
}

fn predict<const OLDER: usize>(
    space: &mut Space,
    past: &[&[f64]],
    weights: [Weights; 2],
    outputs: [&mut [f64]; 3],
) {
    let relative = space.tolerances.relative;
    space.pass(
        outputs,
        #[inline(always)]
        |part, [next, slope, error_weights], _| {
            let older: [_; OLDER] = std::array::from_fn(|j| part.of(past[j + 1]));
            for (i, latest) in part.of(past[0]).iter().enumerate() {
                let (latest, floors, origins) = (*latest, part.floors[i], part.origins[i]);
                let [change, rate] = combine(part.fma, &latest, row(&older, i), &weights);
                next[i] = lanes(
                    #[inline(always)]
                    |l| latest[l] + change[l],
                );
                slope[i] = rate;
                error_weights[i] = lanes(
                    #[inline(always)]
                    |l| 1.0 / part.fma.of(relative, (latest[l] - origins[l]).abs(), floors[l]),
                );
                end_of_vector();
            }
        },
    );
}

fn measure<const OLDER: usize>(
    space: &mut Space,
    past: &[&[f64]],
    weights: [Weights; 2],
    error_weights: &[f64],
) -> [f64; 3] {
    space.pass(
        [],
        #[inline(always)]
        |part, [], [first, second, _]| {
            let (older, error_weights): ([_; OLDER], _) =
                (std::array::from_fn(|j| part.of(past[j + 1])), part.of(error_weights));
            let mut sums = [Lanes::default(); 2];
            for (i, latest) in part.of(past[0]).iter().enumerate() {
                let [a, b] = combine(part.fma, latest, row(&older, i), &weights);
                add_squares(part.fma, &mut sums[0], &a, &error_weights[i]);
                add_squares(part.fma, &mut sums[1], &b, &error_weights[i]);
                end_of_vector();
            }
            [*first, *second] = sums;
        },
    )
}

fn interpolate<const OLDER: usize>(
    past: &[&[f64]],
    weights: Weights,
    ranges: &[Range<usize>],
    result: &mut [f64],
) {
    vectorised(
        #[inline(always)]
        |fma| {
            for range in ranges {
                let part = |j: usize| past[j][range.clone()].as_chunks().0;
                let (older, result): ([_; OLDER], _) =
                    (std::array::from_fn(|j| part(j + 1)), result[range.clone()].as_chunks_mut().0);
                for (i, latest) in part(0).iter().enumerate() {
                    let [change, _] = combine(fma, latest, row(&older, i), &[weights; 2]);
                    result[i] = lanes(
                        #[inline(always)]
                        |l| fma.of(weights[0], latest[l], change[l]),
                    );
                    end_of_vector();
                }
            }
        },
    );
}

impl History {
    pub fn new(length: usize, copies: usize) -> Self {
        Self { values: std::array::from_fn(|_| zeros(length * copies)), length }
    }

    pub fn next(&mut self) -> &mut Vector {
        &mut self.values[POINTS - 1]
    }

    /// Makes the next point the latest.
    pub fn accept(&mut self) {
        self.values.rotate_right(1);
    }

    /// Extrapolates one copy to the next point, and gives the slope there and the weights for its error.
    pub fn predict(
        &mut self,
        space: &mut Space,
        copy: usize,
        degree: usize,
        weights: [Weights; 2],
        [slope, error_weights]: [&mut [f64]; 2],
    ) {
        let ([past @ .., next], start) = (&mut self.values, copy * self.length);
        let past = &past.each_ref().map(|values| &values[start..]);
        unrolled!(
            degree,
            predict(space, past, weights, [&mut next[start..], slope, error_weights])
        );
    }

    /// The norms of two divided differences, of which neither is above `degree`.
    pub fn measure(
        &self,
        space: &mut Space,
        degree: usize,
        weights: [Weights; 2],
        error_weights: &[f64],
    ) -> [f64; 2] {
        let past = &self.values.each_ref().map(|values| &values[..]);
        let [first, second, _] = unrolled!(degree, measure(space, past, weights, error_weights));
        [first, second]
    }

    /// The first weight is that of the latest value itself. `ranges` hold whole vectors.
    pub fn interpolate(
        &self,
        copy: usize,
        degree: usize,
        weights: Weights,
        ranges: &[Range<usize>],
        result: &mut [f64],
    ) {
        let past = &self.values.each_ref().map(|values| &values[copy * self.length..]);
        unrolled!(degree, interpolate(past, weights, ranges, result));
    }
}
