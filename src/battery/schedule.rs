//! What a run is to do: its steps or its length, its rows, and what stops it early.

use std::collections::HashSet;
use std::sync::Arc;

use crate::diagnostic::{Choice, Diagnostic, Text};
use crate::measured::Profile;
use crate::protocol::{Condition, Drive, Protocol, Step};
use crate::symbolic::number;

/// Rows cannot be closer than this, in seconds.
pub(super) const SHORTEST_PERIOD: f64 = 1e-9;
/// A step with no duration is given up after this many seconds, at the soonest.
pub(super) const PATIENCE: f64 = 7.0 * 86400.0;
/// In one step. A step that states no duration is taken to last an hour.
const MOST_ROWS: f64 = 1e9;
/// In one step that repeats its profile.
const MOST_SAMPLES: f64 = 1e9;

#[derive(Clone, Debug)]
pub enum Agenda {
    /// For a battery.
    Steps(Protocol),
    /// For any other model, in s.
    Until(f64),
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub agenda: Agenda,
    /// The time between rows.
    pub every: f64,
    /// The times since the start at which to have rows instead.
    pub at: Option<Arc<[f64]>>,
    /// Whether the rows at those times are beside the regular ones.
    pub keeps_regular_rows: bool,
    /// The first of these to hold ends the run.
    pub stops: Vec<Condition>,
    /// Whether to step over cycles where their drift allows.
    pub skips: bool,
}

impl Schedule {
    /// With rows 10 s apart.
    pub fn protocol(protocol: Protocol) -> Self {
        Self {
            agenda: Agenda::Steps(protocol),
            every: 10.0,
            at: None,
            keeps_regular_rows: false,
            stops: Vec::new(),
            skips: false,
        }
    }

    /// With a hundred intervals between its rows.
    pub fn until(end: f64) -> Self {
        let every = (end / 100.0).max(SHORTEST_PERIOD);
        Self {
            agenda: Agenda::Until(end),
            every,
            at: None,
            keeps_regular_rows: false,
            stops: Vec::new(),
            skips: false,
        }
    }

    pub fn every(self, seconds: f64) -> Self {
        Self { every: seconds, ..self }
    }

    /// The stops that are on quantities of the model.
    pub fn watched_stops(&self) -> impl Iterator<Item = &Condition> {
        self.stops.iter().filter(|stop| !stop.is_on_capacity())
    }

    /// For what needs every row of a run.
    pub fn refuse_skipping(&self, what: impl Into<Text>) -> Result<(), Diagnostic> {
        let message = (Choice::SkipCycles, " does not go with ", what.into());
        let error = Diagnostic::error(message).note("a cycle that is skipped has no rows");
        if self.skips { Err(error) } else { Ok(()) }
    }

    /// Each step once, however often it runs.
    pub fn written(&self) -> Vec<&Step> {
        match &self.agenda {
            Agenda::Steps(protocol) => protocol.written(),
            Agenda::Until(_) => Vec::new(),
        }
    }

    /// Those that it follows, each once.
    pub fn profiles(&self) -> Vec<&Profile> {
        let mut seen = HashSet::new();
        let followed = self.written().into_iter().filter_map(|step| match &step.drive {
            Drive::Profile(profile, _) if seen.insert(Arc::as_ptr(profile)) => Some(&**profile),
            _ => None,
        });
        followed.collect()
    }

    pub fn check(&self, is_battery: bool) -> Result<(), Diagnostic> {
        let every = self.every;
        Err(match &self.agenda {
            Agenda::Steps(_) if !is_battery => {
                Diagnostic::error("this model is no battery, so it takes no steps")
                    .help(("say how long to run it with ", Choice::Until.with("SECONDS")))
            }
            Agenda::Until(_) if is_battery => Diagnostic::error((
                "a battery is driven by steps, not ",
                Choice::Until,
            ))
            .help(("for example, ", Choice::Step.with("\"Discharge at 1C for 10 minutes\""))),
            Agenda::Until(end) if !(*end > 0.0 && end.is_finite()) => {
                Diagnostic::error((Choice::Until, format!(" must be a time above 0, not {end}")))
            }
            _ if self.at.as_ref().is_some_and(|at| {
                !(at.is_sorted() && at.iter().all(|it| (0.0..f64::MAX).contains(it)))
            }) =>
            {
                Diagnostic::error((Choice::Times, " must be from 0 on, and never fall"))
            }
            _ if self.at.is_some() && self.skips => return self.refuse_skipping(Choice::Times),
            _ if !(every >= SHORTEST_PERIOD && every.is_finite()) => {
                let [least, every] = [SHORTEST_PERIOD, every].map(number);
                Diagnostic::error((
                    Choice::Every,
                    format!(" must be a time of at least {least} s, not {every}"),
                ))
            }
            Agenda::Until(end) if end / every > MOST_ROWS => {
                too_many_rows(&format!("{} s", number(*end)), every)
            }
            Agenda::Steps(protocol) if protocol.len() > Protocol::MOST_STEPS => {
                let message = format!("the protocol runs over {} steps", Protocol::MOST_STEPS);
                Diagnostic::error(message).help(("lower ", Choice::Cycles))
            }
            _ => return self.written().into_iter().try_for_each(|step| self.check_size(step)),
        })
    }

    fn check_size(&self, step: &Step) -> Result<(), Diagnostic> {
        let (text, period) = (&step.text, step.period.unwrap_or(self.every));
        if (self.at.is_none() || self.keeps_regular_rows)
            && step.longest().unwrap_or(3600.0) / period > MOST_ROWS
        {
            return Err(too_many_rows(&format!("`{text}`"), period));
        }
        let Drive::Profile(profile, _) = &step.drive else { return Ok(()) };
        let passes = step.longest().unwrap_or(PATIENCE) / profile.times[profile.times.len() - 1];
        if passes * profile.times.len() as f64 > MOST_SAMPLES {
            let error = Diagnostic::error(format!("`{text}` repeats its profile too often"));
            return Err(error.note(format!("a step may follow {} samples", number(MOST_SAMPLES))));
        }
        Ok(())
    }
}

fn too_many_rows(what: &str, period: f64) -> Diagnostic {
    Diagnostic::error(format!("rows {} s apart are too many for {what}", number(period)))
        .note(format!("a step may have {} rows", number(MOST_ROWS)))
        .help(("raise ", Choice::Every, ", or shorten the step"))
}
