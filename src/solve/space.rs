//! Passes over vectors of unknowns. Each does as much as it can with one reading of its vectors, and
//! its sums are taken tile by tile, so they do not depend on the number of threads.

use std::ops::Range;

use crate::discretise::{BlockKind, System};
use crate::parallel::LANES;
use crate::parallel::{Isa, Lanes, PerItem, Team, Wide};

/// The room for each tile's sums: a cache line, so that threads do not share one.
const SUMS: usize = LANES;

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
    relative: Wide<I>,
}

impl<I: Isa> Place<I> {
    /// The reciprocal of the error that is allowed in `y`.
    #[inline(always)]
    pub fn weight(&self, y: Wide<I>) -> Wide<I> {
        self.isa.splat(1.0) / self.floor.plus(self.relative, (y - self.origin).abs())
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
    unknowns: usize,
    pub tolerances: Tolerances,
    /// For any one tile, and for what follows the tiles.
    tile: Vec<Stretch>,
    rest: Vec<Stretch>,
    sums: Vec<f64>,
}

impl Space {
    pub fn new(system: &System, tolerances: Tolerances, team: Team) -> Self {
        let state = &system.layout.state;
        Self {
            team,
            tiles: state.tiling.tiles(),
            tile_length: state.tile_length,
            length: state.length,
            unknowns: system.size().max(1),
            tolerances,
            tile: Vec::new(),
            rest: Vec::new(),
            sums: vec![0.0; SUMS * state.tiling.tiles()],
        }
    }

    /// An unknown without a scale of its own takes the size of its first value, or else 1.
    ///
    /// The zero of an algebraic unknown, such as a potential, is often arbitrary. So its size is its
    /// distance from its first guess, which holds a potential of 4 V as tightly as one of 0 V.
    pub fn set_scales(&mut self, system: &System, first: &[f64], scales: &[f64]) {
        let (state, tiled) = (&system.layout.state, self.tiles * self.tile_length);
        let padding = Traits { mass: 0.0, floor: 1.0, origin: 0.0 };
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
            let traits = Traits {
                mass: f64::from(is_state),
                floor: self.tolerances.absolute * scale.unwrap_or(1.0),
                origin: if is_state || !guess.is_finite() { 0.0 } else { guess },
            };
            match state.slots[slot].is_tiled {
                true => tile[own].fill(traits),
                false => rest[own.start - tiled..own.end - tiled].fill(traits),
            }
        }
        (self.tile, self.rest) = (stretches(&tile), stretches(&rest));
    }

    /// Runs `work` along the vectors. Returns the root mean of each of its sums.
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
        let rest = tiles * tile_length..length;
        let own = writes.each_mut().map(|values| &mut values[rest.clone()]);
        let mut totals =
            sweep(isa, &self.rest, relative, reads.map(|it| &it[rest.clone()]), own, work);
        if tiles > 0 {
            let writes = writes.map(|values| PerItem(values, tile_length));
            let data = (writes, PerItem(&mut self.sums, SUMS));
            self.team.share(tiles, data, &|tiles, (mut writes, PerItem(sums, _))| {
                for (i, tile) in tiles {
                    let reads = reads.map(|values| &values[tile * tile_length..]);
                    let own = writes.each_mut().map(|PerItem(it, _)| &mut it[i * tile_length..]);
                    sums[i * SUMS..][..S]
                        .copy_from_slice(&sweep(isa, &self.tile, relative, reads, own, work));
                }
            });
            for sums in self.sums.chunks(SUMS) {
                totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            }
        }
        totals.map(|total| (total / self.unknowns as f64).sqrt())
    }

    /// The reciprocal of the error that is allowed in each element of `y`.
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
        };
        Stretch { vectors: start - stretch.len()..start, traits }
    });
    stretches.collect()
}

/// One tile, or the rest, from the start of each array.
fn sweep<I: Isa, const R: usize, const W: usize, const S: usize>(
    isa: I,
    stretches: &[Stretch],
    relative: f64,
    reads: [&[f64]; R],
    writes: [&mut [f64]; W],
    work: impl PassBody<I, R, W, S>,
) -> [f64; S] {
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
            let mut sums = [zero; S];
            for Stretch { vectors, traits } in stretches {
                let place = Place {
                    isa,
                    mass: isa.wide(traits.mass),
                    floor: isa.wide(traits.floor),
                    origin: isa.wide(traits.origin),
                    relative: isa.splat(relative),
                };
                for i in vectors.start..vectors.end.min(length) {
                    let (mut read, mut written) = ([zero; R], [zero; W]);
                    (0..R).for_each(|j| read[j].lanes = from[j][i]);
                    (0..W).for_each(|j| written[j].lanes = to[j][i]);
                    work(&place, read, &mut written, &mut sums);
                    (0..W).for_each(|j| to[j][i] = written[j].lanes);
                }
            }
            sums.map(Wide::sum)
        },
    )
}

/// The element with the largest weighted size. One that is no number counts as the largest.
pub fn worst(vector: &[f64], weights: &[f64]) -> usize {
    let size = |&i: &usize| (vector[i] * weights[i]).abs();
    (0..vector.len()).rev().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
}
