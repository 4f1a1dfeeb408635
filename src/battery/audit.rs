//! Runs to a chosen time, to check the Jacobian there.

use super::schedule::Schedule;
use super::simulator::Simulator;
use super::sink::{Halt, Row, Sink};
use super::summary::StepSummary;
use crate::diagnostic::{Choice, Diagnostic};
use crate::solve::Audit;
use crate::symbolic::number;

/// Stops a run with the first of the solver's steps that reaches `target`.
struct StopAt {
    target: f64,
    reached: f64,
}

impl Sink for StopAt {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.progress(row.time)
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        self.progress(summary.start + summary.duration)
    }

    fn progress(&mut self, time: f64) -> Result<(), Halt> {
        self.reached = time;
        if time >= self.target { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Simulator {
    /// Checks the Jacobians at a time of a run, or else at its end. Returns that time too.
    pub fn audit(
        &mut self,
        schedule: &Schedule,
        time: Option<f64>,
    ) -> Result<(f64, Vec<Audit>), Halt> {
        let mut stop = StopAt { target: time.unwrap_or(f64::INFINITY), reached: 0.0 };
        let time = match (self.solve(schedule, &mut stop), time) {
            (Err(Halt::Stopped), _) => stop.target,
            (Err(Halt::Failed(error)), _) => {
                let help =
                    ("the Jacobian was not checked; choose an earlier time with ", Choice::At);
                return Err(Halt::Failed(error.help(help)));
            }
            (Err(refusal), _) => return Err(refusal),
            (Ok(()), None) => stop.reached,
            (Ok(()), Some(time)) => {
                let error = Diagnostic::error((
                    Choice::At,
                    format!(
                        " is {} s, but the run ends at {} s",
                        number(time),
                        number(stop.reached)
                    ),
                ));
                return Err(Halt::Refused(
                    error.help(("without ", Choice::At, ", the end is checked")).into(),
                ));
            }
        };
        Ok((time, self.run.simulation.audit(time)))
    }
}
