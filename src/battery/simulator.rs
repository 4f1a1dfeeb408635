//! A compiled model with its parameters, ready to be run any number of times.

use std::sync::Arc;

use super::columns::{self, Column};
use super::cycler::Cycler;
use super::run::{Halt, Runner, Schedule, Sink};
use super::setting::Setting;
use super::setup::{Loaded, without_effect};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::discretise::{Discretised, Timings};
use crate::language::{Definition, Model, ParamId, with_room};
use crate::parallel::{Team, with_team_awake};
use crate::solve::{Options, Program, Simulation, Stopwatch, Tolerances, Work};

/// The axes that `--mesh` may name whether or not the model has them.
const STANDARD_AXES: [&str; 7] = ["x_n", "x_s", "x_p", "r_n", "r_p", "y", "z"];
/// With fewer unknowns than this for each thread, waking the threads costs more than they save.
const LEAST_SHARE: usize = 8_000;
/// A run with no protocol takes at least this many steps, so that it sees what the model's own time
/// brings. The count is not round, or steps could all land on the zeros of a periodic source.
const LEAST_STEPS: f64 = 32.0 * std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    pub rtol: f64,
    pub atol: f64,
    /// The longest time step, in s.
    pub max_step: Option<f64>,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self { rtol: 1e-6, atol: 1e-6, max_step: None }
    }
}

impl Accuracy {
    fn tolerances(self) -> Result<Tolerances, Diagnostic> {
        let refuse = |choice: Choice, value, range| {
            Diagnostic::error((choice, format!(" cannot be {value}")))
                .note(format!("it must be {range}"))
        };
        if !(self.rtol == 0.0 || (1e-14..1.0).contains(&self.rtol)) {
            return Err(refuse(Choice::Rtol, self.rtol, "0, or at least 1e-14 and below 1"));
        }
        if !(self.atol >= 1e-100 && self.atol < 1.0) || self.rtol + self.atol < 1e-14 {
            return Err(refuse(
                Choice::Atol,
                self.atol,
                "above 0 and below 1, and at least 1e-14 if the relative tolerance is 0",
            ));
        }
        if let Some(step) = self.max_step.filter(|step| !(*step > 0.0 && step.is_finite())) {
            return Err(refuse(Choice::MaxStep, step, "a time above 0"));
        }
        Ok(Tolerances { relative: self.rtol, absolute: self.atol })
    }
}

pub struct Simulator {
    pub model: Model,
    pub warnings: Diagnostics,
    pub columns: Vec<Column>,
    pub(super) cycler: Option<Cycler>,
    pub(super) simulation: Simulation,
    /// The place among the outputs of each value of a row.
    pub(super) sources: Arc<[usize]>,
    program: Arc<Program>,
    options: Options,
    tolerances: Tolerances,
    max_step: Option<f64>,
    pool: Option<Arc<rayon::ThreadPool>>,
}

