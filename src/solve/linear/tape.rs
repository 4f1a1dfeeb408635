//! Factorisations and triangular solves as lists of one operation,
//! `target = finish(target - Σ factor * other)`, over runs of neighbouring elements.

use faer::c64;
use smallvec::SmallVec;

use super::pivot::is_sound;
use super::tuning::STRIP_VECTORS;
use crate::parallel::LANES;
use crate::parallel::{Isa, Wide, vectorised};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish<Factor = u32> {
    Keep,
    Invert,
    Scale(Factor),
}

impl<F> Finish<F> {
    pub fn map<G>(self, change: impl FnOnce(F) -> G) -> Finish<G> {
        match self {
            Self::Keep => Finish::Keep,
            Self::Invert => Finish::Invert,
            Self::Scale(factor) => Finish::Scale(change(factor)),
        }
    }
}

/// One element's operation, before it is merged with its neighbours'.
pub struct Update {
    pub target: u32,
    pub terms: SmallVec<[[u32; 2]; 4]>,
    pub finish: Finish,
}

impl Update {
    fn operands(&self) -> impl Iterator<Item = u32> {
        let scale = if let Finish::Scale(factor) = self.finish { Some(factor) } else { None };
        self.terms.iter().flatten().copied().chain(scale)
    }

    /// Whether it is the same operation on the next element.
    pub fn is_next(&self, before: &Self) -> bool {
        before.target + 1 == self.target
            && before.terms.len() == self.terms.len()
            && before.finish.map(drop) == self.finish.map(drop)
    }

    /// How far each operand has moved.
    fn steps(&self, before: &Self) -> impl Iterator<Item = u32> {
        self.operands().zip(before.operands()).map(|(now, then)| now.wrapping_sub(then))
    }
}

/// How many updates from the start have operands that each either stay or move on by one.
fn run_length(updates: &[Update]) -> usize {
    let [first, second, ..] = updates else { return 1 };
    if !second.is_next(first) || second.steps(first).any(|step| step > 1) {
        return 1;
    }
    let goes_on = |[before, update]: &&[Update; 2]| {
        update.is_next(before) && update.steps(before).eq(second.steps(first))
    };
    1 + updates.array_windows().take_while(goes_on).count()
}

#[derive(Clone, Copy)]
struct Operand {
    start: u32,
    /// Whether the whole run reads the same element.
    is_shared: bool,
}

struct Operation {
    target: u32,
    /// 1, or at least [`LANES`].
    length: u32,
    terms: u32,
    finish: Finish<Operand>,
}

/// What an element of the matrix is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementWidth {
    Number = 1,
    /// A number for each point of a tile.
    Tile = LANES as isize,
}

pub struct Tape {
    width: ElementWidth,
    operations: Vec<Operation>,
    terms: Vec<[Operand; 2]>,
}

/// Where an operation's factors are, and where its targets and other operands.
trait Arrays {
    fn factors(&self) -> &[f64];
    fn others(&self) -> &[f64];
    fn targets(&mut self) -> &mut [f64];
}

impl Arrays for &mut [f64] {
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

impl Tape {
    pub fn new(width: ElementWidth) -> Self {
        Self { width, operations: Vec::new(), terms: Vec::new() }
    }

