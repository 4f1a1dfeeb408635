//! Chooses between the nested and the general method, for each factorisation.

use std::sync::Arc;

use super::general::General;
use super::matrix::Matrix;
use super::nested::Nested;
use super::plan::EliminationPlan;
use crate::discretise::Layout;
use crate::parallel::Team;

pub struct LinearSolver {
    nested: Option<Nested>,
    /// Made when it is first needed.
    general: Option<General>,
    pub uses_general: bool,
}

impl LinearSolver {
    /// With no plan, it always uses the general method.
    pub fn new(layout: &Layout, plan: Option<&Arc<EliminationPlan>>, team: Team) -> Self {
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
            (_, Some(general)) => general.solve(vector),
            _ => vector.fill(f64::NAN),
        }
        layout.idle.iter().for_each(|range| vector[range.clone()].fill(0.0));
    }
}
