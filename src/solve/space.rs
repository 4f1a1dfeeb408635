//! Passes over vectors of unknowns. Each does as much as it can with one reading of its vectors, and
//! its sums are taken tile by tile, so they do not depend on the number of threads.

use std::ops::Range;

use super::norm::{Copies, MOST_NORMS, elements_per_copy};
use super::tuning::norm::*;
use crate::discretise::{BlockKind, System};
use crate::parallel::LANES;
use crate::parallel::{Isa, Lanes, PerItem, Team, Wide};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    pub relative: f64,
    /// As a fraction of each unknown's scale.
    pub absolute: f64,
}

/// What the solver knows of each unknown.
#[derive(Clone, Copy, PartialEq)]
struct Traits<T> {
    /// 1 for a state and 0 for any other.
    mass: T,
    /// The absolute tolerance.
    floor: T,
    /// The value from which the relative tolerance measures its size.
    origin: T,
    /// What makes its error a part of its variable's root mean square. It is 0 for padding.
    share: T,
}

/// Neighbouring vectors of unknowns that have the same traits.
struct Stretch {
    vectors: Range<usize>,
    traits: Traits<Lanes>,
}

/// What a pass is told of the unknowns that it is at.
pub struct Place<I> {
    pub isa: I,
    pub mass: Wide<I>,
    floor: Wide<I>,
    origin: Wide<I>,
    share: Wide<I>,
    relative: Wide<I>,
}

impl<I: Isa> Place<I> {
    /// The error that is allowed in `y`.
    #[inline(always)]
    fn tolerance(&self, y: Wide<I>) -> Wide<I> {
        self.floor.plus(self.relative, (y - self.origin).abs())
    }

    /// What an error in `y` is multiplied by in a norm.
    #[inline(always)]
    pub fn weight(&self, y: Wide<I>) -> Wide<I> {
        self.share / self.tolerance(y)
    }
}

/// Adds the squares of `values * weights` to `sum`.
#[inline(always)]
pub fn add_squares<I: Isa>(sum: &mut Wide<I>, values: Wide<I>, weights: Wide<I>) {
    let scaled = values * weights;
    *sum = sum.plus(scaled, scaled);
}

/// A pass's work on [`LANES`] unknowns: it has what it reads, what it changes and what it sums.
pub trait PassBody<I, const R: usize, const W: usize, const S: usize>:
    Fn(&Place<I>, [Wide<I>; R], &mut [Wide<I>; W], &mut [Wide<I>; S]) + Copy + Sync
{
}

impl<F, I, const R: usize, const W: usize, const S: usize> PassBody<I, R, W, S> for F where
    F: Fn(&Place<I>, [Wide<I>; R], &mut [Wide<I>; W], &mut [Wide<I>; S]) + Copy + Sync
{
}

