//! Where the results of a run go, and why a run may halt.

use super::columns::Column;
use super::cycle::CycleSummary;
use super::summary::StepSummary;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// Why a run did not come to its end.
#[derive(Debug)]
pub enum Halt {
    /// The input is bad.
    Refused(Diagnostics),
    /// The solve failed, or its results could not be written.
    Failed(Diagnostic),
    /// The sink wants no more.
    Stopped,
    /// The user wants no more. The run ends with a row, at a state from which it could go on.
    Interrupted,
}

impl From<Diagnostics> for Halt {
    fn from(errors: Diagnostics) -> Self {
        Self::Refused(errors)
    }
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Refused(error.into())
    }
}

pub struct Row<'a> {
    pub time: f64,
    pub step: usize,
    /// Each column's values, in its unit, at its range.
    pub values: &'a [f64],
    /// For each parameter of the sensitivities in turn, the derivative of each value by it, in SI.
    /// They are those of this row: at a fixed time since its step began, at its step's end wherever
    /// that moves to, or at one of the times in the schedule's `at`.
    pub sensitivities: &'a [f64],
    /// For each of those parameters, the derivative of the row's time.
    pub time_sensitivities: &'a [f64],
    /// Whether it is at one of the times in `at`.
    pub is_sample: bool,
}

/// Takes the results of a run as they come.
pub trait Sink: Send {
    fn begin(&mut self, _columns: &[Column]) -> Result<(), Halt> {
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt>;

    fn step(&mut self, _summary: &StepSummary) -> Result<(), Halt> {
        Ok(())
    }

    /// It follows a cycle's last step. A cycle that was skipped has neither rows nor steps.
    fn cycle(&mut self, _summary: &CycleSummary) -> Result<(), Halt> {
        Ok(())
    }

    /// Called after each of the solver's steps, which may be many between two rows.
    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        Ok(())
    }
}
