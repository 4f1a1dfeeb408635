//! Adds steps up to cycles, and stops the run once their capacity has faded.

use std::collections::BTreeSet;

use crate::battery::cycle::{CycleSummary, Kind};
use crate::battery::digest::Digest;
use crate::battery::run::Run;
use crate::battery::schedule::Schedule;
use crate::battery::summary::{Ending, StepSummary};
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Direction, Unit};
use crate::protocol::{Condition, Step};

/// The least capacity with which the run goes on.
#[derive(Clone, Copy, Debug)]
enum Floor {
    AmpereHours(f64),
    PartOfFirst(f64),
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// Each with its text.
    floors: Vec<(Floor, String)>,
    open: Option<CycleSummary>,
    /// The open cycle's discharging steps, by their texts, and whether it charged before them.
    discharges: BTreeSet<u64>,
    has_charged_first: bool,
    /// The model's own events that ended steps of the open cycle and of the last, each with its first step.
    events: Vec<(usize, String)>,
    earlier_events: Vec<(usize, String)>,
    /// The last that was closed.
    pub closed: CycleSummary,
}

fn floor_of(condition: &Condition) -> Result<Floor, Diagnostic> {
    let Condition { level, direction } = condition;
    let refuse = |why: &str| {
        let error = Diagnostic::error(why).at(&level.name.to(&level.place), "");
        error.help("for example, `capacity < 80%` or `capacity < 4 A.h`")
    };
    if *direction != Direction::Below {
        return Err(refuse("a run stops on `capacity` only when that falls below a level"));
    }
    let charge =
        level.in_si(&Unit::si(Dimension::CHARGE)).map(|it| Floor::AmpereHours(it / 3600.0));
    let floor = charge.or_else(|_| level.in_si(&Unit::si(Dimension::NONE)).map(Floor::PartOfFirst));
    let floor = floor.ok().filter(|_| level.has_unit());
    floor.ok_or_else(|| refuse("a cycle's `capacity` is given in % or in A.h"))
}

fn digest(add: impl FnOnce(&mut Digest)) -> u64 {
    let mut digest = Digest::default();
    add(&mut digest);
    digest.0
}

impl Ledger {
    pub fn new(schedule: &Schedule) -> Result<Self, Diagnostic> {
        let mut this = Self::default();
        for stop in schedule.stops.iter().filter(|stop| stop.is_on_capacity()) {
            if !schedule.written().iter().any(|step| step.drive.flows().discharges) {
                let error = Diagnostic::error("no step discharges, so no cycle has a `capacity`");
                return Err(error.at(&stop.level.name, ""));
            }
            this.floors.push((floor_of(stop)?, stop.text()));
        }
        Ok(this)
    }

    pub fn add(&mut self, step: &Step, summary: &StepSummary) {
        self.open.get_or_insert_with(|| CycleSummary::beginning_with(summary)).add(summary);
        if let Ending::Event(event) = &summary.ending
            && self.events.iter().all(|(_, old)| old != event)
        {
            self.events.push((summary.number, event.clone()));
        }
        let flows = step.drive.flows();
        self.has_charged_first |= flows.charges && self.discharges.is_empty();
        if flows.discharges {
            self.discharges
                .insert(digest(|it| it.texts(step.text.to_lowercase().split_whitespace())));
        }
    }

    /// Returns why the run stops after the cycle, if it does.
    pub fn close(&mut self, is_finished: bool, run: &mut Run) -> Option<Ending> {
        let texts = std::mem::take(&mut self.discharges);
        let all = || digest(|it| it.texts(texts.iter().map(u64::to_string)));
        let kind = (!texts.is_empty()).then(|| Kind(all()));
        let (values, entries) = (run.read_accounts(), run.program.accounts.entries.clone());
        let cycle = CycleSummary { is_finished, kind, values, entries, ..self.open.take()? };
        self.closed = cycle;
        let has_charged_first = std::mem::take(&mut self.has_charged_first);
        let mut events = std::mem::replace(&mut self.earlier_events, self.events.clone());
        events.append(&mut self.events);

        let names = events.iter().map(|(_, event)| event);
        let first = run.past.baselines.note(&self.closed, has_charged_first, names)?;
        let capacity = self.closed.discharge;
        let (_, stop) = self.floors.iter().find(|(floor, _)| match *floor {
            Floor::AmpereHours(least) => capacity < least,
            Floor::PartOfFirst(part) => capacity < part * first,
        })?;
        Some(self.ending(stop, events, run))
    }

    /// A cycle that falls short after one of the model's own `events` ends the run by that event.
    fn ending(&self, stop: &str, events: Vec<(usize, String)>, run: &mut Run) -> Ending {
        let usual = &run.past.baselines.usual_events;
        let unusual = events.into_iter().find(|(_, event)| !usual.contains(event));
        let Some((step, event)) = unusual else { return Ending::Stop(stop.into()) };
        let cycle = self.closed.number;
        let message =
            format!("cycle {cycle} has `{stop}`, but that is no measure of the cell's fade");
        let note = format!("step {step} was cut short: {event}");
        run.past.warnings.push(Diagnostic::warning(message).note(note));
        Ending::FinalEvent(event)
    }
}
