//! The names of a model that a run is going to watch, hold or set, and so that its code must offer.

use super::schedule::Schedule;
use super::setup::Start;
use crate::diagnostic::{Choice, Span};
use crate::language::Direction;
use crate::protocol::{Condition, Counter, Drive, Until};

/// Why a quantity is watched. Each purpose has a level of its own. Where several are met at once,
/// the first counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// A step ends at a level.
    Ending,
    /// A step ends at a distance from where it began.
    Moved,
    /// The run ends at a level.
    Stop,
    /// A profile that was clipped is taken up again.
    Clip,
}

#[derive(Clone, Debug, Default)]
pub struct Needs {
    pub(super) watched: Vec<(Span, Direction, Purpose)>,
    pub(super) held: Vec<Span>,
    pub(super) set: Vec<Span>,
    /// Whether the run may start from a voltage.
    pub(super) finds_soc: bool,
}

/// The cycler's name for the current, and for each of its counters.
pub(super) const CURRENT: &str = "I";
pub(super) fn counter_name(counter: Counter) -> &'static str {
    if counter == Counter::Charge { "Q" } else { "E" }
}

fn include(names: &mut Vec<Span>, new: &Span) -> bool {
    let is_new = names.iter().all(|old| old.text() != new.text());
    names.extend(is_new.then(|| new.clone()));
    is_new
}

impl Needs {
    /// Returns whether that adds any.
    pub fn add(&mut self, schedule: &Schedule) -> bool {
        let mut has_grown = false;
        for step in schedule.written() {
            has_grown |= match &step.drive {
                Drive::Held(named) => include(&mut self.held, &named.name),
                Drive::Set(named) => self.add_setting(&named.name),
                drive if drive.is_clipped() => self.watch_both_sides(CURRENT, Purpose::Clip),
                _ => false,
            };
            for until in &step.until {
                has_grown |= match until {
                    Until::Moved(counter, _) => {
                        self.watch_both_sides(counter_name(*counter), Purpose::Moved)
                    }
                    Until::Condition(condition) => self.add_condition(condition, Purpose::Ending),
                    _ => false,
                };
            }
        }
        schedule
            .watched_stops()
            .fold(has_grown, |grown, stop| self.add_condition(stop, Purpose::Stop) | grown)
    }

    /// Returns whether that adds any.
    pub fn add_start(&mut self, start: &Start) -> bool {
        match start {
            Start::Voltage(_) => !std::mem::replace(&mut self.finds_soc, true),
            Start::Saved(state) => state.changes.iter().fold(false, |grown, change| {
                self.add_setting(&Span::of(Choice::State, &change.name)) | grown
            }),
            Start::Initial | Start::Soc(_) => false,
        }
    }

    pub fn add_setting(&mut self, name: &Span) -> bool {
        include(&mut self.set, name)
    }

    fn add_condition(&mut self, condition: &Condition, purpose: Purpose) -> bool {
        self.watch(&condition.level.name, condition.direction, purpose)
    }

    fn watch_both_sides(&mut self, name: &str, purpose: Purpose) -> bool {
        let name = Span::of(Choice::Step, name);
        self.watch(&name, Direction::Below, purpose) | self.watch(&name, Direction::Above, purpose)
    }

    fn watch(&mut self, name: &Span, direction: Direction, purpose: Purpose) -> bool {
        let wanted = (name.text(), direction, purpose);
        let is_new = self.watched.iter().all(|old| (old.0.text(), old.1, old.2) != wanted);
        self.watched.extend(is_new.then(|| (name.clone(), direction, purpose)));
        is_new
    }

    /// The quantities among them.
    pub(super) fn quantities(&self) -> impl Iterator<Item = &str> {
        self.watched.iter().map(|(name, ..)| name).chain(&self.held).map(Span::text)
    }
}
