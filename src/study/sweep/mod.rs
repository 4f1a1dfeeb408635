//! One compiled model, run with many values of its parameters and of the numbers in its steps.

mod design;
mod extremes;
mod fingerprint;
mod inputs;
mod plan;
mod table;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub use design::{Design, Variation};
pub use plan::{SweepPlan, Variable};
pub use table::read_table;

use super::mesh::{self, Rehearsal};
use super::{Template, vary};
use crate::battery::{
    Course, Ending, Halt, Numerics, Row, Schedule, Setting, Simulator, Sink, StepSummary, Target,
    compile_loaded, refuse_repeats,
};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Dimension, Model, Unit};
use extremes::extreme_runs;

/// The threads wait once this many outcomes do, as when the reader of a pipe is slow.
const MOST_WAITING: usize = 256;
/// This many runs are looked at for one that the model admits, before the sweep is refused.
const MOST_PROBES: usize = 1000;
/// A prime above the most runs, so that its multiples visit each run once, in a scattered order.
const SCATTER: u64 = 1_000_000_007;

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    Done,
    /// A step ended neither as it was written nor at a voltage limit, or no step ran.
    CutShort(String),
    Failed(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub status: Status,
    /// The time, the step and the values of the run's last row, unless it failed or had no rows.
    pub last: Option<(f64, usize, Vec<f64>)>,
    /// The cycle in which one of the schedule's stops ended the run, if one did.
    pub stop_cycle: Option<usize>,
    pub warnings: Diagnostics,
}

pub struct Sweep {
    pub variables: Vec<Variable>,
    pub runs: usize,
    /// The compiled model, of which each thread has a fork.
    pub simulator: Simulator,
    /// That of one of the runs.
    pub schedule: Schedule,
    /// A hash of all that the rows depend on, the contents of files included.
    pub fingerprint: u64,
    template: Template,
    numerics: Numerics,
}

impl Sweep {
    /// Checks the plan and compiles the model, once. It solves only to choose a mesh.
    pub fn new(plan: SweepPlan) -> Result<Self, Halt> {
        let SweepPlan { setup, template, design, outputs, numerics } = &plan;
        refuse_repeats(design.all().map(Variation::name))?;
        let names = design.all().map(Variation::name);
        let mut target = Target {
            outputs: outputs.clone(),
            numerics: numerics.on_one_thread(),
            ..Target::default()
        };
        let mut loaded =
            vary::load(setup, names.filter(|it| template.find(it.text()).is_none()), &target)?;
        let (runs, variables) = variables(design, template, &loaded.model)?;
        let probes =
            || (0..runs.min(MOST_PROBES) as u64).map(|i| (i * SCATTER % runs as u64) as usize);
        let fill = |run| template.fill(&gaps(&variables, run));
        let schedule = fill(0).or_else(|e| probes().find_map(|run| fill(run).ok()).ok_or(e))?;
        schedule.check(loaded.cycler.is_some())?;
        target.needs.add(&schedule);
        loaded = loaded.offering(target.quantities())?;
        vary::make_variable(&mut loaded, probes().map(|run| settings(&variables, run).collect()))?;
        let rehearse = |run: usize| {
            let mut own = Rehearsal::run(fill(run).ok()?);
            own.name = Some(format!("run {}", run + 1));
            own.settings = settings(&variables, run).collect();
            Some(own)
        };
        let extremes = numerics.goal.iter().flat_map(|_| extreme_runs(&variables, runs));
        // The model may admit none of the extremes, but it admits the values that it has now.
        let rehearsals = extremes.filter_map(rehearse).chain([Rehearsal::run(schedule.clone())]);
        mesh::settle(&mut loaded, &mut target, rehearsals.collect(), &|| false)?;
        let simulator = Simulator::new(compile_loaded(loaded, target)?);
        Course::new(simulator.program(), schedule.clone())?;
        let fingerprint = fingerprint::fingerprint(&plan, simulator.model(), &variables, &schedule);
        let SweepPlan { template, numerics, .. } = plan;
        Ok(Self { variables, runs, simulator, schedule, fingerprint, template, numerics })
    }

    /// The profiles whose names vary, of which `schedule` has only one run's.
    pub fn varying_profiles(&self) -> impl Iterator<Item = PathBuf> {
        let gaps: Vec<_> = self.variables.iter().map(|it| (it.name.as_str(), &it.levels)).collect();
        inputs::varying_profiles(&self.template, &gaps, self.runs).into_iter()
    }

