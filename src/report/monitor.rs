//! How a job tells its user what it is doing.

use std::{fmt, io};

use crate::diagnostic::{Diagnostic, Wording, plain_wording};

/// Hears what a job has to say while it works. By default it ignores all of it, as `()` does.
pub trait Monitor: Sync {
    /// Its words for a choice with a value, which may be empty.
    fn wording(&self) -> Wording {
        plain_wording
    }

    /// A warning or a remark, or an error that does not end the job.
    fn message(&self, _message: &Diagnostic) {}

    /// The results, as tables for a person to read.
    fn tables(&self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    /// Lines about the work itself, such as how long it took.
    fn status(&self, _text: &str) {}

    /// Called often, from any thread.
    fn progress(&self, _progress: Progress) {}

    /// Whether to end now, and keep the results so far. A run and a sweep ask often.
    fn is_interrupted(&self) -> bool {
        false
    }
}

impl Monitor for () {}

/// How far a job has got. It displays as a few words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub(super) fraction: f64,
    pub(super) place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Step { number: usize, of: usize, time: f64 },
    Runs { done: usize, of: usize },
    Points { count: usize, rmse: f64 },
    Comparison { rate: Option<f64>, time: f64 },
}

impl Progress {
    /// From 0 to 1, as far as can be told.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Step { number, of, time } => write!(f, "step {number} of {of}, at {time:.0} s"),
            Place::Runs { done, of } => write!(f, "{done} of {of} runs"),
            Place::Points { count, rmse } => {
                write!(f, "{count} points, the best at {:.3} mV", 1e3 * rmse)
            }
            Place::Comparison { rate: None, time } => write!(f, "comparing: {time:.0} s"),
            Place::Comparison { rate: Some(rate), time } => {
                write!(f, "Discharge at {rate}C: {time:.0} s")
            }
        }
    }
}
