//! LU factorisation of a band matrix, [`LANES`] rows at a time.
//!
//! Each block of rows is multiplied by the inverse of its diagonal block. A solve then finds a whole
//! vector of unknowns from the one before, so even a tridiagonal matrix runs in vectors.

use std::ops::Range;

use super::pivot::is_sound;
use super::tuning::LEAST_PIVOT;
use crate::parallel::LANES;
use crate::parallel::{Isa, Lanes, Wide, vectorised};

/// A block of rows. It is stored by columns, each of which is one vector.
struct BlockRow {
    columns: Range<usize>,
    /// Where its first column is, in vectors.
    start: usize,
}

/// Where the elements of a band and of its fill are.
pub struct Band {
    blocks: Vec<BlockRow>,
}

impl Band {
    /// `size` is a multiple of [`LANES`].
    pub fn new(size: usize, elements: impl Iterator<Item = (usize, usize)>) -> Self {
        let diagonal = |k: usize| BlockRow { columns: k * LANES..(k + 1) * LANES, start: 0 };
        let mut blocks: Vec<_> = (0..size / LANES).map(diagonal).collect();
        for (row, column) in elements {
            let own = &mut blocks[row / LANES].columns;
            *own = own.start.min(column)..own.end.max(column + 1);
        }
        for k in 1..blocks.len() {
            let BlockRow { columns, start } = &blocks[k - 1];
            let (start, filled) = (start + columns.len(), columns.end);
            blocks[k].start = start;
            blocks[k].columns.end = blocks[k].columns.end.max(filled);
        }
        Self { blocks }
    }

    pub fn size(&self) -> usize {
        self.blocks.len() * LANES
    }

    /// How many numbers it stores.
    pub fn length(&self) -> usize {
        self.blocks.last().map_or(0, |last| (last.start + last.columns.len()) * LANES)
    }

    pub fn place(&self, row: usize, column: usize) -> usize {
        let rows = &self.blocks[row / LANES];
        (rows.start + column - rows.columns.start) * LANES + row % LANES
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&self, values: &mut [f64]) -> bool {
        vectorised!(|isa| {
            for (k, rows) in self.blocks.iter().enumerate() {
                let (done, own) = values.as_chunks_mut().0.split_at_mut(rows.start);
                let (own, first) = (&mut own[..rows.columns.len()], rows.columns.start);
                let diagonal = k * LANES - first;
                let originals: Lanes = std::array::from_fn(|i| own[diagonal + i][i]);
                for (j, above) in self.blocks[..k].iter().enumerate().skip(first / LANES) {
                    let (next, end) = ((j + 1) * LANES, above.start + above.columns.len());
                    let (lower, rest) = own.split_at_mut(next - first);
                    let lower = &lower[lower.len().saturating_sub(LANES)..];
                    let upper = &done[above.start + next - above.columns.start..end];
                    for (target, column) in rest.iter_mut().zip(upper) {
                        let weights = &column[LANES - lower.len()..];
                        *target = less_products(isa, isa.wide(*target), lower, weights).lanes;
                    }
                }
                let (lower, rest) = own.split_at_mut(diagonal);
                let (inverse, upper) = rest.split_first_chunk_mut().expect("a diagonal block");
                if !invert(isa, inverse, &originals) {
                    return false;
                }
                for side in [lower, upper] {
                    for column in side {
                        *column = product(isa, inverse, column).lanes;
                    }
                }
            }
            true
        })
    }

    pub fn solve(&self, values: &[f64], vector: &mut [f64]) {
        let values = values.as_chunks().0;
        vectorised!(|isa| {
            for (k, BlockRow { columns, start }) in self.blocks.iter().enumerate() {
                let (known, own) = vector[columns.start..].split_at_mut(k * LANES - columns.start);
                let own: &mut Lanes = own.first_chunk_mut().expect("a whole block");
                let (lower, rest) = values[*start..].split_at(known.len());
                let scaled = product(isa, rest.first_chunk().expect("a diagonal block"), own);
                *own = less_products(isa, scaled, lower, known).lanes;
            }
            for (k, BlockRow { columns, start }) in self.blocks.iter().enumerate().rev() {
                let (own, known) = vector[k * LANES..columns.end].split_at_mut(LANES);
                let own: &mut Lanes = own.first_chunk_mut().expect("a whole block");
                let upper = &values[start + columns.len() - known.len()..];
                *own = less_products(isa, isa.wide(*own), upper, known).lanes;
            }
        });
    }
}

/// By columns.
type Square = [Lanes; LANES];

const IDENTITY: Square = {
    let (mut square, mut i) = ([[0.0; LANES]; LANES], 0);
    while i < LANES {
        square[i][i] = 1.0;
        i += 1;
    }
    square
};

#[inline(always)]
fn product<I: Isa>(isa: I, square: &Square, vector: &Lanes) -> Wide<I> {
    let mut even = isa.wide(square[0]) * isa.splat(vector[0]);
    let mut odd = isa.wide(square[1]) * isa.splat(vector[1]);
    for i in 1..LANES / 2 {
        even = even.plus(isa.wide(square[2 * i]), isa.splat(vector[2 * i]));
        odd = odd.plus(isa.wide(square[2 * i + 1]), isa.splat(vector[2 * i + 1]));
    }
    even + odd
}

/// `total - Σ column * weight`
#[inline(always)]
fn less_products<I: Isa>(
    isa: I,
    mut total: Wide<I>,
    columns: &[Lanes],
    weights: &[f64],
) -> Wide<I> {
    let (squares, columns) = columns[..weights.len()].as_chunks();
    let (vectors, weights) = weights.as_chunks();
    for (square, vector) in squares.iter().zip(vectors) {
        total = total - product(isa, square, vector);
    }
    for (column, &weight) in columns.iter().zip(weights) {
        total = total.less(isa.wide(*column), isa.splat(weight));
    }
    total
}

/// Gauss-Jordan elimination in place. Each division waits for the one before, so it takes two
/// pivots at a time. Returns whether all were sound.
#[inline(always)]
fn invert<I: Isa>(isa: I, square: &mut Square, originals: &Lanes) -> bool {
    let mut is_regular = true;
    for pair in 0..LANES / 2 {
        let (p, q) = (2 * pair, 2 * pair + 1);
        let (a, b, c, d) = (square[p][p], square[q][p], square[p][q], square[q][q]);
        let determinant = a * d - b * c;
        is_regular &= (determinant.abs() > LEAST_PIVOT * (a * d).abs())
            & is_sound(determinant, originals[p] * originals[q]);
        let (unit_p, unit_q) = (isa.wide(IDENTITY[p]), isa.wide(IDENTITY[q]));
        let others = isa.splat(1.0) - unit_p - unit_q;
        let u = unit_p.less(isa.wide(square[p]), others);
        let v = unit_q.less(isa.wide(square[q]), others);
        let scale = isa.splat(1.0 / determinant);
        let first = (u * isa.splat(d)).less(v, isa.splat(c)) * scale;
        let second = (v * isa.splat(a)).less(u, isa.splat(b)) * scale;
        for later in 2..LANES {
            let column = &mut square[(p + later) % LANES];
            let kept = isa.wide(*column) * others;
            *column =
                kept.plus(first, isa.splat(column[p])).plus(second, isa.splat(column[q])).lanes;
        }
        (square[p], square[q]) = (first.lanes, second.lanes);
    }
    is_regular
}
