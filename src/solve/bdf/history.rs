//! The solution at the last few steps, and the polynomials through it.
//!
//! Values are kept, not differences, so accepting a step moves no data. Every polynomial is taken
//! as the latest value plus weighted differences from it, so a constant stays exactly constant.

use std::ops::Range;

use super::control::Formula;
use super::times::{POINTS, Weights};
use crate::jit::{Vector, zeros};
use crate::parallel::{Isa, Wide, vectorised};
use crate::solve::space::{Space, add_squares, pass};

pub struct History {
    /// The latest first. The last is where the next point is made. Each has the unknowns, and then
    /// a copy with their derivatives for each direction of sensitivity.
    pub values: [Vector; POINTS],
    length: usize,
}

/// Calls a function with its number of vectors as a constant, so that its loops are unrolled.
macro_rules! unrolled {
    ($vectors:expr, $function:ident $arguments:tt) => {
        match $vectors {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            _ => $function::<8> $arguments,
        }
    };
}

/// The weighted sum of the differences between each older point and the latest, which is the first.
#[inline(always)]
fn differences<I: Isa>(isa: I, points: &[Wide<I>], weights: &Weights) -> Wide<I> {
    let mut sum = isa.splat(0.0);
    for j in 1..points.len() {
        sum = sum.plus(isa.splat(weights[j]), points[j] - points[0]);
    }
    sum
}

/// The first `N - 1` of `past`, and then `last`.
fn followed_by<'a, const N: usize>(past: &[&'a [f64]], last: &'a [f64]) -> [&'a [f64]; N] {
    std::array::from_fn(|j| if j + 1 < N { past[j] } else { last })
}

fn predict<const N: usize>(
    space: &mut Space,
    past: &[&[f64]],
    [values, slopes]: [Weights; 2],
    outputs: [&mut [f64]; 3],
) {
    let [] = pass!(
        space,
        std::array::from_fn::<_, N, _>(|j| past[j]),
        outputs,
        |place, points, [next, slope, error_weight], []| {
            *next = points[0] + differences(place.isa, &points, &values);
            *slope = differences(place.isa, &points, &slopes);
            *error_weight = place.weight(points[0]);
        }
    );
}

fn right_side<const N: usize>(
    space: &mut Space,
    past: &[&[f64]],
    &Formula { predictor: [values, slopes], rate, .. }: &Formula,
    forcing: &[f64],
    outputs: [&mut [f64]; 2],
) {
    let reads = followed_by::<N>(past, forcing);
    let [] = pass!(space, reads, outputs, |place, reads, [result, predicted], []| {
        let (isa, points, forcing) = (place.isa, &reads[..N - 1], reads[N - 1]);
        *predicted = reads[0] + differences(isa, points, &values);
        let known = differences(isa, points, &slopes).less(isa.splat(rate), *predicted);
        *result = place.mass * known - forcing;
    });
}

fn measure<const N: usize>(
    space: &mut Space,
    past: &[&[f64]],
    weights: [Weights; 2],
    error_weights: &[f64],
) -> [f64; 2] {
    pass!(space, followed_by::<N>(past, error_weights), [], |place, reads, [], [first, second]| {
        let (points, error_weight) = (&reads[..N - 1], reads[N - 1]);
        add_squares(first, differences(place.isa, points, &weights[0]), error_weight);
        add_squares(second, differences(place.isa, points, &weights[1]), error_weight);
    })
}

fn interpolate<const N: usize>(
    past: &[&[f64]],
    weights: Weights,
    ranges: &[Range<usize>],
    result: &mut [f64],
) {
    vectorised!(|isa| {
        for range in ranges {
            let result = result[range.clone()].as_chunks_mut().0;
            let own: [_; N] =
                std::array::from_fn(|j| &past[j][range.start..].as_chunks().0[..result.len()]);
            for (i, result) in result.iter_mut().enumerate() {
                let mut points = [isa.splat(0.0); N];
                (0..N).for_each(|j| points[j].lanes = own[j][i]);
                let change = differences(isa, &points, &weights);
                *result = change.plus(isa.splat(weights[0]), points[0]).lanes;
            }
        }
    });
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

    /// Extrapolates the unknowns to the next point, and gives the slope there and the weights for its error.
    pub fn predict(
        &mut self,
        space: &mut Space,
        formula: &Formula,
        [slope, error_weights]: [&mut [f64]; 2],
    ) {
        let [past @ .., next] = &mut self.values;
        let past = &past.each_ref().map(|values| &values[..]);
        unrolled!(
            formula.order + 1,
            predict(space, past, formula.predictor, [next, slope, error_weights])
        );
    }

    /// Extrapolates one copy, and sets its next point to the right side of the step's linear equations.
    pub fn right_side(
        &mut self,
        space: &mut Space,
        copy: usize,
        formula: &Formula,
        forcing: &[f64],
        predicted: &mut [f64],
    ) -> &mut [f64] {
        let ([past @ .., next], start) = (&mut self.values, copy * self.length);
        let (past, next) = (
            &past.each_ref().map(|values| &values[start..]),
            &mut next[start..start + self.length],
        );
        unrolled!(formula.order + 2, right_side(space, past, formula, forcing, [next, predicted]));
        next
    }

    /// The norms of two divided differences of one copy, of which neither is above `degree`.
    pub fn measure(
        &self,
        space: &mut Space,
        copy: usize,
        degree: usize,
        weights: [Weights; 2],
        error_weights: &[f64],
    ) -> [f64; 2] {
        let past = &self.values.each_ref().map(|values| &values[copy * self.length..]);
        unrolled!(degree + 2, measure(space, past, weights, error_weights))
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
        unrolled!(degree + 1, interpolate(past, weights, ranges, result));
    }
}
