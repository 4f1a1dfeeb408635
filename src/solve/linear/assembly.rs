//! Adds the Jacobian's values and the mass matrix up, in the places where the factors will be.

use std::ops::Range;

use super::matrix::Matrix;
use super::moves::Moves;

pub struct Assembly {
    algebraic_rows: Moves,
    differential_rows: Moves,
    masses: Vec<Range<usize>>,
}

impl Assembly {
    /// `rows` has the sources and targets in algebraic rows, and then those in differential ones.
    pub fn new(rows: [Vec<[usize; 2]>; 2], mut masses: Vec<usize>, width: usize) -> Self {
        let [algebraic_rows, differential_rows] = rows.map(|pairs| Moves::new(&pairs, width));
        masses.sort_unstable();
        let masses = masses.chunk_by(|a, b| a + width == *b);
        let masses = masses.map(|run| run[0]..run[0] + run.len() * width).collect();
        Self { algebraic_rows, differential_rows, masses }
    }

    pub fn assemble(&self, matrix: Matrix, jacobian: &[f64], factors: &mut [f64]) {
        factors.fill(0.0);
        self.masses.iter().for_each(|run| factors[run.clone()].fill(matrix.mass()));
        self.algebraic_rows.add(jacobian, factors);
        if matrix != Matrix::Algebraic {
            self.differential_rows.add(jacobian, factors);
        }
    }
}
