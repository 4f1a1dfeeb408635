//! The compiler's driver: from a user's choices to a [`Program`]. Every stage is named and timed here.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::accounts::{self, Accounts};
use super::columns;
use super::meter::{self, Meter};
use super::program::{Program, Table};
use super::request::request;
use super::setup::{Loaded, Setup};
use super::target::Target;
use super::timings::Timings;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::discretise::{Arrays, Mesh};
use crate::jit;
use crate::language::{Library, Model, Parameters, check, with_room};
use crate::solve::{Executable, Options};

static COMPILATIONS: AtomicUsize = AtomicUsize::new(0);

pub fn compile(setup: &Setup, target: Target) -> Result<Program, Diagnostics> {
    compile_loaded(setup.load_for(target.quantities())?, target)
}

/// How many models this process has compiled, or tried to.
pub fn compilations() -> usize {
    COMPILATIONS.load(Relaxed)
}

impl Setup {
    /// The front end: from text to a checked model, with the user's values in it.
    pub fn load(&self) -> Result<Loaded, Diagnostics> {
        with_room(|| {
            let (mut library, mut time) = (Library::with(&self.texts), Timings::default());
            let members = self.differences.read(&mut library)?;
            let (recipe, bpx) = time.stage("parse", || self.recipe(&mut library, &members))?;
            let model = time.stage("check", || check(&mut library, &recipe))?;
            self.bind(&mut library, &recipe, (&bpx, &members), model, time)
        })
    }
}

/// The back end: from a checked model to machine code.
pub fn generate(
    model: &Arc<Model>,
    options: &Options,
    time: &mut Timings,
) -> Result<Executable, Diagnostics> {
    COMPILATIONS.fetch_add(1, Relaxed);
    let mesh = Mesh::new(model, &options.request.mesh)?;
    let mut arrays = time.stage("discretise", || Arrays::lower(model, &mesh, &options.request))?;
    time.stage("simplify", || arrays.simplify_equations());
    time.stage("differentiate", || arrays.differentiate())?;
    time.stage("simplify", || arrays.simplify_jacobian());
    time.stage("differentiate", || arrays.differentiate_by_parameters());
    let loops = time.stage("schedule", || arrays.schedule())?;
    loops.memory.check(&Parameters::of(model))?;
    let code =
        time.stage("generate code", || jit::compile(&loops.kernels, &model.tables, options.width))?;
    Ok(time.stage("plan elimination", || Executable::plan(loops, code, options.factorisation))?)
}

/// All that follows the front end, for a caller that has looked at the model or changed its values.
pub fn compile_loaded(loaded: Loaded, mut target: Target) -> Result<Program, Diagnostics> {
    if target.numerics.goal.is_some() {
        let error = Diagnostic::error((
            Choice::Mesh.with("auto"),
            " is for a run, a sweep, a fit or a spectrum",
        ));
        return Err(error.help("give the mesh that one of those has chosen").into());
    }
    target.needs.add_start(&loaded.setup.start);
    let (tolerances, chosen) =
        (target.numerics.accuracy.tolerances()?, columns::choose(&loaded, &target)?);
    let (mut model, mut warnings, mut timings) =
        (loaded.model.clone(), loaded.warnings.clone(), loaded.timings.clone());
    let unasked = accounts::choose(&loaded);
    let extremes = meter::of_a_pack(&loaded);
    let all = || chosen.iter().chain(&unasked).chain(&extremes);
    let outputs = all().map(|it| it.computed(&mut model)).collect();
    let (request, probes) =
        request(&mut model, loaded.cycler.as_ref(), &target, outputs, &mut warnings)?;
    let (model, options) =
        (Arc::new(model), Options { request, ..target.numerics.options.clone() });
    let code = with_room(|| generate(&model, &options, &mut timings)).map_err(|mut errors| {
        errors
            .extend(model.check_values(model.parameters_in_equations()).err().unwrap_or_default());
        errors
    })?;
    let (table, code) = (Table::new(&chosen, &code.discretised), Arc::new(code));
    let accounts = Accounts::new(
        &unasked,
        &table.columns,
        &target.outputs,
        &code.discretised,
        model.member_count(),
    );
    let meters = Meter::all(all(), &table.columns, &code.discretised);
    Program {
        loaded,
        target,
        model,
        code,
        warnings,
        timings,
        probes,
        tolerances,
        table,
        accounts,
        meters,
    }
    .checked()
}