    /// Solves `runs` on all threads, and hands over their outcomes in order, until it `is_interrupted`.
    pub fn run(
        &self,
        runs: Range<usize>,
        is_interrupted: &(dyn Fn() -> bool + Sync),
        mut take: impl FnMut(usize, Outcome) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let pool = self.numerics.pool(runs.len()).map_err(Halt::Failed)?;
        let (next, end, is_over) =
            (&AtomicUsize::new(runs.start), runs.end, &AtomicBool::new(false));
        let (sender, receiver) = std::sync::mpsc::sync_channel(MOST_WAITING);
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(move |_, _| {
                let mut simulator = self.simulator.fork();
                let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                let _ = claims.take_while(|&run| run < end).try_for_each(|run| {
                    sender.send((
                        run,
                        self.solve(&mut simulator, run, &|| {
                            is_over.load(Relaxed) || is_interrupted()
                        }),
                    ))
                });
            });
            let (mut early, mut due) = (BTreeMap::new(), runs.start);
            let taken = receiver.into_iter().take(runs.len()).try_for_each(|(run, outcome)| {
                early.insert(run, outcome.ok_or(Halt::Interrupted)?);
                while let Some(outcome) = early.remove(&due) {
                    take(due, outcome)?;
                    due += 1;
                }
                Ok(())
            });
            is_over.store(true, Relaxed);
            taken
        })
    }

    /// `None` if it was called off.
    fn solve(
        &self,
        simulator: &mut Simulator,
        run: usize,
        is_called_off: &(dyn Fn() -> bool + Sync),
    ) -> Option<Outcome> {
        let mut sink = LastRow { last: None, stop_cycle: None, remark: None, is_called_off };
        let solved = sink.go_on().and_then(|()| {
            settings(&self.variables, run).try_for_each(|setting| simulator.set(&setting))?;
            simulator.solve(&self.template.fill(&gaps(&self.variables, run))?, &mut sink)
        });
        let warnings = simulator.run.warnings();
        let failed = |reason| Outcome {
            status: Status::Failed(reason),
            last: None,
            stop_cycle: None,
            warnings: warnings.clone(),
        };
        let status = match (solved, sink.remark) {
            (Ok(()), Some(remark)) => Status::CutShort(remark),
            (Ok(()), None) if sink.last.is_some() => Status::Done,
            (Ok(()), None) => Status::CutShort("every step was skipped".into()),
            (Err(Halt::Stopped | Halt::Interrupted), _) => return None,
            (Err(Halt::Failed(error)), _) => return Some(failed(error.message().into())),
            (Err(Halt::Refused(errors)), _) => {
                let messages: Vec<_> = errors.iter().map(Diagnostic::message).collect();
                return Some(failed(messages.join("; ")));
            }
        };
        Some(Outcome { status, last: sink.last, stop_cycle: sink.stop_cycle, warnings })
    }
}

fn variables(
    design: &Design,
    template: &Template,
    model: &Model,
) -> Result<(usize, Vec<Variable>), Diagnostic> {
    let units = design.all().map(|variation| unit_of(variation, template, model));
    let units = units.collect::<Result<Vec<_>, _>>()?;
    let plain = |unit: &Option<Unit>| unit.clone().unwrap_or(Unit::si(Dimension::NONE));
    let (runs, levels) = design.lay_out(&units.iter().map(plain).collect::<Vec<_>>())?;
    let all = design.all().zip(units).zip(levels).map(|((variation, unit), levels)| Variable {
        name: variation.name().text().into(),
        unit,
        levels,
    });
    Ok((runs, all.collect()))
}

fn unit_of(
    variation: &Variation,
    template: &Template,
    model: &Model,
) -> Result<Option<Unit>, Diagnostic> {
    let name = variation.name().text();
    let Some(gap) = template.find(name) else {
        let id = variation.written()[0].find(model)?;
        return Ok(Some(model.parameter(id).unit.clone()));
    };
    if model.find_parameter(name).is_some() {
        return Err(Diagnostic::error(format!("`{name}` is a parameter and a number in a step"))
            .at(&gap, "give this another name"));
    }
    match variation.written().iter().find(|one| one.unit.is_some()) {
        Some(one) => Err(Diagnostic::error("a number for a step has no unit")
            .at(&one.place, "")
            .at(&gap, "the unit goes after this")),
        None => Ok(None),
    }
}

fn settings(variables: &[Variable], run: usize) -> impl Iterator<Item = Setting> {
    let parameters = variables.iter().filter(|variable| variable.unit.is_some());
    parameters
        .map(move |variable| Setting::new(Choice::Vary, &variable.name, variable.levels.at(run)))
}

fn gaps(variables: &[Variable], run: usize) -> Vec<(&str, f64)> {
    let numbers = variables.iter().filter(|variable| variable.unit.is_none());
    numbers.map(|variable| (variable.name.as_str(), variable.levels.at(run))).collect()
}

struct LastRow<'a> {
    last: Option<(f64, usize, Vec<f64>)>,
    stop_cycle: Option<usize>,
    remark: Option<String>,
    is_called_off: &'a (dyn Fn() -> bool + Sync),
}

impl LastRow<'_> {
    fn go_on(&self) -> Result<(), Halt> {
        if (self.is_called_off)() { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Sink for LastRow<'_> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let (time, step, values) = self.last.get_or_insert_default();
        (*time, *step) = (row.time, row.step);
        row.values.clone_into(values);
        self.go_on()
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        let StepSummary { number, ending, cycle, .. } = summary;
        self.stop_cycle = matches!(ending, Ending::Stop(_)).then_some(*cycle);
        let is_at_limit = matches!(ending, Ending::LowerLimit(_) | Ending::UpperLimit(_));
        if !ending.is_as_written() && !is_at_limit {
            self.remark.get_or_insert_with(|| format!("step {number}: {}", summary.reason()));
        }
        self.go_on()
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        self.go_on()
    }
}
