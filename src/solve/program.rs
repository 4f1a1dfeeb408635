//! The compiler's driver: from a checked model to all that its simulations share.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::linear::EliminationPlan;
use crate::diagnostic::Diagnostics;
use crate::discretise::{Discretised, Kernels, Request, System, Timings, check_memory, discretise};
use crate::jit::{self, Compiled, Width};
use crate::language::Model;

static COMPILATIONS: AtomicUsize = AtomicUsize::new(0);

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

pub struct Program {
    pub discretised: Discretised,
    pub kernels: Kernels<Compiled>,
    pub plan: Option<Arc<EliminationPlan>>,
    pub steady_plan: Option<Arc<EliminationPlan>>,
    pub timings: Timings,
}

impl Program {
    /// How many this process has compiled, or tried to.
    pub fn count() -> usize {
        COMPILATIONS.load(Relaxed)
    }

    pub fn compile(
        model: &Model,
        options: &Options,
        mut timings: Timings,
    ) -> Result<Self, Diagnostics> {
        COMPILATIONS.fetch_add(1, Relaxed);
        let discretised =
            discretise(model, &options.request, &mut timings).map_err(|mut errors| {
                errors.extend(
                    model.check_values(model.parameters_in_equations()).err().unwrap_or_default(),
                );
                errors
            })?;
        discretised.memory.check(model)?;
        let kernels = timings.stage("generate code", || {
            jit::compile(&discretised.kernels, &model.tables, options.width)
        })?;
        let plan = |system: &System| match options.factorisation {
            Factorisation::Nested => EliminationPlan::new(&system.layout.sparsity).map(Arc::new),
            Factorisation::General => None,
        };
        let (plan, steady_plan) = timings.stage("plan elimination", || {
            (plan(&discretised.dynamic), discretised.steady.as_ref().and_then(plan))
        });
        let bands = plan.iter().chain(&steady_plan).flat_map(|plan| &plan.band);
        check_memory(discretised.bytes + bands.map(|band| band.bytes() as f64).sum::<f64>())?;
        Ok(Self { discretised, kernels, plan, steady_plan, timings })
    }
}
