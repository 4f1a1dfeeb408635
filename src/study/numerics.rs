//! How to compile and solve: the mesh, the tolerances and the threads.

use crate::battery::{Accuracy, Loaded, Simulator, mesh_choices, pin};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::language::{Expr, Model};
use crate::solve::Options;
use crate::symbolic::Unary;

/// More threads than this gain nothing, and each has a stack and a simulator.
const MOST_THREADS_PER_CORE: usize = 2;
/// Evaluating a parameter's formula is recursive.
const STACK: usize = 32 << 20;

#[derive(Clone, Debug, Default)]
pub struct Numerics {
    pub options: Options,
    pub accuracy: Accuracy,
    /// The most to use. All cores, if none is given.
    pub threads: Option<usize>,
}

impl Numerics {
    /// Each of `meshes`, such as `x_n=35,r_p=spectral:6`, overrides those before it.
    pub fn with_meshes(
        mut self,
        meshes: impl IntoIterator<Item = Span>,
    ) -> Result<Self, Diagnostics> {
        for mesh in meshes {
            self.options.request.mesh.extend(mesh_choices(&mesh)?);
        }
        Ok(self)
    }

    pub fn compile(&self, loaded: Loaded, outputs: &[String]) -> Result<Simulator, Diagnostics> {
        self.compile_differentiated(loaded, outputs, [])
    }

    /// The solutions are to be differentiated `by` the parameters of these names.
    pub fn compile_differentiated(
        &self,
        mut loaded: Loaded,
        outputs: &[String],
        by: impl IntoIterator<Item = Span>,
    ) -> Result<Simulator, Diagnostics> {
        let names: Vec<_> = by.into_iter().collect();
        super::vary::refuse_repeats(names.iter())?;
        let mut options = self.options.clone();
        options.request.sensitivities =
            Diagnostics::gather(names.iter().map(|name| pin(&loaded.model, name)))?;
        if !names.is_empty() {
            loaded.warnings.extend(jump_in(&loaded.model));
        }
        Simulator::compile(loaded, outputs, options, self.accuracy, Some(self.thread_count()))
    }

    /// A sweep or a fit gives each solve one thread, and runs several at once.
    pub(super) fn on_one_thread(&self) -> Self {
        Self { threads: Some(1), ..self.clone() }
    }

    pub(super) fn pool(&self, jobs: usize) -> Result<rayon::ThreadPool, Diagnostic> {
        let threads = self.thread_count().min(jobs).max(1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build();
        pool.map_err(|error| {
            Diagnostic::error(format!("cannot start {threads} threads: {error}"))
                .help(("ask for fewer with ", Choice::Threads))
        })
    }

    fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        match self.threads {
            None => cores(),
            Some(0 | 1) => 1,
            Some(most) => most.min(MOST_THREADS_PER_CORE * cores()),
        }
    }
}

/// A warning for a model whose sensitivities leave something out.
fn jump_in(model: &Model) -> Option<Diagnostic> {
    let mut parts = model.unknowns.iter().flat_map(|it| model.parts(it.equation, |_| true));
    let jump = parts.find(|&id| matches!(model.expr(id), Expr::Unary(Unary::Step, _)))?;
    let warning = Diagnostic::warning("sensitivities take no account of when an equation jumps");
    Some(warning.at(&model.facts(jump).span, "").help("write the jump as a steep `tanh`"))
}