/// [`Space::pass`] with the best instruction set.
macro_rules! pass {
    ($space:expr, $reads:expr, $writes:expr, |$($argument:pat_param),+| $body:expr $(,)?) => {
        $crate::parallel::with_isa!(|isa| $space.pass(isa, $reads, $writes, #[inline(always)] move |$($argument),+| $body))
    };
}

pub(super) use pass;

pub struct Space {
    team: Team,
    tiles: usize,
    tile_length: usize,
    pub length: usize,
    pub tolerances: Tolerances,
    /// For any one tile, and for what follows the tiles.
    tile: Vec<Stretch>,
    rest: Vec<Stretch>,
    copies: Option<Copies>,
    is_strict: bool,
}

impl Space {
    pub fn new(system: &System, tolerances: Tolerances, team: Team) -> Self {
        let state = &system.layout.state;
        Self {
            team,
            tiles: state.tiling.tiles(),
            tile_length: state.tile_length,
            length: state.length,

            tolerances,
            tile: Vec::new(),
            rest: Vec::new(),
            copies: Copies::new(system),
            is_strict: false,
        }
    }

    /// An unknown without a scale of its own takes the size of its first value, or else 1.
    ///
    /// The zero of an algebraic unknown, such as a potential, is often arbitrary. So its size is its
    /// distance from its first guess, which holds a potential of 4 V as tightly as one of 0 V.
    ///
    /// Returns the absolute tolerance of each block.
    pub fn set_scales(&mut self, system: &System, first: &[f64], scales: &[f64]) -> Vec<f64> {
        let mut floors = vec![self.tolerances.absolute; system.equations.blocks.len()];
        let (state, tiled) = (&system.layout.state, self.tiles * self.tile_length);
        let padding = Traits { mass: 0.0, floor: 1.0, origin: 0.0, share: 0.0 };
        let [mut tile, mut rest] =
            [self.tile_length, self.length - tiled].map(|n| vec![padding; n]);
        for (slot, block) in system.equations.unknowns().iter().enumerate() {
            let Some(own) = state.whole_ranges(slot).next() else { continue };
            let largest = |values: &[f64]| {
                let values = state.whole_ranges(slot).flat_map(|range| &values[range]);
                values.fold(0.0, |most: f64, value| most.max(value.abs()))
            };
            let scale = [scales, first].into_iter().map(largest).find(|scale| scale.is_normal());
            let (is_state, guess) =
                (matches!(block.kind, BlockKind::Differential(_)), first[own.start]);
            floors[slot] *= scale.unwrap_or(1.0);
            let elements = elements_per_copy(system, slot);
            let allowance = match (is_state, elements) {
                (true, 1) => SCALAR_ALLOWANCE,
                (true, _) => STATE_ALLOWANCE,
                (false, _) => ALGEBRAIC_ALLOWANCE,
            };
            let traits = Traits {
                share: 1.0 / (allowance * (elements as f64).sqrt()),
                mass: f64::from(is_state),
                floor: floors[slot],
                origin: if is_state || !guess.is_finite() { 0.0 } else { guess },
            };
            match state.slots[slot].is_tiled {
                true => tile[own].fill(traits),
                false => rest[own.start - tiled..own.end - tiled].fill(traits),
            }
        }
        (self.tile, self.rest, self.is_strict) = (stretches(&tile), stretches(&rest), false);
        floors
    }

    pub fn is_strict(&self) -> bool {
        self.is_strict
    }

    /// While it is strict, every norm is many times as large.
    pub fn set_strict(&mut self, is_strict: bool) {
        if std::mem::replace(&mut self.is_strict, is_strict) != is_strict {
            let factor = if is_strict { STRICTNESS } else { STRICTNESS.recip() };
            let stretches = self.tile.iter_mut().chain(&mut self.rest);
            stretches.flat_map(|it| &mut it.traits.share).for_each(|share| *share *= factor);
        }
    }

    /// Runs `work` along the vectors. Each of its sums is of weighted squares, and becomes a norm.
    #[inline(always)]
    pub fn pass<I: Isa, const R: usize, const W: usize, const S: usize>(
        &mut self,
        isa: I,
        reads: [&[f64]; R],
        mut writes: [&mut [f64]; W],
        work: impl PassBody<I, R, W, S>,
    ) -> [f64; S] {
        let Self { tiles, tile_length, length, tolerances: Tolerances { relative, .. }, .. } =
            *self;
        const { assert!(S <= MOST_NORMS) };
        let rest = tiles * tile_length..length;
        let own = writes.each_mut().map(|values| &mut values[rest.clone()]);
        let squares = self.copies.as_mut().map_or(&mut [][..], |copies| &mut copies.squares);
        let rest = reads.map(|it| &it[rest.clone()]);
        let totals = sweep(isa, &self.rest, relative, rest, own, squares, work);
        let Some(copies) = &mut self.copies else { return totals.map(|total| total.sum().sqrt()) };
        let room = MOST_NORMS * LANES;
        let data = (writes.map(|it| PerItem(it, tile_length)), PerItem(&mut copies.sums, room));
        self.team.share(tiles, data, &|tiles, (mut writes, PerItem(sums, _))| {
            for (i, tile) in tiles {
                let reads = reads.map(|values| &values[tile * tile_length..]);
                let own = writes.each_mut().map(|PerItem(it, _)| &mut it[i * tile_length..]);
                let found = sweep(isa, &self.tile, relative, reads, own, &mut [], work);
                let sums = sums[i * room..].as_chunks_mut().0;
                (0..S).for_each(|norm| sums[norm] = found[norm].lanes);
            }
        });
        std::array::from_fn(|norm| copies.total(norm).sqrt())
    }

    /// Between half and all of `part` of the error that is allowed in each element of `y`, so that no
    /// difference of two cancels. Each is well above rounding, and padding gets 0.
    pub fn uneven_tolerances(&mut self, y: &[f64], part: f64, moves: &mut [f64]) {
        let [] = pass!(self, [y], [moves], |place, [y], [size], []| {
            let isa = place.isa;
            *size = (isa.splat(part) * place.tolerance(y)).plus(isa.splat(ABOVE_ROUNDING), y.abs());
            *size = *size * isa.wide(place.share.lanes.map(|share| f64::from(share > 0.0)));
        });
        for (size, i) in moves.iter_mut().zip(0u32..) {
            // Multiples of the golden ratio, less their whole parts.
            *size *= 0.5 + 0.5 * f64::from(i.wrapping_mul(0x9e37_79b9)) / f64::from(u32::MAX);
        }
    }

    /// The error that is allowed in each element of `y`.
    pub fn tolerances_of(&mut self, y: &[f64], tolerances: &mut [f64]) {
        let [] = pass!(self, [y], [tolerances], |place, [y], [own], []| *own = place.tolerance(y));
    }

    /// The weight of each element of `y`.
    pub fn weigh(&mut self, y: &[f64], weights: &mut [f64]) {
        let [] = pass!(self, [y], [weights], |place, [y], [weight], []| *weight = place.weight(y));
    }

    pub fn norm(&mut self, vector: &[f64], weights: &[f64]) -> f64 {
        let [norm] =
            pass!(self, [vector, weights], [], |_, [value, weight], [], [sum]| add_squares(
                sum, value, weight
            ));
        norm
    }

    /// `target += factor * source`, with one factor for states and one for other unknowns.
    pub fn add(&mut self, target: &mut [f64], source: &[f64], [states, others]: [f64; 2]) {
        let [] =
            pass!(self, [source], [target], |&Place { isa, mass, .. }, [source], [target], []| {
                let factor =
                    (isa.splat(others) * (isa.splat(1.0) - mass)).plus(isa.splat(states), mass);
                *target = target.plus(factor, source);
            });
    }

    /// `target = keep * target + add * source`, with one pair for states and one for other unknowns.
    /// A factor of 0 drops its term, even one that is no number.
    pub fn mix(&mut self, target: &mut [f64], source: &[f64], states: [f64; 2], others: [f64; 2]) {
        let term = |factor: f64, value: f64| if factor == 0.0 { 0.0 } else { factor * value };
        let [] = pass!(self, [source], [target], |place, [source], [target], []| {
            for (lane, target) in target.lanes.iter_mut().enumerate() {
                let [keep, add] = if place.mass.lanes[lane] == 1.0 { states } else { others };
                *target = term(keep, *target) + term(add, source.lanes[lane]);
            }
        });
    }
}

fn stretches(unknowns: &[Traits<f64>]) -> Vec<Stretch> {
    let mut start = 0;
    let stretches = unknowns.as_chunks::<LANES>().0.chunk_by(|a, b| a == b).map(|stretch| {
        start += stretch.len();
        let traits = Traits {
            mass: stretch[0].map(|it| it.mass),
            floor: stretch[0].map(|it| it.floor),
            origin: stretch[0].map(|it| it.origin),
            share: stretch[0].map(|it| it.share),
        };
        Stretch { vectors: start - stretch.len()..start, traits }
    });
    stretches.collect()
}

/// One tile, or the rest, from the start of each array. Returns the sums lane by lane, unless there
/// is room in `squares` to keep their terms apart.
fn sweep<I: Isa, const R: usize, const W: usize, const S: usize>(
    isa: I,
    stretches: &[Stretch],
    relative: f64,
    reads: [&[f64]; R],
    writes: [&mut [f64]; W],
    squares: &mut [f64],
    work: impl PassBody<I, R, W, S>,
) -> [Wide<I>; S] {
    isa.run(
        #[inline(always)]
        move || {
            // With one length for all, no array needs a check of its own in the loop.
            let length = stretches.last().map_or(0, |stretch| stretch.vectors.end);
            let (mut from, mut to) = ([&[][..]; R], [(); W].map(|()| &mut [][..]));
            for (from, values) in from.iter_mut().zip(reads) {
                *from = &values.as_chunks().0[..length];
            }
            for (to, values) in to.iter_mut().zip(writes) {
                *to = &mut values.as_chunks_mut().0[..length];
            }
            let (work, zero) = (work, isa.splat(0.0));
            let (mut sums, squares) = ([zero; S], squares.as_chunks_mut().0);
            for Stretch { vectors, traits } in stretches {
                let place = Place {
                    isa,
                    mass: isa.wide(traits.mass),
                    floor: isa.wide(traits.floor),
                    origin: isa.wide(traits.origin),
                    share: isa.wide(traits.share),
                    relative: isa.splat(relative),
                };
                for i in vectors.start..vectors.end.min(length) {
                    let (mut read, mut written) = ([zero; R], [zero; W]);
                    (0..R).for_each(|j| read[j].lanes = from[j][i]);
                    (0..W).for_each(|j| written[j].lanes = to[j][i]);
                    work(&place, read, &mut written, &mut sums);
                    (0..W).for_each(|j| to[j][i] = written[j].lanes);
                    if S > 0 && !squares.is_empty() {
                        (0..S).for_each(|j| squares[j * length + i] = sums[j].lanes);
                        sums = [zero; S];
                    }
                }
            }
            sums
        },
    )
}

/// The element with the largest weighted size. One that is no number counts as the largest.
pub fn worst(vector: &[f64], weights: &[f64]) -> usize {
    let size = |&i: &usize| (vector[i] * weights[i]).abs();
    (0..vector.len()).rev().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
}
