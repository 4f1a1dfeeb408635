//! The whole matrix, for faer's pivoting sparse LU.

use super::matrix::Matrix;
use super::sparse::Sparse;
use crate::discretise::Layout;

pub struct General {
    solver: Sparse,
    /// For each nonzero, its place among the Jacobian's values and whether its row is a state's.
    sources: Vec<(usize, bool)>,
    /// The states, and then the padding, each of which has an element on the diagonal after those.
    diagonal: [usize; 2],
}

impl General {
    pub fn new(layout: &Layout) -> Self {
        let sparsity = &layout.sparsity;
        let mut kinds = vec![None; layout.state.length];
        for group in sparsity.tile.groups.iter().chain(&sparsity.top.groups) {
            layout
                .state
                .whole_ranges(group.block)
                .for_each(|range| kinds[range].fill(Some(group.is_differential)));
        }
        let (mut elements, mut sources) = (Vec::new(), Vec::new());
        sparsity.for_each(|row, column, source| {
            elements.push((row, column));
            sources.push((source, kinds[row] == Some(true)));
        });
        let diagonal = [Some(true), None].map(|kind| {
            let before = elements.len();
            elements.extend((0..kinds.len()).filter(|&i| kinds[i] == kind).map(|i| (i, i)));
            elements.len() - before
        });
        Self { solver: Sparse::new(kinds.len(), &elements), sources, diagonal }
    }

    pub fn factorise(&mut self, matrix: Matrix, jacobian: &[f64]) -> bool {
        let value = |&(source, is_state): &(usize, bool)| {
            if is_state && matrix == Matrix::Algebraic { 0.0 } else { jacobian[source] }
        };
        let diagonal = std::iter::repeat_n(matrix.mass(), self.diagonal[0])
            .chain(std::iter::repeat_n(1.0, self.diagonal[1]));
        self.solver.factorise(self.sources.iter().map(value).chain(diagonal))
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        self.solver.solve(vector);
    }
}
