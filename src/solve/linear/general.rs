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
        Self::of(layout, |elements, _| Sparse::new(layout.state.length, elements))
    }

    /// For `J - i rate M`, as a real matrix of twice the size: all real parts, and then all imaginary ones.
    pub fn complex(layout: &Layout) -> Self {
        let size = layout.state.length;
        Self::of(layout, |elements, states| {
            let mut all = elements.to_vec();
            all.extend(elements.iter().map(|(row, column)| (size + row, size + column)));
            all.extend(states.iter().flat_map(|&(i, _)| [(i, size + i), (size + i, i)]));
            Sparse::new(2 * size, &all)
        })
    }

    pub fn factorise_complex(&mut self, rate: f64, jacobian: &[f64]) -> bool {
        let [states, padding] = self.diagonal;
        let real = self.sources.iter().map(|&(source, _)| jacobian[source]);
        let real =
            real.chain(std::iter::repeat_n(0.0, states)).chain(std::iter::repeat_n(1.0, padding));
        let crossed = std::iter::repeat_n([rate, -rate], states).flatten();
        self.solver.factorise(real.clone().chain(real).chain(crossed))
    }

    /// `solver` takes all the elements, and those among them that are the states' own.
    fn of(
        layout: &Layout,
        solver: impl FnOnce(&[(usize, usize)], &[(usize, usize)]) -> Sparse,
    ) -> Self {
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
        Self {
            solver: solver(&elements, &elements[sources.len()..][..diagonal[0]]),
            sources,
            diagonal,
        }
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
