//! What the first cycles of a life were like, so that later ones can be judged by them.

use std::collections::BTreeSet;

use super::cycle::{CycleSummary, Kind};

/// Unless a cycle's discharge and charge are each this part of the other, it did not begin where later ones do.
const BALANCE: f64 = 0.98;
const MOST_KINDS: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Baselines {
    /// Each kind of cycle so far, and what the first full one gave, in A·h.
    pub capacities: Vec<(Kind, Option<f64>)>,
    /// The last cycle's kind, if it counted as full only because it charged first. It gave more than
    /// it took, so if its like follows, that takes its place.
    pub provisional: Option<Kind>,
    /// The model's own events that ended steps from the start.
    pub usual_events: BTreeSet<String>,
}

impl Baselines {
    /// Takes note of a cycle and of the `events` around it. Returns the capacity to judge it by, if it can be judged.
    pub fn note<'a>(
        &mut self,
        cycle: &CycleSummary,
        has_charged_first: bool,
        events: impl Iterator<Item = &'a String>,
    ) -> Option<f64> {
        let provisional = self.provisional.take();
        let kind = cycle.kind.filter(|_| cycle.is_finished)?;
        let known = self.capacities.iter().position(|(own, _)| *own == kind);
        let first = known.and_then(|i| self.capacities[i].1).filter(|_| provisional != Some(kind));
        if first.is_some() {
            return first;
        }
        self.usual_events.extend(events.cloned());
        let began_lower = cycle.discharge <= 0.0 || cycle.discharge < BALANCE * cycle.charge;
        let began_higher = cycle.charge < BALANCE * cycle.discharge;
        let is_prepared = known.is_some() || has_charged_first;
        let first = (is_prepared || !(began_lower || began_higher)).then_some(cycle.discharge);
        match known {
            Some(i) => self.capacities[i].1 = first,
            None if self.capacities.len() < MOST_KINDS => {
                self.capacities.push((kind, first));
                self.provisional = (has_charged_first && began_higher).then_some(kind);
            }
            None => {}
        }
        (is_prepared || !began_lower).then_some(cycle.discharge)
    }
}
