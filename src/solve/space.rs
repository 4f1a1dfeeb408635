//! Passes over vectors of unknowns. Each does as much as it can with one reading of its vectors, and
//! its sums are taken tile by tile, so they do not depend on the number of threads.

use std::ops::Range;

use crate::discretise::{BlockKind, LANES, System};
use crate::jit::{Fma, PerItem, Team, Vector, end_of_vector, vectorised, zeros};

pub type Lanes = [f64; LANES];

/// The most sums that one pass takes.
const SUMS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    pub relative: f64,
    /// As a fraction of each unknown's scale.
    pub absolute: f64,
}

pub struct Space {
    team: Team,
    tiles: usize,
    tile_length: usize,
    pub length: usize,
    unknowns: usize,
    pub tolerances: Tolerances,
    /// For one tile and then for the rest: 1 for a state and 0 for others, and the absolute tolerance.
    masses: Vector,
    floors: Vector,
    /// The value from which the relative tolerance measures each unknown's size.
    origins: Vector,
    sums: Vec<f64>,
}

/// What a pass is given for each tile, and for the rest.
pub struct Part<'a> {
    pub fma: Fma,
    pub range: Range<usize>,
    pub masses: &'a [Lanes],
    pub floors: &'a [Lanes],
    pub origins: &'a [Lanes],
}

impl Part<'_> {
    #[inline(always)]
    pub fn of<'v>(&self, vector: &'v [f64]) -> &'v [Lanes] {
        &vector[self.range.clone()].as_chunks().0[..self.masses.len()]
    }
}

#[inline(always)]
pub fn lanes(each: impl Fn(usize) -> f64) -> Lanes {
    let mut values = [0.0; LANES];
    for (i, value) in values.iter_mut().enumerate() {
        *value = each(i);
    }
    values
}

/// Adds the squares of `values * weights` to `sum`.
#[inline(always)]
pub fn add_squares(fma: Fma, sum: &mut Lanes, values: &Lanes, weights: &Lanes) {
    let scaled = lanes(
        #[inline(always)]
        |l| values[l] * weights[l],
    );
    *sum = lanes(
        #[inline(always)]
        |l| fma.of(scaled[l], scaled[l], sum[l]),
    );
}

impl Space {
    pub fn new(system: &System, tolerances: Tolerances, team: Team) -> Self {
        let state = &system.layout.state;
        let (tiles, tile_length) = (state.tiling.tiles(), state.tile_length);
        let folded = state.length - state.tiled_length() + tile_length;
        let (masses, floors, sums) = (zeros(folded), zeros(folded), vec![0.0; SUMS * (tiles + 1)]);
        Self {
            team,
            tiles,
            tile_length,
            length: state.length,
            unknowns: system.size().max(1),
            tolerances,
            origins: zeros(folded),
            masses,
            floors,
            sums,
        }
    }

    /// An unknown without a scale of its own takes the size of its first value, or else 1.
    ///
    /// The zero of an algebraic unknown, such as a potential, is often arbitrary. So its size is its
    /// distance from its first guess, which holds a potential of 4 V as tightly as one of 0 V.
    pub fn set_scales(&mut self, system: &System, first: &[f64], scales: &[f64]) {
        self.floors.fill(1.0);
        for (slot, block) in system.equations.unknowns().iter().enumerate() {
            let ranges = || system.layout.state.whole_ranges(slot);
            let largest = |values: &[f64]| {
                ranges()
                    .flat_map(|range| &values[range])
                    .fold(0.0, |most: f64, value| most.max(value.abs()))
            };
            let scale = [scales, first]
                .into_iter()
                .map(largest)
                .find(|scale| scale.is_normal())
                .unwrap_or(1.0);
            let Some(mut own) = ranges().next() else { continue };
            if !system.layout.state.slots[slot].is_tiled {
                let skipped = self.tiles.saturating_sub(1) * self.tile_length;
                own = own.start - skipped..own.end - skipped;
            }
            self.floors[own.clone()].fill(self.tolerances.absolute * scale);
            let is_state = matches!(block.kind, BlockKind::Differential(_));
            let guess = ranges().next().map_or(0.0, |range| first[range.start]);
            self.origins[own.clone()].fill(if is_state || !guess.is_finite() {
                0.0
            } else {
                guess
            });
            self.masses[own].fill(f64::from(is_state));
        }
    }

