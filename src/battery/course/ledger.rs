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

/// Unless a cycle's discharge and charge are each this part of the other, it did not begin where later ones do.
const BALANCE: f64 = 0.98;
const MOST_KINDS: usize = 1000;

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
    /// Whether the last cycle became the first of its kind only because it charged first. It gave more
    /// than it took, so if its like follows, that takes its place.
    is_on_trust: bool,
    /// The model's own events that ended steps of the open cycle and of the last, each with its first step.
    events: Vec<(usize, String)>,
    earlier_events: Vec<(usize, String)>,
    /// The kinds of cycle so far, and the events that they have had from the start.
    kinds: BTreeSet<u64>,
    usual_events: BTreeSet<String>,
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
        let before = std::mem::replace(&mut self.closed, cycle);
        let has_charged_first = std::mem::take(&mut self.has_charged_first);
        let mut events = std::mem::replace(&mut self.earlier_events, self.events.clone());
        events.append(&mut self.events);

        let (kind, firsts) = (kind.filter(|_| is_finished), &mut run.past.capacities);
        if std::mem::take(&mut self.is_on_trust) && before.kind == kind {
            firsts.retain(|(own, _)| Some(*own) != kind);
        }
        let (kind, capacity) = (kind?, self.closed.discharge);
        let is_new = self.kinds.insert(kind.0);
        let first = firsts.iter().find(|(own, _)| *own == kind).map(|(_, first)| *first);
        if is_new || first.is_none() {
            self.usual_events.extend(events.iter().map(|(_, event)| event.clone()));
        }
        let began_lower = capacity <= 0.0 || capacity < BALANCE * self.closed.charge;
        let began_higher = self.closed.charge < BALANCE * capacity;
        let is_prepared = !is_new || has_charged_first;
        let is_full = is_prepared || !began_lower;
        if first.is_none() && is_full && (is_prepared || !began_higher) && firsts.len() < MOST_KINDS
        {
            firsts.push((kind, capacity));
            self.is_on_trust = is_new && began_higher;
        }
        let first = first.or(is_full.then_some(capacity))?;
        let (_, stop) = self.floors.iter().find(|(floor, _)| match *floor {
            Floor::AmpereHours(least) => capacity < least,
            Floor::PartOfFirst(part) => capacity < part * first,
        })?;
        Some(self.ending(stop, events, run))
    }

    /// A cycle that falls short after one of the model's own `events` ends the run by that event.
    fn ending(&self, stop: &str, events: Vec<(usize, String)>, run: &mut Run) -> Ending {
        let unusual = events.into_iter().find(|(_, event)| !self.usual_events.contains(event));
        let Some((step, event)) = unusual else { return Ending::Stop(stop.into()) };
        let cycle = self.closed.number;
        let message =
            format!("cycle {cycle} has `{stop}`, but that is no measure of the cell's fade");
        let note = format!("step {step} was cut short: {event}");
        run.past.warnings.push(Diagnostic::warning(message).note(note));
        Ending::FinalEvent(event)
    }
}
