//! Solves with the matrix of Newton's method: by its nested structure where that works, and
//! otherwise with faer's pivoting sparse LU.

mod assembly;
mod band;
mod bordered;
mod dense;
mod elimination;
mod moves;
mod nested;
mod order;
mod plan;
mod schedule;
mod sparse;
mod tape;
#[cfg(test)]
mod tests;
mod twins;

use std::sync::Arc;

pub use elimination::Elimination;
pub use plan::Plan;

use crate::discretise::Layout;
use crate::parallel::Team;
use nested::Nested;
use sparse::Sparse;

/// A pivot that has shrunk by more than this has lost nearly all its digits.
const LEAST_PIVOT: f64 = 1e-13;
/// One that has grown by more than this has swamped its own row, as happens after a tiny pivot.
const MOST_GROWTH: f64 = 1e9;

#[inline(always)]
fn is_sound(pivot: f64, original: f64) -> bool {
    let (pivot, original) = (pivot.abs(), original.abs());
    (pivot > LEAST_PIVOT * original) & ((pivot < MOST_GROWTH * original) | (original == 0.0))
}

/// With J the Jacobian, and M the diagonal matrix that is 1 for each state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Matrix {
    /// `J - rate * M`
    Step { rate: f64 },
    /// J in the algebraic rows and M in the others, to solve for the unknowns with the states held.
    Algebraic,
}

impl Matrix {
    /// What M is multiplied by.
    fn mass(self) -> f64 {
        if let Self::Step { rate } = self { -rate } else { 1.0 }
    }
}

/// The whole matrix for faer.
struct General {
    solver: Sparse,
    /// For each nonzero, its place among the Jacobian's values and whether its row is a state's.
    sources: Vec<(usize, bool)>,
    /// The states, and then the padding, each of which has an element on the diagonal after those.
    diagonal: [usize; 2],
}

impl General {
    fn new(layout: &Layout) -> Self {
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

    fn factorise(&mut self, matrix: Matrix, jacobian: &[f64]) -> bool {
        let value = |&(source, is_state): &(usize, bool)| {
            if is_state && matrix == Matrix::Algebraic { 0.0 } else { jacobian[source] }
        };
        let diagonal = std::iter::repeat_n(matrix.mass(), self.diagonal[0])
            .chain(std::iter::repeat_n(1.0, self.diagonal[1]));
        self.solver.factorise(self.sources.iter().map(value).chain(diagonal))
    }
}

pub struct LinearSolver {
    nested: Option<Nested>,
    /// Made when it is first needed.
    general: Option<General>,
    pub uses_general: bool,
}

impl LinearSolver {
    /// With no plan, it always uses the general method.
    pub fn new(layout: &Layout, plan: Option<&Arc<Plan>>, team: Team) -> Self {
        Self {
            nested: plan.map(|plan| Nested::new(Arc::clone(plan), &layout.sparsity, team)),
            general: None,
            uses_general: false,
        }
    }

    /// Returns whether the matrix could be factorised.
    pub fn factorise(&mut self, layout: &Layout, matrix: Matrix, jacobian: &[f64]) -> bool {
        self.uses_general = !self
            .nested
            .as_mut()
            .is_some_and(|nested| nested.factorise(&layout.sparsity, matrix, jacobian));
        !self.uses_general
            || (jacobian.iter().all(|value| value.is_finite())
                && self
                    .general
                    .get_or_insert_with(|| General::new(layout))
                    .factorise(matrix, jacobian))
    }

    /// In place. The parts of `vector` that hold no unknown must be 0, and are left so.
    pub fn solve(&mut self, layout: &Layout, vector: &mut [f64]) {
        match (&mut self.nested, &mut self.general) {
            (Some(nested), _) if !self.uses_general => nested.solve(&layout.sparsity, vector),
            (_, Some(general)) => general.solver.solve(vector),
            _ => vector.fill(f64::NAN),
        }
        layout.idle.iter().for_each(|range| vector[range.clone()].fill(0.0));
    }
}