    /// Runs `work` on each part of the `outputs`. Returns the root mean of each of its sums.
    #[inline(always)]
    pub fn pass<const N: usize>(
        &mut self,
        outputs: [&mut [f64]; N],
        work: impl Fn(&Part, [&mut [Lanes]; N], &mut [Lanes; SUMS]) + Sync,
    ) -> [f64; SUMS] {
        let Self { tiles, tile_length, length, ref masses, ref floors, ref origins, .. } = *self;
        let each = |items: Range<usize>,
                    (mut outputs, PerItem(sums, _)): ([PerItem; N], PerItem)| {
            vectorised(
                #[inline(always)]
                |fma| {
                    for (item, sums) in items.zip(sums.as_chunks_mut::<SUMS>().0) {
                        let (start, folded) = (
                            item * tile_length,
                            if item < tiles { 0..tile_length } else { tile_length..masses.len() },
                        );
                        let range = start..if item < tiles { start + tile_length } else { length };
                        let origins = origins[folded.clone()].as_chunks().0;
                        let (masses, floors) =
                            (masses[folded.clone()].as_chunks().0, floors[folded].as_chunks().0);
                        let own = outputs.each_mut().map(|PerItem(output, _)| {
                            let (own, rest) = std::mem::take(output).split_at_mut(range.len());
                            *output = rest;
                            &mut own.as_chunks_mut().0[..masses.len()]
                        });
                        let mut squares = [[0.0; LANES]; SUMS];
                        work(
                            &Part {
                                fma,
                                range,
                                masses,
                                floors: &floors[..masses.len()],
                                origins: &origins[..masses.len()],
                            },
                            own,
                            &mut squares,
                        );
                        for (sum, s) in sums.iter_mut().zip(squares) {
                            *sum =
                                ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
                        }
                    }
                },
            );
        };
        let outputs = outputs.map(|output| PerItem(&mut output[..length], tile_length));
        self.team.share(tiles + 1, (outputs, PerItem(&mut self.sums, SUMS)), &each);
        let mut totals = [0.0; SUMS];
        for sums in self.sums.as_chunks::<SUMS>().0 {
            totals = std::array::from_fn(|i| totals[i] + sums[i]);
        }
        totals.map(|total| (total / self.unknowns as f64).sqrt())
    }

    /// The reciprocal of the error that is allowed in each element of `y`.
    pub fn weigh(&mut self, y: &[f64], weights: &mut [f64]) {
        let relative = self.tolerances.relative;
        self.pass(
            [weights],
            #[inline(always)]
            |part, [weights], _| {
                for (i, y) in part.of(y).iter().enumerate() {
                    weights[i] = lanes(
                        #[inline(always)]
                        |l| {
                            1.0 / part.fma.of(
                                relative,
                                (y[l] - part.origins[i][l]).abs(),
                                part.floors[i][l],
                            )
                        },
                    );
                    end_of_vector();
                }
            },
        );
    }

    pub fn norm(&mut self, vector: &[f64], weights: &[f64]) -> f64 {
        self.pass(
            [],
            #[inline(always)]
            |part, [], [sum, ..]| {
                for (values, weights) in part.of(vector).iter().zip(part.of(weights)) {
                    add_squares(part.fma, sum, values, weights);
                    end_of_vector();
                }
            },
        )[0]
    }

    /// `target += factor * source`
    pub fn add(&mut self, target: &mut [f64], factor: f64, source: &[f64]) {
        self.pass(
            [target],
            #[inline(always)]
            |part, [target], _| {
                for (target, source) in target.iter_mut().zip(part.of(source)) {
                    let (old, source) = (*target, *source);
                    *target = lanes(
                        #[inline(always)]
                        |l| part.fma.of(factor, source[l], old[l]),
                    );
                    end_of_vector();
                }
            },
        );
    }

    /// `target += source`. Returns the norm of the sum.
    pub fn add_and_measure(&mut self, target: &mut [f64], source: &[f64], weights: &[f64]) -> f64 {
        self.pass(
            [target],
            #[inline(always)]
            |part, [target], [sum, ..]| {
                let mut squares = *sum;
                for ((target, source), weights) in
                    target.iter_mut().zip(part.of(source)).zip(part.of(weights))
                {
                    let new = lanes(
                        #[inline(always)]
                        |l| target[l] + source[l],
                    );
                    add_squares(part.fma, &mut squares, &new, weights);
                    *target = new;
                    end_of_vector();
                }
                *sum = squares;
            },
        )[0]
    }

    /// `target = keep * target + add * source`, with one pair for states and one for other unknowns.
    pub fn mix(&mut self, target: &mut [f64], source: &[f64], states: [f64; 2], others: [f64; 2]) {
        self.pass(
            [target],
            #[inline(always)]
            |part, [target], _| {
                for (i, source) in part.of(source).iter().enumerate() {
                    // A factor of 0 drops its term, even one that is no number.
                    let term =
                        |factor: f64, value: f64| if factor == 0.0 { 0.0 } else { factor * value };
                    let mixed = |[keep, add]: [f64; 2], l: usize| {
                        term(keep, target[i][l]) + term(add, source[l])
                    };
                    target[i] = lanes(
                        #[inline(always)]
                        |l| {
                            if part.masses[i][l] == 1.0 {
                                mixed(states, l)
                            } else {
                                mixed(others, l)
                            }
                        },
                    );
                    end_of_vector();
                }
            },
        );
    }
}

/// The element with the largest weighted size. One that is no number counts as the largest.
pub fn worst(vector: &[f64], weights: &[f64]) -> usize {
    let size = |&i: &usize| (vector[i] * weights[i]).abs();
    (0..vector.len()).rev().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
}
