//! All that the simulations of one model share: its kernels, and the plans for its Newton matrices.

use std::sync::{Arc, OnceLock};

use super::linear::EliminationPlan;
use crate::diagnostic::Diagnostic;
use crate::discretise::{Discretised, Kernels, Request, System, check_memory};
use crate::jit::{Compiled, Width};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Factorisation {
    #[default]
    Nested,
    /// faer's sparse LU for the whole matrix, to measure what the structure is worth.
    General,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub request: Request,
    pub width: Width,
    pub factorisation: Factorisation,
}

pub struct Executable {
    pub discretised: Discretised,
    pub kernels: Kernels<Compiled>,
    pub plan: Option<Arc<EliminationPlan>>,
    pub steady_plan: Option<Arc<EliminationPlan>>,
    harmonic_plan: OnceLock<Option<EliminationPlan>>,
}

impl Executable {
    /// Plans the elimination of each system, and refuses one whose factors would not fit in memory.
    pub fn plan(
        discretised: Discretised,
        kernels: Kernels<Compiled>,
        factorisation: Factorisation,
    ) -> Result<Self, Diagnostic> {
        let plan = |system: &System| match factorisation {
            Factorisation::Nested => EliminationPlan::new(&system.layout.sparsity).map(Arc::new),
            Factorisation::General => None,
        };
        let (plan, steady_plan) =
            (plan(&discretised.dynamic), discretised.steady.as_ref().and_then(plan));
        let bands = plan.iter().chain(&steady_plan).flat_map(|plan| &plan.band);
        check_memory(discretised.bytes + bands.map(|band| band.bytes() as f64).sum::<f64>())?;
        Ok(Self { discretised, kernels, plan, steady_plan, harmonic_plan: OnceLock::new() })
    }

    /// For complex matrices. It is made when it is first needed.
    pub fn harmonic_plan(&self) -> Option<&EliminationPlan> {
        let make = || EliminationPlan::without_band(&self.discretised.dynamic.layout.sparsity);
        self.plan.as_ref().and_then(|_| self.harmonic_plan.get_or_init(make).as_ref())
    }
}
