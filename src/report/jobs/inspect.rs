//! A look at one stage of a compilation, or at the Jacobian during a run.

use super::job::Job;
use crate::battery::{Halt, Loaded, Setup, Simulator, Target, compile_loaded};
use crate::diagnostic::{Choice, Diagnostic};
use crate::jit::Listing;
use crate::language::{Style, write_equations};
use crate::report::files::first_failure;
use crate::report::inspect::{Form, Inspector, find_equations};
use crate::study::Template;

/// A stage of a model's compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The flattened continuous equations, with their conditions and events.
    Model,
    /// The same as a LaTeX document.
    Latex,
    /// The discretised equations before and after simplification, and the rules used.
    Simplified,
    /// Each entry of the Jacobian as a formula.
    Jacobian,
    /// A picture of the Jacobian's pattern, and the plan for its elimination.
    Sparsity,
    /// The kernels as loops over arrays.
    Loops,
    /// The kernels in Cranelift's intermediate language.
    Clif,
    /// The kernels as machine code.
    Asm,
}

pub struct Subject<'a> {
    pub setup: &'a Setup,
    pub target: Target,
    /// With no names, all are shown.
    pub equations: &'a [String],
    pub kernels: &'a [String],
}

impl Subject<'_> {
    /// The model, and the full names of the equations.
    fn load(&self, job: Job) -> Result<(Loaded, Vec<String>), Halt> {
        let loaded = self.setup.load_for(self.target.quantities())?;
        job.files().spare_model(&loaded)?;
        let equations = find_equations(&loaded.model, self.equations)?;
        Ok((loaded, equations))
    }

    pub fn show(&self, stage: Stage, job: Job) -> Result<String, Halt> {
        let (loaded, equations) = self.load(job)?;
        // These compile nothing, so they can show a model that does not compile.
        if let Stage::Model | Stage::Latex = stage {
            job.tell(loaded.warnings.iter());
            let style = if stage == Stage::Latex { Style::Latex } else { Style::Text };
            return Ok(write_equations(&loaded.model, &equations, style));
        }
        let program = compile_loaded(loaded, self.target.clone())?;
        job.tell(program.warnings.iter());
        let inspector = Inspector::new(&program.model, &program.code, &equations);
        job.files().plot().iter().try_for_each(|file| inspector.sparsity_plot().save(file))?;
        let (kernels, width) =
            (|form| inspector.kernels(self.kernels, form), self.target.numerics.options.width);
        Ok(match stage {
            Stage::Model | Stage::Latex | Stage::Simplified => inspector.simplified(),
            Stage::Jacobian => inspector.jacobian(),
            Stage::Sparsity => inspector.sparsity(),
            Stage::Loops => kernels(Form::Loops)?,
            Stage::Clif => kernels(Form::Generated(Listing::Clif, width))?,
            Stage::Asm => kernels(Form::Generated(Listing::Assembly, width))?,
        })
    }

    /// Compares the compiled Jacobian with a numerical one, `at` a time of the run or else at its end.
    pub fn audit(&self, template: &Template, at: Option<f64>, job: Job) -> Result<(), Halt> {
        let (loaded, equations) = self.load(job)?;
        let mut simulator = Simulator::new(compile_loaded(loaded, self.target.clone())?);
        job.tell(simulator.program().warnings.iter());
        if let Some(time) = at.filter(|time| !(*time >= 0.0 && time.is_finite())) {
            return Err(Diagnostic::error((
                Choice::At,
                format!(" must be a time of 0 or more, not {time}"),
            ))
            .into());
        }
        let schedule = match at.filter(|_| template.is_usual && !simulator.program().is_battery()) {
            // The run stops there, so any later end will do.
            Some(time) => template.with_end(time.max(1.0)).schedule(),
            None => template.schedule(),
        }?;
        let ((time, audits), program) = (simulator.audit(&schedule, at)?, simulator.program());
        let (report, mismatch) =
            Inspector::new(&program.model, &program.code, &equations).audit(time, &audits);
        first_failure([job.tables(&report), mismatch.map(Halt::Failed).map_or(Ok(()), Err)])
    }
}
