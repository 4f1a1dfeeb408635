//! Runs models beside a reference, and measures their errors and their cost.
//!
//! Two runs are compared at the rows that they share: those at the same time into the same step.
//! Nothing is interpolated in time, which would swamp small errors where the voltage is steep.

mod feed;
mod overlay;
mod results;
mod tally;
mod validity;
mod variables;
mod verdict;

use std::time::Instant;

pub use feed::Breakdown;
pub use results::{Comparison, Outcome};
pub use tally::{Errors, Portrait, average, shares};
pub use validity::Validity;
pub use variables::{Purpose, Variable};
pub use verdict::{BANDS, Grade, Key, LIGHTS, Tolerance, band};

use feed::Feed;
use overlay::Overlay;
use results::Trial;
use tally::Tally;

use super::Discard;
use crate::battery::Halt;
use crate::battery::{
    Agenda, Column, Numerics, Schedule, Setup, Simulator, Target, compile_loaded,
};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::Model;
use crate::protocol::{Current, Drive, Protocol, Step};

/// A solve that takes less than this, in s, is timed again with no pauses between its rows.
const BRIEF: f64 = 0.1;
/// The time between rows of a discharge at 1C. Other rates get as many rows.
const PERIOD_AT_1C: f64 = 10.0;
const RATES: std::ops::RangeInclusive<f64> = 1e-3..=1e3;

pub struct ComparisonPlan {
    /// The reference comes first.
    pub setups: Vec<Setup>,
    pub numerics: Numerics,
    pub reference_numerics: Numerics,
    pub schedule: Schedule,
    /// Empty for the usual ones.
    pub outputs: Vec<String>,
    pub tolerances: Vec<Tolerance>,
    /// The C-rates of further discharges, in which only the voltage is compared.
    pub rates: Vec<f64>,
    /// How many solves to time, if the user says.
    pub repeat: Option<usize>,
}

/// A plan whose input has been checked, and whose models are compiled.
pub struct Contest {
    pub plan: ComparisonPlan,
    pub simulators: Vec<Simulator>,
    variables: Vec<Variable>,
    /// Each tolerance, as a place among the variables and a value in that one's unit.
    bounds: Vec<(usize, f64)>,
}

impl Contest {
    /// Checks the plan and compiles the models. It solves nothing.
    pub fn new(mut plan: ComparisonPlan) -> Result<Self, Diagnostics> {
        let names: Vec<_> = plan.setups[1..].iter().map(|setup| &setup.model).collect();
        if let Some(name) =
            (0..names.len()).find(|&at| names[..at].contains(&names[at])).map(|at| names[at])
        {
            return Err(Diagnostic::error(format!("the model `{name}` is given twice")).into());
        } else if names.is_empty() {
            return Err(Diagnostic::error("a comparison needs a model beside its reference").into());
        }
        let mut target = Target { outputs: plan.outputs.clone(), ..Target::default() };
        target.needs.add(&plan.schedule);
        let models = plan.setups.iter().map(|setup| setup.load_for(target.quantities()));
        let models = models.collect::<Result<Vec<_>, _>>()?;
        for loaded in &models {
            plan.schedule.check(loaded.cycler.is_some())?;
        }
        check_rates(&plan)?;
        plan.rates.sort_by(f64::total_cmp);
        plan.rates.dedup();
        let variables =
            variables::choose(&plan.setups[0].model, &models[0], &plan.outputs, &plan.tolerances)?;
        let mut bounds = Vec::new();
        for (at, variable) in variables.iter().enumerate() {
            for tolerance in plan.tolerances.iter().filter(|own| own.name() == variable.name) {
                bounds.push((at, tolerance.bound(&variable.unit)?));
            }
        }
        let simulators = models.into_iter().enumerate().map(|(at, loaded)| {
            let outputs = variables::offered(&plan.setups[at].model, &loaded.model, &variables)?;
            let numerics = if at == 0 { &plan.reference_numerics } else { &plan.numerics };
            compile_loaded(loaded, Target { outputs, numerics: numerics.clone(), ..target.clone() })
                .map(Simulator::new)
        });
        Ok(Self { simulators: simulators.collect::<Result<_, _>>()?, plan, variables, bounds })
    }

