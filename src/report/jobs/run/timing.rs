//! How long compiling and solving took.

use std::time::{Duration, Instant};

use crate::battery::{Halt, Schedule, Simulator, Sink};
use crate::report::{Align, TextTable, statistics};
use crate::solve::{Activity, Stopwatch};

pub struct Timing {
    compile: Duration,
    solves: Vec<(Duration, Stopwatch)>,
    /// What each solve starts with. Measuring the activities costs time, so it is off unless asked for.
    stopwatch: Stopwatch,
}

impl Timing {
    pub fn new(compile: Duration, is_profiled: bool) -> Self {
        Self {
            compile,
            solves: Vec::new(),
            stopwatch: Stopwatch(is_profiled.then(Default::default)),
        }
    }

    pub fn solve(
        &mut self,
        simulator: &mut Simulator,
        schedule: &Schedule,
        sink: &mut dyn Sink,
    ) -> Result<(), Halt> {
        *simulator.run.simulation().stopwatch() = self.stopwatch;
        let start = Instant::now();
        simulator.solve(schedule, sink)?;
        self.solves.push((start.elapsed(), *simulator.run.simulation().stopwatch()));
        Ok(())
    }

    fn median(&self) -> (Duration, Stopwatch) {
        let mut solves = self.solves.clone();
        solves.sort_by_key(|(time, _)| *time);
        solves.get(solves.len() / 2).copied().unwrap_or_default()
    }

    pub fn json(&self, simulator: &Simulator) -> String {
        let work = simulator.run.work();
        let own = serde_json::json!({
            "steps": work.steps,
            "rejected_steps": work.rejected_steps,
            "residuals": work.residuals,
            "jacobians": work.jacobians,
            "factorisations": work.factorisations,
            "general_factorisations": work.general_factorisations,
            "threads": simulator.run.threads(),
        });
        statistics(simulator, self.compile, self.median().0, own)
    }

    /// Each stage of the compiler, and each activity of the median solve.
    pub fn table(&self, simulator: &Simulator) -> String {
        let (work, (solve, stopwatch)) = (simulator.run.work(), self.median());
        let stages = simulator.program().timings.0.iter().map(|&(name, time)| (name, time, None));
        let activities = [
            ("residuals", Activity::Residual),
            ("Jacobians", Activity::Jacobian),
            ("events and outputs", Activity::OtherKernels),
            ("factorisations", Activity::Factorisation),
            ("linear solves", Activity::LinearSolve),
        ];
        let times = stopwatch.0.unwrap_or_default();
        let activities = activities
            .map(|(name, which)| (name, times[which as usize].0, Some(times[which as usize].1)));

        let numbers = ["Time [ms]", "Share", "Count"].map(|heading| (heading, Align::Right));
        let mut table = TextTable::new([("", Align::Left)].into_iter().chain(numbers));
        add_phase(&mut table, ("compile", self.compile, None), stages.collect());
        add_phase(&mut table, ("solve", solve, Some(work.steps)), activities.into());
        let (states, threads) =
            (simulator.program().discretised().dynamic.size(), simulator.run.threads());
        format!(
            "{table}states: {states}, rejected steps: {}, threads: {threads}\n",
            work.rejected_steps
        )
    }
}

/// A name, a time, and how often it was done.
type Entry = (&'static str, Duration, Option<usize>);

fn add_phase(table: &mut TextTable, whole: Entry, mut parts: Vec<Entry>) {
    let rest = whole.1.saturating_sub(parts.iter().map(|(_, time, _)| time).sum());
    parts.push(("the rest", rest, None));
    let entries = [("", whole)].into_iter().chain(parts.into_iter().map(|part| ("  ", part)));
    for (indent, (name, time, count)) in entries {
        table.row([
            format!("{indent}{name}"),
            format!("{:.3}", 1e3 * time.as_secs_f64()),
            format!("{:.0}%", 100.0 * time.div_duration_f64(whole.1)),
            count.map(|count| count.to_string()).unwrap_or_default(),
        ]);
    }
}
