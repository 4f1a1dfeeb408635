//! The matrices that Newton's method solves with.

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
    pub(super) fn mass(self) -> f64 {
        if let Self::Step { rate } = self { -rate } else { 1.0 }
    }
}
