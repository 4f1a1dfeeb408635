//! One compiled model, run with many values of its parameters and of the numbers in its steps.

mod design;
mod file;
mod shards;
mod template;

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub use design::{Design, Levels, Variation, read_table};
pub use file::{Earlier, RowFile, Table, unwritable};
pub use shards::Shards;
pub use template::{Steps, Template};

use super::vary::{self, Numerics};
use crate::battery::{Ending, Halt, Row, Schedule, Setting, Setup, Simulator, Sink, StepSummary};
use crate::language::{Diagnostic, Diagnostics, Dimension, Model, Unit};

/// This many runs are looked at for one that the model admits, before the sweep is refused.
const MOST_PROBES: usize = 1000;
/// A prime above the most runs, so that its multiples visit each run once, in a scattered order.
const SCATTER: u64 = 1_000_000_007;

/// All that defines a sweep.
#[derive(Clone, Debug)]
pub struct Plan {
    pub setup: Setup,
    pub template: Template,
    pub design: Design,
    pub outputs: Vec<String>,
    pub numerics: Numerics,
}

/// A name that varies.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// Of its values. A number in a step has none.
    pub unit: Option<Unit>,
    pub levels: Levels,
}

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
}

pub struct Sweep {
    pub variables: Vec<Variable>,
    pub runs: usize,
    simulator: Simulator,
    template: Template,
    numerics: Numerics,
    /// A hash of all that the rows depend on, the contents of files included.
    fingerprint: u64,
}

impl Sweep {
    /// Checks the plan and compiles the model, once. It solves nothing.
    pub fn new(plan: Plan) -> Result<Self, Diagnostics> {
        let Plan { setup, mut template, design, outputs, numerics } = plan;
        vary::refuse_repeats(design.all().map(Variation::name))?;
        let names = design.all().map(Variation::name);
        let mut loaded = vary::load(&setup, names.filter(|it| template.find(it.text()).is_none()))?;
        let (runs, variables) = variables(&design, &template, &loaded.model)?;
        let mut schedule = None;
        let probes = (0..runs.min(MOST_PROBES) as u64).map(|i| {
            let run = (i * SCATTER % runs as u64) as usize;
            schedule = Some(template.fill(&gaps(&variables, run))?);
            Ok(settings(&variables, run).collect())
        });
        vary::make_variable(&mut loaded, probes)?;
        let simulator = numerics.compile(loaded, &outputs)?;
        schedule.iter().try_for_each(|schedule| schedule.check(simulator.is_battery()))?;

        let version = env!("CARGO_PKG_VERSION");
        let (model, Numerics { options, accuracy, .. }) = (&simulator.model, &numerics);
        let fingerprint =
            hash(&(version, model, options, accuracy, &outputs, &variables, &template, &schedule));
        if let Some(schedule) = schedule.filter(|_| gaps(&variables, 0).is_empty()) {
            template = Template::Fixed(schedule);
        }
        Ok(Self { variables, runs, simulator, template, numerics, fingerprint })
    }

    /// The compiled model, for its columns and its warnings.
    pub fn simulator(&self) -> &Simulator {
        &self.simulator
    }

    /// Solves `runs` on all threads, and hands over their outcomes in order.
    pub fn run(
        &self,
        runs: Range<usize>,
        mut take: impl FnMut(usize, Outcome) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let pool = self.numerics.pool(runs.len()).map_err(Halt::Failed)?;
        let (next, is_stopped) = (&AtomicUsize::new(runs.start), &AtomicBool::new(false));
        let (sender, receiver) = std::sync::mpsc::channel();
        let end = runs.end.min(self.runs);
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(move |_, _| {
                let mut simulator = self.simulator.fork();
                let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                for run in claims.take_while(|&run| run < end && !is_stopped.load(Relaxed)) {
                    let _ = sender.send((run, self.solve(&mut simulator, run, is_stopped)));
                }
            });
            let (mut early, mut due) = (BTreeMap::new(), runs.start);
            let taken =
                receiver.iter().take(end.saturating_sub(due)).try_for_each(|(run, outcome)| {
                    early.insert(run, outcome);
                    while let Some(outcome) = early.remove(&due) {
                        take(due, outcome)?;
                        due += 1;
                    }
                    Ok(())
                });
            is_stopped.store(true, Relaxed);
            taken
        })
    }

    fn solve(&self, simulator: &mut Simulator, run: usize, is_stopped: &AtomicBool) -> Outcome {
        let mut sink = LastRow { last: None, remark: None, is_stopped };
        let schedule: Result<Schedule, _> = settings(&self.variables, run)
            .try_for_each(|setting| simulator.set(&setting))
            .and_then(|()| self.template.fill(&gaps(&self.variables, run)));
        let solved = schedule.map_err(Halt::Refused).and_then(|it| simulator.run(&it, &mut sink));
        let status = match (solved, sink.remark) {
            (Ok(()), Some(remark)) => Status::CutShort(remark),
            (Ok(()), None) if sink.last.is_some() => Status::Done,
            (Ok(()), None) => Status::CutShort("every step was skipped".into()),
            (Err(halt), _) => return Outcome { status: Status::Failed(reason(&halt)), last: None },
        };
        Outcome { status, last: sink.last }
    }
}

fn reason(halt: &Halt) -> String {
    match halt {
        Halt::Refused(errors) => {
            errors.iter().map(Diagnostic::message).collect::<Vec<_>>().join("; ")
        }
        Halt::Failed(error) => error.message().into(),
        Halt::Stopped => "it was stopped".into(),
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
        let id = vary::find(model, &variation.written()[0])?;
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
    parameters.map(move |variable| Setting::new("--vary", &variable.name, variable.levels.at(run)))
}

fn gaps(variables: &[Variable], run: usize) -> Vec<(&str, f64)> {
    let numbers = variables.iter().filter(|variable| variable.unit.is_none());
    numbers.map(|variable| (variable.name.as_str(), variable.levels.at(run))).collect()
}

/// The debug form has every field, those that are added later too, and every digit of a number.
fn hash(value: &impl fmt::Debug) -> u64 {
    struct Digest(DefaultHasher);
    impl fmt::Write for Digest {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.write(text.as_bytes());
            Ok(())
        }
    }
    let mut digest = Digest(DefaultHasher::new());
    let _ = fmt::write(&mut digest, format_args!("{value:?}"));
    digest.0.finish()
}

struct LastRow<'a> {
    last: Option<(f64, usize, Vec<f64>)>,
    remark: Option<String>,
    is_stopped: &'a AtomicBool,
}

impl Sink for LastRow<'_> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let (time, step, values) = self.last.get_or_insert_default();
        (*time, *step) = (row.time, row.step);
        row.values.clone_into(values);
        Ok(())
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        let StepSummary { number, ending, .. } = summary;
        let is_at_limit = matches!(ending, Ending::LowerLimit(_) | Ending::UpperLimit(_));
        if !ending.is_as_written() && !is_at_limit {
            self.remark.get_or_insert_with(|| format!("step {number}: {ending}"));
        }
        Ok(())
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        if self.is_stopped.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }
}