impl Simulator {
    /// `options.request` needs only its mesh. With no number of threads it uses as many as pay.
    pub fn compile(
        loaded: Loaded,
        outputs: &[String],
        mut options: Options,
        accuracy: Accuracy,
        threads: Option<usize>,
    ) -> Result<Self, Diagnostics> {
        let (tolerances, chosen) = (accuracy.tolerances()?, columns::choose(&loaded, outputs)?);
        let Loaded { model, cycler, mut warnings, settings, timings } = loaded;
        let has_axis = |name: &str| {
            model.lines.iter().flat_map(|line| &line.regions).any(|region| region.name == name)
        };
        options.request.mesh.retain(|choice| {
            has_axis(&choice.region) || !STANDARD_AXES.contains(&choice.region.as_str())
        });
        options.request.outputs = chosen.iter().map(|chosen| chosen.quantity.clone()).collect();
        options.request.watched = cycler.iter().flat_map(|cycler| cycler.gauges.clone()).collect();
        let program = Arc::new(with_room(|| Program::compile(&model, &options, timings))?);

        let discretised = &program.discretised;
        let most = (discretised.dynamic.size() / LEAST_SHARE)
            .min(discretised.dynamic.layout.state.tiling.tiles());
        let threads = threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
            .min(most)
            .max(1);
        let pool = (threads > 1)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok())
            .flatten()
            .map(Arc::new);
        let team = Team(pool.as_ref().map_or(1, |pool| pool.current_num_threads()));
        let mut this = Self {
            simulation: Simulation::new(&program, &model, tolerances, team),
            columns: columns::lay_out(&chosen, discretised),
            sources: (0..chosen.len()).flat_map(|slot| discretised.outputs.indices(slot)).collect(),
            warnings: Diagnostics::default(),
            model,
            cycler,
            program,
            options,
            tolerances,
            max_step: accuracy.max_step,
            pool,
        };
        this.check()?;
        let is_idle = |setting: &&Setting| {
            this.model.find_parameter(setting.name.text()).is_some_and(|id| !this.reads(id))
        };
        warnings.extend(settings.iter().filter(is_idle).map(without_effect));
        this.warnings = warnings;
        Ok(this)
    }

    /// Another simulator with the same code and parameters, for use on one other thread.
    pub fn fork(&self) -> Self {
        Self {
            model: self.model.clone(),
            warnings: Diagnostics::default(),
            columns: self.columns.clone(),
            cycler: self.cycler.clone(),
            simulation: Simulation::new(&self.program, &self.model, self.tolerances, Team(1)),
            sources: Arc::clone(&self.sources),
            program: Arc::clone(&self.program),
            options: self.options.clone(),
            tolerances: self.tolerances,
            max_step: self.max_step,
            pool: None,
        }
    }

    /// Whether a parameter's value can make a difference to a run.
    pub fn reads(&self, id: ParamId) -> bool {
        let limits = self
            .cycler
            .iter()
            .flat_map(|cycler| cycler.limits.into_iter().chain([cycler.capacity]));
        let mut direct = self.discretised().memory.parameters.iter().copied().chain(limits);
        direct.any(|own| match self.model.parameter(own).definition {
            Definition::Formula(formula) => {
                own == id || self.model.parameters_in(formula).contains(&id)
            }
            _ => own == id,
        })
    }

    /// A new value compiles nothing, unless it is the first for a parameter that was a formula or
    /// a function, or had no value. Whether the parameters suit each other is checked by the next run.
    pub fn set(&mut self, setting: &Setting) -> Result<(), Diagnostics> {
        let id = setting.find(&self.model)?;
        let before = self.model.parameter(id).clone();
        if let Definition::Value(_) = setting.apply(&mut self.model, id)? {
            return Ok(());
        }
        let program =
            with_room(|| Program::compile(&self.model, &self.options, Timings::default()));
        self.program =
            Arc::new(program.inspect_err(|_| self.model.parameters[id.index()] = before)?);
        let team = Team(self.pool.as_ref().map_or(1, |pool| pool.current_num_threads()));
        self.simulation = Simulation::new(&self.program, &self.model, self.tolerances, team);
        self.sources = (0..self.columns.len())
            .flat_map(|slot| self.program.discretised.outputs.indices(slot))
            .collect();
        Ok(())
    }

    /// What the last run found to warn of.
    pub fn run_warnings(&self) -> Diagnostics {
        self.simulation.warnings(&self.model)
    }

    /// Refuses parameters that the model rules out.
    pub fn check(&self) -> Result<(), Diagnostics> {
        self.model.require_values(
            self.cycler
                .iter()
                .flat_map(|cycler| cycler.limits.into_iter().chain([cycler.capacity])),
        )?;
        self.discretised().memory.check(&self.model)
    }

    /// Solves from the initial state, and hands each row and each step's summary to `sink`.
    pub fn run(&mut self, schedule: &Schedule, sink: &mut (dyn Sink + Send)) -> Result<(), Halt> {
        self.check().map_err(Halt::Refused)?;
        schedule.check(self.is_battery()).map_err(|error| Halt::Refused(error.into()))?;
        match self.pool.clone() {
            Some(pool) => with_team_awake(&pool, || self.run_here(schedule, sink)),
            None => self.run_here(schedule, sink),
        }
    }

    fn run_here(&mut self, schedule: &Schedule, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.simulation.set_longest_step(self.max_step.unwrap_or(match schedule {
            Schedule::Until { end, .. } => end / LEAST_STEPS,
            Schedule::Protocol { .. } => f64::INFINITY,
        }));
        let reset = self.simulation.reset(&self.model);
        for (column, quantity) in self.columns.iter_mut().zip(&self.options.request.outputs) {
            column.coordinates = columns::coordinates(
                quantity,
                &self.model,
                &self.program.discretised,
                self.simulation.memory(),
            );
        }
        sink.begin(&self.columns)?;
        reset.map_err(|fault| Halt::Failed(self.simulation.explain(&self.model, &fault)))?;
        Runner::new(self, schedule, sink).run()
    }

    pub fn is_battery(&self) -> bool {
        self.cycler.is_some()
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn discretised(&self) -> &Discretised {
        &self.program.discretised
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// Of the last run.
    pub fn work(&self) -> Work {
        self.simulation.work()
    }

    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        self.simulation.stopwatch()
    }
}
