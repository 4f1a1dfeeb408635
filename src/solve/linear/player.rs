//! Carries out the operations of a tape, in vectors.

use super::operation::{ElementWidth, Finish, Operand, Operation, SHARINGS};
use super::pivot::is_sound;
use super::tuning::STRIP_VECTORS;
use crate::parallel::{Isa, LANES, Wide, vectorised};

/// Where an operation's factors are, and where its targets and other operands.
pub trait Arrays {
    /// Whether it is a factorisation, and so has pivots.
    const INVERTS: bool;

    fn factors(&self) -> &[f64];
    fn others(&self) -> &[f64];
    fn targets(&mut self) -> &mut [f64];
}

impl Arrays for &mut [f64] {
    const INVERTS: bool = true;

    #[inline(always)]
    fn factors(&self) -> &[f64] {
        self
    }

    #[inline(always)]
    fn others(&self) -> &[f64] {
        self
    }

    #[inline(always)]
    fn targets(&mut self) -> &mut [f64] {
        self
    }
}

impl Arrays for (&[f64], &mut [f64]) {
    const INVERTS: bool = false;

    #[inline(always)]
    fn factors(&self) -> &[f64] {
        self.0
    }

    #[inline(always)]
    fn others(&self) -> &[f64] {
        self.1
    }

    #[inline(always)]
    fn targets(&mut self) -> &mut [f64] {
        self.1
    }
}

/// Returns whether every pivot was sound.
pub fn play(
    operations: &[Operation],
    terms: &[[u32; 2]],
    width: ElementWidth,
    arrays: impl Arrays,
) -> bool {
    // Each arm is compiled by itself, with its width as a constant.
    match width {
        ElementWidth::Number => vectorised!(|isa| {
            let width = ElementWidth::Number;
            Player { isa, width, arrays, is_sound: true }.play(operations, terms)
        }),
        ElementWidth::Tile => vectorised!(|isa| {
            let width = ElementWidth::Tile;
            Player { isa, width, arrays, is_sound: true }.play(operations, terms)
        }),
    }
}

struct Player<I, A> {
    isa: I,
    width: ElementWidth,
    arrays: A,
    is_sound: bool,
}

/// `N` vectors of a run, which cover `length` numbers from `start`. The last may overlap another.
#[derive(Clone, Copy)]
struct Strip<const N: usize> {
    start: usize,
    length: usize,
}

impl<const N: usize> Strip<N> {
    #[inline(always)]
    fn offset(self, vector: usize) -> usize {
        if vector + 1 == N { self.length - LANES } else { vector * LANES }
    }
}

impl<I: Isa, A: Arrays> Player<I, A> {
    #[inline(always)]
    fn play(mut self, operations: &[Operation], mut rest: &[[u32; 2]]) -> bool {
        for operation in operations {
            let (terms, length);
            if operation.length == self.width as u32 {
                (terms, rest) = rest.split_at(operation.terms[0] as usize);
                match self.width {
                    ElementWidth::Number => self.number(operation, terms),
                    ElementWidth::Tile => self.tile(operation, terms),
                }
                continue;
            }
            ((terms, rest), length) = (rest.split_at(operation.count()), operation.length as usize);
            // The short strip goes first, so that an overlap at the end lies within one strip.
            let vectors = length.div_ceil(LANES) % STRIP_VECTORS;
            let short = length.min(vectors * LANES);
            match vectors {
                0 => {}
                1 => self.strip(operation, terms, Strip::<1> { start: 0, length: LANES }),
                2 => self.strip(operation, terms, Strip::<2> { start: 0, length: short }),
                _ => self.strip(operation, terms, Strip::<3> { start: 0, length: short }),
            }
            let mut start = short;
            while start < length {
                let length = (length - start).min(STRIP_VECTORS * LANES);
                self.strip(operation, terms, Strip::<STRIP_VECTORS> { start, length });
                start += length;
            }
        }
        self.is_sound
    }

    #[inline(always)]
    fn number(&mut self, operation: &Operation, terms: &[[u32; 2]]) {
        let (factors, others) = (self.arrays.factors(), self.arrays.others());
        let before = others[operation.target as usize];
        let mut value = before;
        for &[factor, other] in terms {
            value = self.isa.mul_add(-factors[factor as usize], others[other as usize], value);
        }
        match operation.finish {
            Finish::Scale(factor) => value *= factors[factor.start as usize],
            Finish::Invert if A::INVERTS => {
                self.is_sound &= is_sound(value, before);
                value = 1.0 / value;
            }
            _ => {}
        }
        self.arrays.targets()[operation.target as usize] = value;
    }

