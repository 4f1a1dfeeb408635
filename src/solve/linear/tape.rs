//! Factorisations and triangular solves as lists of one operation,
//! `target = finish(target - Σ factor * other)`, over runs of neighbouring elements.

use smallvec::SmallVec;

use crate::discretise::LANES;
use crate::jit::{Fma, end_of_vector, vectorised};

/// A pivot that has shrunk by more than this has lost nearly all its digits.
pub const LEAST_PIVOT: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    Keep,
    Invert,
    /// Multiply by this factor.
    Scale(u32),
}

/// One element's operation, before it is merged with its neighbours'.
pub struct Update {
    pub target: u32,
    pub terms: SmallVec<[[u32; 2]; 4]>,
    pub finish: Finish,
}

impl Update {
    fn follows(&self, before: &Self) -> bool {
        let finishes = match (before.finish, self.finish) {
            (Finish::Scale(a), Finish::Scale(b)) => a + 1 == b,
            (a, b) => a == b,
        };
        let terms = before
            .terms
            .iter()
            .map(|term| term.map(|index| index + 1))
            .eq(self.terms.iter().copied());
        before.target + 1 == self.target && finishes && terms
    }
}

#[derive(Clone, Copy)]
struct Operation {
    target: u32,
    /// 1, or at least [`LANES`].
    length: u32,
    terms: u32,
    finish: Finish,
}

#[derive(Default)]
pub struct Tape {
    operations: Vec<Operation>,
    terms: Vec<[u32; 2]>,
}

/// Where an operation's factors and other operands are.
trait Arrays {
    fn factors(&self) -> &[f64];
    fn targets(&mut self) -> &mut [f64];
}

impl Arrays for &mut [f64] {
    #[inline(always)]
    fn factors(&self) -> &[f64] {
        self
    }

    #[inline(always)]
    fn targets(&mut self) -> &mut [f64] {
        self
    }
}

impl Arrays for (&[f64], &mut [f64]) {
    #[inline(always)]
    fn factors(&self) -> &[f64] {
        self.0
    }

    #[inline(always)]
    fn targets(&mut self) -> &mut [f64] {
        self.1
    }
}

impl Tape {
    /// Appends updates that do not depend on each other. Each index stands for `lanes` elements.
    pub fn extend(&mut self, updates: impl Iterator<Item = Update>, lanes: u32) {
        let updates: Vec<_> = updates
            .filter(|update| !update.terms.is_empty() || update.finish != Finish::Keep)
            .collect();
        for run in updates.chunk_by(|before, update| update.follows(before)) {
            let is_wide = run.len() * lanes as usize >= LANES;
            for part in run.chunks(if is_wide { run.len() } else { 1 }) {
                let Update { target, terms, finish } = &part[0];
                let finish = if let Finish::Scale(factor) = finish {
                    Finish::Scale(factor * lanes)
                } else {
                    *finish
                };
                let length = part.len() as u32 * lanes;
                self.operations.push(Operation {
                    target: target * lanes,
                    length,
                    terms: terms.len() as u32,
                    finish,
                });
                self.terms.extend(terms.iter().map(|term| term.map(|index| index * lanes)));
            }
        }
    }

    /// How many products it takes, and how many of those are done in vectors.
    pub fn products(&self) -> (usize, usize) {
        let count = |operation: &Operation| operation.terms as usize * operation.length as usize;
        (
            self.operations.iter().map(count).sum(),
            self.operations.iter().filter(|o| o.length > 1).map(count).sum(),
        )
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&self, factors: &mut [f64]) -> bool {
        vectorised(
            #[inline(always)]
            |fma| self.run(fma, factors),
        )
    }

    pub fn solve(&self, factors: &[f64], vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            |fma| self.run(fma, (factors, vector)),
        );
    }

    #[inline(always)]
    fn run(&self, fma: Fma, mut arrays: impl Arrays) -> bool {
        let (mut rest, mut is_sound) = (&self.terms[..], true);
        for operation in &self.operations {
            let terms;
            (terms, rest) = rest.split_at(operation.terms as usize);
            let (target, length) = (operation.target as usize, operation.length as usize);
            if length == 1 {
                // With the count known, the usual short sums are straight-line code.
                let (arrays, is_sound) = (&mut arrays, &mut is_sound);
                let [value] = match terms.len() {
                    1 => compute(fma, arrays, operation, &terms[..1], 0, is_sound),
                    2 => compute(fma, arrays, operation, &terms[..2], 0, is_sound),
                    3 => compute(fma, arrays, operation, &terms[..3], 0, is_sound),
                    _ => compute(fma, arrays, operation, terms, 0, is_sound),
                };
                arrays.targets()[target] = value;
                continue;
            }
            // The last vector may overlap the one before, so it is worked out before that is stored.
            let end = length - LANES;
            let last = compute::<LANES>(fma, &mut arrays, operation, terms, end, &mut is_sound);
            let mut at = 0;
            while at < end {
                let values =
                    compute::<LANES>(fma, &mut arrays, operation, terms, at, &mut is_sound);
                arrays.targets()[target + at..target + at + LANES].copy_from_slice(&values);
                at += LANES;
                end_of_vector();
            }
            arrays.targets()[target + end..target + end + LANES].copy_from_slice(&last);
        }
        is_sound
    }
}

#[inline(always)]
fn load<const N: usize>(array: &[f64], index: u32, at: usize) -> [f64; N] {
    let start = index as usize + at;
    let mut values = [0.0; N];
    values.copy_from_slice(&array[start..start + N]);
    values
}

#[inline(always)]
fn compute<const N: usize>(
    fma: Fma,
    arrays: &mut impl Arrays,
    operation: &Operation,
    terms: &[[u32; 2]],
    at: usize,
    is_sound: &mut bool,
) -> [f64; N] {
    let before = load::<N>(arrays.targets(), operation.target, at);
    let mut values = before;
    for &[factor, other] in terms {
        let (factors, others) =
            (load::<N>(arrays.factors(), factor, at), load::<N>(arrays.targets(), other, at));
        for i in 0..N {
            values[i] = fma.of(-factors[i], others[i], values[i]);
        }
    }
    match operation.finish {
        Finish::Keep => {}
        Finish::Scale(factor) => {
            let factors = load::<N>(arrays.factors(), factor, at);
            for i in 0..N {
                values[i] *= factors[i];
            }
        }
        Finish::Invert => {
            for i in 0..N {
                *is_sound &= values[i].abs() > LEAST_PIVOT * before[i].abs();
            }
            for value in &mut values {
                *value = 1.0 / *value;
            }
        }
    }
    values
}
