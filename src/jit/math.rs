//! Transcendental functions over arrays, to within a few units in the last place.
//!
//! They are written without branches or tables, so that the compiler vectorises them. Fitted
//! potentials cancel terms of 5e4 V down to 0.1 V, which leaves no room for a cheaper approximation.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::parallel::{Isa, vectorised};
use crate::symbolic::Unary;

/// Adding this rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2 in two parts, of which the first times any exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// Outside these, `exp` is taken as 0 and as infinity, so that it never makes a subnormal number.
const LEAST_EXPONENT: f64 = -708.0;
const GREATEST_EXPONENT: f64 = 709.4;
/// Beyond this `sinh` and `cosh` overflow.
const HYPERBOLIC_LIMIT: f64 = 710.475;
/// From here on `tanh` rounds to 1.
const TANH_LIMIT: f64 = 20.0;
/// The largest logarithm of a power that is found from that logarithm.
const POWER_LIMIT: f64 = 40.0;

/// A macro, since a function that was passed as an argument might not be inlined into the loop.
macro_rules! map {
    ($function:ident, $input:ident, $output:ident) => {
        vectorised!(|isa| {
            for (y, &x) in $output.iter_mut().zip($input) {
                *y = $function(isa, x);
            }
        })
    };
}

pub fn apply(op: Unary, input: &[f64], output: &mut [f64]) {
    match op {
        Unary::Exp => map!(exp, input, output),
        Unary::Ln => map!(ln, input, output),
        Unary::Tanh => map!(tanh, input, output),
        Unary::Sinh => map!(sinh, input, output),
        Unary::Cosh => map!(cosh, input, output),
        Unary::Asinh => map!(asinh, input, output),
        _ => output.iter_mut().zip(input).for_each(|(y, &x)| *y = op.apply(x)),
    }
}

/// A power of a positive base goes through its logarithm, which costs a few units in the last place for
/// each power of e in the result. The standard library takes the rest, and whole exponents, which must be exact.
pub fn power(bases: &[f64], exponents: &[f64], output: &mut [f64]) {
    vectorised!(|isa| {
        for ((result, &x), &y) in output.iter_mut().zip(bases).zip(exponents) {
            let logarithm = y * ln(isa, x);
            let is_usual = (logarithm.abs() < POWER_LIMIT) & ((y + ROUNDER) - ROUNDER != y);
            *result = if is_usual { exp(isa, logarithm) } else { f64::NAN };
        }
    });
    for ((result, x), &y) in output.iter_mut().zip(bases).zip(exponents) {
        if result.is_nan() {
            *result = match y {
                1.0 => *x,
                2.0 => x * x,
                _ if x.to_bits() == 0 && y > 0.0 => 0.0,
                _ => x.powf(y),
            };
        }
    }
}

/// Unlike `f64::min`, this passes a NaN on.
#[inline(always)]
fn at_most(x: f64, limit: f64) -> f64 {
    if x > limit { limit } else { x }
}

/// `c[0] + c[1] x + ...` as two chains, which halves the wait for the result.
#[inline(always)]
fn polynomial<const N: usize>(isa: impl Isa, x: f64, c: [f64; N]) -> f64 {
    let (square, mut even, mut odd) = (x * x, c[N - 2], c[N - 1]);
    let mut i = N - 2;
    while i > 0 {
        i -= 2;
        (even, odd) = (isa.mul_add(even, square, c[i]), isa.mul_add(odd, square, c[i + 1]));
    }
    isa.mul_add(odd, x, even)
}

/// `(s, p)` such that `exp(x) = s * (1 + p)`, where `s` is a power of 2.
#[inline(always)]
fn exp_parts(isa: impl Isa, x: f64) -> (f64, f64) {
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut i) = ([0.5; 12], 1);
        while i < terms.len() {
            terms[i] = terms[i - 1] / (i + 2) as f64;
            i += 1;
        }
        terms
    };
    let rounded = isa.mul_add(x, LOG2_E, ROUNDER + 1023.0);
    let whole = rounded - (ROUNDER + 1023.0);
    let rest = isa.mul_add(whole, -LN_2_LOW, isa.mul_add(whole, -LN_2_HIGH, x));
    (
        f64::from_bits(rounded.to_bits() << 52),
        isa.mul_add(rest * rest, polynomial(isa, rest, TAYLOR), rest),
    )
}