    #[inline(always)]
    fn tile(&mut self, operation: &Operation, terms: &[[u32; 2]]) {
        let strip = Strip::<1> { start: 0, length: LANES };
        let mut values = self.targets(operation, strip);
        self.subtract(&mut values, terms, [false; 2], strip);
        self.finish(operation, values, strip);
    }

    /// Each way of sharing has its own loop. One loop that chose among them would run out of registers.
    #[inline(always)]
    fn strip<const N: usize>(
        &mut self,
        operation: &Operation,
        terms: &[[u32; 2]],
        mut strip: Strip<N>,
    ) {
        if self.width == ElementWidth::Tile {
            strip.length = N * LANES;
        }
        // One check here saves one for each vector of each operand.
        assert!(strip.length >= LANES.max((N - 1) * LANES) && strip.length <= N * LANES);
        let mut values = self.targets(operation, strip);
        let (own, rest) = terms.split_at(operation.terms[0] as usize);
        self.subtract(&mut values, own, SHARINGS[0], strip);
        let (own, rest) = rest.split_at(operation.terms[1] as usize);
        self.subtract(&mut values, own, SHARINGS[1], strip);
        if !rest.is_empty() {
            let (own, rest) = rest.split_at(operation.terms[2] as usize);
            self.subtract(&mut values, own, SHARINGS[2], strip);
            self.subtract(&mut values, rest, SHARINGS[3], strip);
        }
        self.finish(operation, values, strip);
    }

    #[inline(always)]
    fn targets<const N: usize>(&self, operation: &Operation, strip: Strip<N>) -> [Wide<I>; N] {
        let target = Operand { start: operation.target, is_shared: false };
        let window = self.window(self.arrays.others(), target, strip);
        let mut vectors = [self.isa.splat(0.0); N];
        for (i, vector) in vectors.iter_mut().enumerate() {
            *vector = self.vector(window, false, strip.offset(i));
        }
        vectors
    }

    /// The numbers of an operand that a strip reads.
    #[inline(always)]
    fn window<'a, const N: usize>(
        &self,
        array: &'a [f64],
        Operand { start, is_shared }: Operand,
        strip: Strip<N>,
    ) -> &'a [f64] {
        let start = start as usize + if is_shared { 0 } else { strip.start };
        &array[start..start + if is_shared { self.width as usize } else { strip.length }]
    }

    #[inline(always)]
    fn vector(&self, window: &[f64], is_shared: bool, offset: usize) -> Wide<I> {
        match self.width {
            ElementWidth::Number if is_shared => self.isa.splat(window[0]),
            _ => self.isa.load(&window[if is_shared { 0 } else { offset }..]),
        }
    }

    #[inline(always)]
    fn subtract<const N: usize>(
        &self,
        values: &mut [Wide<I>; N],
        terms: &[[u32; 2]],
        sharing: [bool; 2],
        strip: Strip<N>,
    ) {
        for term in terms {
            let operand = |i: usize| Operand { start: term[i], is_shared: sharing[i] };
            // Both are checked before either is read, so that each vector can go straight to its product.
            let factor = self.window(self.arrays.factors(), operand(0), strip);
            let other = self.window(self.arrays.others(), operand(1), strip);
            for (i, value) in values.iter_mut().enumerate() {
                let factor = self.vector(factor, sharing[0], strip.offset(i));
                *value = value.less(factor, self.vector(other, sharing[1], strip.offset(i)));
            }
        }
    }

    #[inline(always)]
    fn finish<const N: usize>(
        &mut self,
        operation: &Operation,
        mut values: [Wide<I>; N],
        strip: Strip<N>,
    ) {
        match operation.finish {
            Finish::Scale(factor) if factor.is_shared => {
                let factor =
                    self.vector(self.window(self.arrays.factors(), factor, strip), true, 0);
                for value in &mut values {
                    *value = *value * factor;
                }
            }
            Finish::Scale(factor) => {
                let window = self.window(self.arrays.factors(), factor, strip);
                for (i, value) in values.iter_mut().enumerate() {
                    *value = *value * self.vector(window, false, strip.offset(i));
                }
            }
            Finish::Invert if A::INVERTS => {
                let before = self.targets(operation, strip);
                for i in 0..N {
                    for (value, before) in values[i].lanes.into_iter().zip(before[i].lanes) {
                        self.is_sound &= is_sound(value, before);
                    }
                    values[i] = self.isa.splat(1.0) / values[i];
                }
            }
            _ => {}
        }
        let start = operation.target as usize + strip.start;
        let window = &mut self.arrays.targets()[start..start + strip.length];
        for (i, value) in values.into_iter().enumerate() {
            *window[strip.offset(i)..].first_chunk_mut().expect("a whole vector") = value.lanes;
        }
    }
}