    /// Those that every model gives. A setting that only some models read is no cause for one.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.simulators[0].program().warnings.iter().filter(|warning| {
            let gives_it = |simulator: &Simulator| {
                simulator.program().warnings.iter().any(|own| own.message() == warning.message())
            };
            self.simulators.iter().all(gives_it)
        })
    }

    /// `progress` is told the share of the protocols that are done, the C-rate of the one under way, and its time.
    pub fn run(
        mut self,
        progress: &dyn Fn(f64, Option<f64>, f64) -> Result<(), Halt>,
    ) -> Result<Comparison, Halt> {
        let ComparisonPlan { setups, schedule, rates, repeat, .. } = &self.plan;
        let names: Vec<_> = self.variables.iter().map(|variable| variable.name.as_str()).collect();
        let (mut outcomes, portraits) =
            race(&mut self.simulators, schedule, &names, &|time| progress(0.0, None, time))?;
        for (simulator, outcome) in self.simulators.iter_mut().zip(&mut outcomes) {
            let time = &mut outcome.account.solve_time;
            let count = repeat.unwrap_or(if *time < BRIEF { 3 } else { 0 });
            *time = median_time(simulator, schedule, count).unwrap_or(*time);
        }
        let mut trials = Vec::new();
        for &rate in rates {
            let step = Step::lasting(
                format!("Discharge at {rate}C"),
                Drive::Current(Current::CRate(rate)),
                None,
            );
            let protocol = Protocol::from_steps(vec![step]);
            let schedule = Schedule::protocol(protocol).every(PERIOD_AT_1C / rate);
            let done = (1 + trials.len()) as f64 / (1 + rates.len()) as f64;
            let progress = &|time| progress(done, Some(rate), time);
            let (outcomes, _) = race(&mut self.simulators, &schedule, &["V"], progress)?;
            trials.push(Trial { rate, outcomes });
        }
        let options = &self.simulators[0].model().options;
        Ok(Comparison {
            validity: validity::evaluate(&setups[0], options, outcomes[0].account.peak_current),
            models: setups.iter().map(|setup| setup.model.clone()).collect(),
            variables: self.variables,
            bounds: self.bounds,
            outcomes,
            portraits,
            trials,
        })
    }
}

fn check_rates(plan: &ComparisonPlan) -> Result<(), Diagnostic> {
    if let Some(rate) = plan.rates.iter().find(|rate| !RATES.contains(rate)) {
        let note = format!("a C-rate is from {} to {}", RATES.start(), RATES.end());
        return Err(
            Diagnostic::error((Choice::Rates, format!(" cannot include {rate}"))).note(note)
        );
    }
    match plan.schedule.agenda {
        Agenda::Until(_) if !plan.rates.is_empty() => Err(Diagnostic::error((
            "these models are no batteries, so they take no ",
            Choice::Rates,
        ))),
        _ => Ok(()),
    }
}

/// The places along a line at which its regions meet.
fn joints(model: &Model, axis: &str) -> Vec<f64> {
    let line = model.lines.iter().find(|line| line.name == axis);
    let inner = line.and_then(|line| line.regions.split_last()).map_or(&[][..], |(_, rest)| rest);
    let ends = inner.iter().scan(0.0, |end, region| {
        *end += model.evaluate(region.length)?;
        Some(*end)
    });
    ends.collect()
}

/// Takes all the models through a schedule side by side. The first is the reference.
fn race(
    simulators: &mut [Simulator],
    schedule: &Schedule,
    names: &[&str],
    progress: &dyn Fn(f64) -> Result<(), Halt>,
) -> Result<(Vec<Outcome>, Vec<Portrait>), Halt> {
    let sizes =
        simulators.iter().map(|simulator| simulator.program().discretised()).map(|system| {
            (system.dynamic.size(), system.steady.as_ref().map_or(0, |steady| steady.size()))
        });
    let sizes: Vec<_> = sizes.collect();
    let model = simulators[0].program().model.clone();
    std::thread::scope(|scope| {
        let feeds = simulators.iter_mut().map(|simulator| Feed::start(scope, simulator, schedule));
        let mut feeds = feeds.collect::<Result<Vec<_>, _>>()?;
        let column = |feed: &Feed, name: &str| -> Option<Column> {
            feed.columns.iter().find(|column| column.name == name).cloned()
        };
        let tally = |feed: &Feed, name: &str| {
            let (truth, own) = (column(&feeds[0], name)?, column(feed, name)?);
            Overlay::new(&truth, &own, |axis| joints(&model, axis)).map(Tally::new)
        };
        let rivals = feeds[1..].iter().map(|feed| names.iter().map(|n| tally(feed, n)).collect());
        let mut tallies: Vec<Vec<_>> = rivals.collect();
        let fields = names.iter().filter_map(|name| column(&feeds[0], name));
        let mut portraits: Vec<_> = fields.map(|column| Portrait::new(&column)).collect();

        let (reference, rivals) = feeds.split_at_mut(1);
        while let Some(truth) = &reference[0].sample {
            portraits.iter_mut().for_each(|portrait| portrait.add(truth));
            for (feed, tallies) in rivals.iter_mut().zip(&mut tallies) {
                if let Some(own) = feed.catch_up(truth) {
                    tallies.iter_mut().flatten().for_each(|tally| tally.add(truth, own));
                }
            }
            progress(truth.time)?;
            reference[0].advance();
        }
        tallies.insert(0, names.iter().map(|_| None).collect());
        let outcomes = feeds.into_iter().zip(tallies).zip(sizes).map(|((feed, tallies), sizes)| {
            let errors = tallies.into_iter().map(|tally| tally?.finish()).collect();
            Ok(Outcome { account: feed.finish()?, states: sizes.0, steady: sizes.1, errors })
        });
        Ok((outcomes.collect::<Result<_, Diagnostics>>()?, portraits))
    })
}

fn median_time(simulator: &mut Simulator, schedule: &Schedule, count: usize) -> Option<f64> {
    let times = (0..count).map(|_| {
        let start = Instant::now();
        // How the run ends is known already.
        let _ = simulator.solve(schedule, &mut Discard(&|| false));
        start.elapsed().as_secs_f64()
    });
    let mut times: Vec<_> = times.collect();
    times.sort_by(f64::total_cmp);
    times.get(times.len() / 2).copied()
}