    /// Appends updates that do not depend on each other.
    pub fn extend(&mut self, mut updates: Vec<Update>) {
        updates.retain(|update| !update.terms.is_empty() || update.finish != Finish::Keep);
        let (width, mut rest) = (self.width as u32, &updates[..]);
        while let Some(first) = rest.first() {
            let count = Some(run_length(rest)).filter(|count| count * width as usize >= LANES);
            let count = count.unwrap_or(1);
            let mut operands = first
                .operands()
                .zip(rest[count - 1].steps(first))
                .map(|(index, moved)| Operand { start: index * width, is_shared: moved == 0 });
            let mut next = || operands.next().expect("a run's updates have the same operands");
            self.terms.extend(first.terms.iter().map(|_| [next(), next()]));
            self.operations.push(Operation {
                target: first.target * width,
                length: count as u32 * width,
                terms: first.terms.len() as u32,
                finish: first.finish.map(|_| next()),
            });
            rest = &rest[count..];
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
        self.run(factors)
    }

    pub fn solve(&self, factors: &[f64], vector: &mut [f64]) {
        self.run((factors, vector));
    }

    /// The same factorisation, of a complex matrix.
    pub fn factorise_complex(&self, factors: &mut [c64]) -> bool {
        let (width, mut rest, mut all_sound) = (self.width as usize, &self.terms[..], true);
        for operation in &self.operations {
            let terms;
            (terms, rest) = rest.split_at(operation.terms as usize);
            for i in 0..operation.length as usize {
                let at = |it: Operand| {
                    factors[it.start as usize + if it.is_shared { i & (width - 1) } else { i }]
                };
                let before = factors[operation.target as usize + i];
                let value = terms.iter().fold(before, |value, &[a, b]| value - at(a) * at(b));
                factors[operation.target as usize + i] = match operation.finish {
                    Finish::Keep => value,
                    Finish::Scale(factor) => value * at(factor),
                    Finish::Invert => {
                        all_sound &= is_sound(value.l1_norm(), before.l1_norm());
                        value.inv()
                    }
                };
            }
        }
        all_sound
    }

    fn run(&self, arrays: impl Arrays) -> bool {
        self.operations.is_empty()
            || vectorised!(|isa| {
                let player = |width| Player { isa, width, arrays, is_sound: true };
                // Each arm is compiled with its width as a constant.
                match self.width {
                    ElementWidth::Number => player(ElementWidth::Number).play(self),
                    ElementWidth::Tile => player(ElementWidth::Tile).play(self),
                }
            })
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
    fn play(mut self, tape: &Tape) -> bool {
        let mut rest = &tape.terms[..];
        for operation in &tape.operations {
            let terms;
            (terms, rest) = rest.split_at(operation.terms as usize);
            let length = operation.length as usize;
            if length == self.width as usize {
                match self.width {
                    ElementWidth::Number => self.number(operation, terms),
                    ElementWidth::Tile => {
                        self.strip(operation, terms, Strip::<1> { start: 0, length })
                    }
                }
                continue;
            }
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
    fn number(&mut self, operation: &Operation, terms: &[[Operand; 2]]) {
        let (factors, others) = (self.arrays.factors(), self.arrays.others());
        let before = others[operation.target as usize];
        let mut value = before;
        for [factor, other] in terms {
            let (factor, other) = (factors[factor.start as usize], others[other.start as usize]);
            value = self.isa.mul_add(-factor, other, value);
        }
        match operation.finish {
            Finish::Keep => {}
            Finish::Scale(factor) => value *= factors[factor.start as usize],
            Finish::Invert => {
                self.is_sound &= is_sound(value, before);
                value = 1.0 / value;
            }
        }
        self.arrays.targets()[operation.target as usize] = value;
    }

    #[inline(always)]
    fn load<const N: usize>(
        &self,
        array: &[f64],
        operand: Operand,
        strip: Strip<N>,
    ) -> [Wide<I>; N] {
        let start = operand.start as usize;
        match self.width {
            ElementWidth::Tile if N == 1 || operand.is_shared => {
                return [self.isa.load(&array[start..start + LANES]); N];
            }
            ElementWidth::Number if operand.is_shared => return [self.isa.splat(array[start]); N],
            _ => {}
        }
        let window = &array[start + strip.start..start + strip.start + strip.length];
        let mut vectors = [self.isa.splat(0.0); N];
        for (i, vector) in vectors.iter_mut().enumerate() {
            *vector = self.isa.load(&window[strip.offset(i)..]);
        }
        vectors
    }

    #[inline(always)]
    fn strip<const N: usize>(
        &mut self,
        operation: &Operation,
        terms: &[[Operand; 2]],
        mut strip: Strip<N>,
    ) {
        if self.width == ElementWidth::Tile {
            strip.length = N * LANES;
        }
        // One check here saves one for each vector of each operand.
        assert!(strip.length >= LANES.max((N - 1) * LANES) && strip.length <= N * LANES);
        let (factors, others) = (self.arrays.factors(), self.arrays.others());
        let before =
            self.load(others, Operand { start: operation.target, is_shared: false }, strip);
        let mut values = before;
        for &[factor, other] in terms {
            let (factor, other) =
                (self.load(factors, factor, strip), self.load(others, other, strip));
            for i in 0..N {
                values[i] = values[i].less(factor[i], other[i]);
            }
        }
        match operation.finish {
            Finish::Keep => {}
            Finish::Scale(factor) => {
                let factor = self.load(factors, factor, strip);
                for i in 0..N {
                    values[i] = values[i] * factor[i];
                }
            }
            Finish::Invert => {
                for i in 0..N {
                    for (value, before) in values[i].lanes.into_iter().zip(before[i].lanes) {
                        self.is_sound &= is_sound(value, before);
                    }
                    values[i] = self.isa.splat(1.0) / values[i];
                }
            }
        }
        let start = operation.target as usize + strip.start;
        let window = &mut self.arrays.targets()[start..start + strip.length];
        for (i, value) in values.into_iter().enumerate() {
            *window[strip.offset(i)..].first_chunk_mut().expect("a whole vector") = value.lanes;
        }
    }
}
