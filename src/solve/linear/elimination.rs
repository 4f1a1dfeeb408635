//! LU factorisation in a fixed order, of all but some unknowns. What it leaves of those is their
//! Schur complement, for the next solver up.

use std::ops::Range;

use super::Matrix;
use super::order::{Element, Order};
use super::schedule::Schedule;
use super::tape::Tape;
use crate::discretise::{Group, LANES, Nonzero, Pattern};
use crate::jit::vectorised;

/// Neighbouring values that go to neighbouring places among the factors.
struct Copy {
    source: usize,
    target: usize,
    length: usize,
}

struct Copies {
    runs: Vec<Copy>,
    /// Sources and targets that are not worth a loop of their own.
    singles: Vec<[u32; 2]>,
}

impl Copies {
    fn new(all: Vec<Copy>) -> Self {
        let (runs, short): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|copy| copy.length >= LANES);
        let singles = short.iter().flat_map(|copy| {
            (0..copy.length).map(|i| [(copy.source + i) as u32, (copy.target + i) as u32])
        });
        Self { runs, singles: singles.collect() }
    }
}

pub struct Elimination {
    /// The values in the rows of algebraic unknowns, and in those of differential ones.
    copies: [Copies; 2],
    /// The diagonal of the mass matrix.
    masses: Vec<Range<usize>>,
    factorisation: Tape,
    forward: Tape,
    backward: Tape,
    /// The unknowns that are left, and their complement. Its sources are places among the factors.
    pub kept: Vec<u32>,
    pub complement: Vec<Nonzero>,
    /// The place among the factors of each of the further elements that it was given.
    pub places: Vec<usize>,
    pub factors: usize,
    pub levels: Vec<LevelSummary>,
}

/// For `cellc inspect`.
pub struct LevelSummary {
    pub blocks: Vec<usize>,
    pub pivots: usize,
    pub rounds: usize,
}

/// What is to become of a group of unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Eliminated,
    Kept,
    /// Kept, and with its mass left to the solver that it belongs to.
    Borrowed,
}

impl Elimination {
    /// `further` elements get their values from the caller. Each index stands for `lanes` values.
    pub fn new(
        pattern: &Pattern,
        further: &[(u32, u32)],
        lanes: usize,
        fate: impl Fn(usize, &Group) -> Fate,
    ) -> Self {
        let mut order = Order::new(pattern.size());
        let given: Vec<_> = pattern
            .nonzeros
            .iter()
            .map(|nonzero| order.element(nonzero.row, nonzero.column))
            .collect();
        let further: Vec<_> =
            further.iter().map(|&(row, column)| order.element(row, column)).collect();
        let groups = || pattern.groups.iter().enumerate().map(|(i, group)| (group, fate(i, group)));
        let massive =
            groups().filter(|(group, fate)| group.is_differential && *fate != Fate::Borrowed);
        let masses: Vec<_> = massive
            .flat_map(|(group, _)| group.range.clone())
            .map(|i| order.element(i as u32, i as u32))
            .collect();

        let mut levels = Vec::new();
        for axes in (0..=pattern.groups.iter().map(|group| group.axes).max().unwrap_or(0)).rev() {
            let level: Vec<_> = groups()
                .filter(|(group, fate)| *fate == Fate::Eliminated && group.axes == axes)
                .collect();
            if !level.is_empty() {
                order.eliminate_level(
                    level.iter().flat_map(|(group, _)| group.range.clone()).map(|i| i as u32),
                );
                let rounds = &order.levels[levels.len()];
                let blocks = level.iter().map(|(group, _)| group.block).collect();
                levels.push(LevelSummary {
                    blocks,
                    pivots: rounds.iter().map(Vec::len).sum(),
                    rounds: rounds.len(),
                });
            }
        }

        let Schedule { factorisation, forward, backward, complement, places } =
            Schedule::new(&order, lanes as u32);
        let place = |element: Element| places[element as usize] as usize * lanes;
        let mut copies = [Vec::new(), Vec::new()];
        for (nonzero, &element) in pattern.nonzeros.iter().zip(&given) {
            let group =
                pattern.groups.partition_point(|group| group.range.end <= nonzero.row as usize);
            let (copies, source, target) = (
                &mut copies[usize::from(pattern.groups[group].is_differential)],
                nonzero.source as usize * lanes,
                place(element),
            );
            match copies.last_mut().filter(|last: &&mut Copy| {
                (last.source + last.length, last.target + last.length) == (source, target)
            }) {
                Some(last) => last.length += lanes,
                None => copies.push(Copy { source, target, length: lanes }),
            }
        }
        let mut masses: Vec<_> = masses.into_iter().map(place).collect();
        masses.sort_unstable();
        Self {
            copies: copies.map(Copies::new),
            masses: masses
                .chunk_by(|a, b| a + lanes == *b)
                .map(|run| run[0]..run[0] + run.len() * lanes)
                .collect(),
            factorisation,
            forward,
            backward,
            kept: (0..pattern.size() as u32)
                .filter(|&unknown| !order.is_eliminated[unknown as usize])
                .collect(),
            complement,
            places: further.into_iter().map(place).collect(),
            factors: places.len() * lanes,
            levels,
        }
    }

    pub fn assemble(&self, matrix: Matrix, jacobian: &[f64], factors: &mut [f64]) {
        let (rows, mass) = match matrix {
            Matrix::Step { rate } => (&self.copies[..], -rate),
            Matrix::Algebraic => (&self.copies[..1], 1.0),
        };
        factors.fill(0.0);
        vectorised(
            #[inline(always)]
            |_| {
                for copies in rows {
                    for &[source, target] in &copies.singles {
                        factors[target as usize] += jacobian[source as usize];
                    }
                    for &Copy { source, target, length } in &copies.runs {
                        for (factor, value) in factors[target..target + length]
                            .iter_mut()
                            .zip(&jacobian[source..source + length])
                        {
                            *factor += value;
                        }
                    }
                }
                for run in &self.masses {
                    for factor in &mut factors[run.clone()] {
                        *factor += mass;
                    }
                }
            },
        );
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&self, factors: &mut [f64]) -> bool {
        self.factorisation.factorise(factors)
    }

    /// Leaves the right side of the complement in the places of the kept unknowns.
    pub fn forward(&self, factors: &[f64], vector: &mut [f64]) {
        self.forward.solve(factors, vector);
    }

    /// Needs the solution for the kept unknowns in their places.
    pub fn backward(&self, factors: &[f64], vector: &mut [f64]) {
        self.backward.solve(factors, vector);
    }

    /// The products in one factorisation, and how many of them are done in vectors.
    pub fn products(&self) -> (usize, usize) {
        self.factorisation.products()
    }
}
