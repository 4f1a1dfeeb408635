//! Solves with the matrix of Newton's method: by its nested structure where that works, and
//! otherwise with faer's pivoting sparse LU.

mod assembly;
mod band;
mod bordered;
mod dense;
mod elimination;
mod general;
mod harmonic;
mod matrix;
mod moves;
mod nested;
mod operation;
mod order;
mod pivot;
mod plan;
mod player;
mod schedule;
mod solver;
mod sparse;
mod tape;
#[cfg(test)]
mod tests;
mod tuning;
mod value_numbering;

pub use elimination::Elimination;
pub use harmonic::Harmonic;
pub use matrix::Matrix;
pub use plan::EliminationPlan;
pub use solver::LinearSolver;