#[inline(always)]
fn exp(isa: impl Isa, x: f64) -> f64 {
    let (scale, rest) = exp_parts(isa, x);
    let value = if x > GREATEST_EXPONENT { f64::INFINITY } else { isa.mul_add(scale, rest, scale) };
    if x < LEAST_EXPONENT { 0.0 } else { value }
}

/// `exp(x) / 2` for x from 0, which is finite for longer than `exp(x)` is.
#[inline(always)]
fn half_exp(isa: impl Isa, x: f64) -> f64 {
    let (scale, rest) = exp_parts(isa, x);
    let quarter = f64::from_bits(scale.to_bits().wrapping_sub(2 << 52));
    if x > HYPERBOLIC_LIMIT { f64::INFINITY } else { 2.0 * isa.mul_add(quarter, rest, quarter) }
}

/// For x from 0 to `GREATEST_EXPONENT`.
#[inline(always)]
fn exp_minus_one(isa: impl Isa, x: f64) -> f64 {
    let (scale, rest) = exp_parts(isa, x);
    isa.mul_add(scale, rest, scale - 1.0)
}

#[inline(always)]
fn tanh(isa: impl Isa, x: f64) -> f64 {
    let grown = exp_minus_one(isa, 2.0 * at_most(x.abs(), TANH_LIMIT));
    (grown / (grown + 2.0)).copysign(x)
}

#[inline(always)]
fn sinh(isa: impl Isa, x: f64) -> f64 {
    let grown = exp_minus_one(isa, x.abs());
    let size = 0.5 * (grown + grown / (grown + 1.0));
    (if x.abs() > GREATEST_EXPONENT { half_exp(isa, x.abs()) } else { size }).copysign(x)
}

#[inline(always)]
fn cosh(isa: impl Isa, x: f64) -> f64 {
    let half = half_exp(isa, x.abs());
    half + 0.25 / half
}

/// `(f, e)` such that `x = (1 + f) * 2^e`, with `1 + f` between 1/√2 and √2.
#[inline(always)]
fn ln_parts(x: f64) -> (f64, f64) {
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | shifted >> 52) - (ROUNDER + 1023.0);
    (f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0, exponent)
}

/// `ln(1 + f) + e ln 2`, from the series of `2 atanh(f / (2 + f))`.
#[inline(always)]
fn ln_of_parts(isa: impl Isa, fraction: f64, exponent: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut terms, mut i) = ([0.0; 10], 0);
        while i < terms.len() {
            terms[i] = 2.0 / (2 * i + 3) as f64;
            i += 1;
        }
        terms
    };
    let ratio = fraction / (2.0 + fraction);
    let square = ratio * ratio;
    let tail = isa.mul_add(square, polynomial(isa, square, SERIES), -fraction);
    isa.mul_add(exponent, LN_2_HIGH, fraction + isa.mul_add(ratio, tail, exponent * LN_2_LOW))
}

#[inline(always)]
fn ln(isa: impl Isa, x: f64) -> f64 {
    let is_subnormal = x < f64::MIN_POSITIVE;
    let (fraction, exponent) = ln_parts(if is_subnormal { x * (1u64 << 54) as f64 } else { x });
    let value = ln_of_parts(isa, fraction, if is_subnormal { exponent - 54.0 } else { exponent });
    let value = if x < f64::INFINITY { value } else { x };
    let value = if x == 0.0 { f64::NEG_INFINITY } else { value };
    if x < 0.0 { f64::NAN } else { value }
}

#[inline(always)]
fn asinh(isa: impl Isa, x: f64) -> f64 {
    let size = x.abs();
    let (is_small, is_large) = (size < 0.3, size > 1e9);
    let root = isa.mul_add(size, size, 1.0).sqrt();
    let (fraction, exponent) = ln_parts(if is_large { size } else { size + root });
    // Near 0 the sum above has lost the digits that matter.
    let fraction = if is_small { size + size * size / (1.0 + root) } else { fraction };
    let value = ln_of_parts(isa, fraction, if is_large { exponent + 1.0 } else { exponent });
    (if size < f64::INFINITY { value } else { size }).copysign(x)
}
