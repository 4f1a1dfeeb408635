//! Solves one cycle, and measures what it did.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::envelope::Drift;
use crate::battery::checkpoint::States;
use crate::battery::course::position::{Position, Reached};
use crate::battery::cycle::CycleSummary;
use crate::battery::run::Run;
use crate::battery::sink::{Halt, Sink};

pub struct Pass {
    /// Of the states, and then of the time and of all that has been discharged.
    pub drift: Drift,
    pub summary: CycleSummary,
    /// A hash of why each step ended. The drift is smooth only while that stays the same.
    pub endings: u64,
}

/// The variables of a drift.
pub fn variables(states: &States) -> Vec<Range<usize>> {
    let end = states.ranges().last().map_or(0, |last| last.end);
    states.ranges().chain([end..end + 1, end + 1..end + 2]).collect()
}

/// The part of a change that is the time's.
pub fn seconds(change: &[f64]) -> f64 {
    change[change.len() - 2]
}

impl Pass {
    /// `None` if the run paused or stopped.
    pub fn solve(
        states: &States,
        position: &mut Position,
        run: &mut Run,
        sink: &mut dyn Sink,
        pause: f64,
    ) -> Result<Option<Self>, Halt> {
        let (start, mut endings) = (states.pick(run.simulation.state()), DefaultHasher::new());
        let mut swing = vec![0.0; start.len()];
        let mut change = loop {
            let reached = position.take_step(run, sink, pause)?;
            let (Reached::StepEnd { has_rows } | Reached::CycleEnd { has_rows }) = reached else {
                return Ok(None);
            };
            (std::mem::discriminant(&position.last_ending), has_rows).hash(&mut endings);
            let mut change = states.pick(run.simulation.state());
            for ((change, start), swing) in change.iter_mut().zip(&start).zip(&mut swing) {
                *change -= start;
                *swing = change.abs().max(*swing);
            }
            if matches!(reached, Reached::CycleEnd { .. }) {
                break change;
            }
        };
        let Some(ledger) = position.ledger.as_ref().filter(|_| !position.is_stopped()) else {
            return Ok(None);
        };
        let (summary, rtol) = (ledger.closed.clone(), run.program.tolerances.relative);
        let mut tolerances = states.pick(&run.simulation.tolerances());
        for total in [summary.duration, summary.discharge] {
            change.push(total);
            swing.push(total);
            tolerances.push(rtol * total + f64::EPSILON);
        }
        let drift = Drift { cycle: summary.number, change, swing, tolerances };
        Ok(Some(Self { drift, summary, endings: endings.finish() }))
    }
}
