//! What each step of a protocol did, and why it ended.

use std::fmt;

use super::measure::Measured;
use crate::symbolic::number;

/// Why a step ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// Its time was up, or its profile was over.
    Duration,
    /// It reached its own end voltage, in V.
    Voltage(f64),
    /// It reached its own end current, in A.
    Current(f64),
    /// It had moved its own amount of charge, in A·h.
    Charge(f64),
    /// It had moved its own amount of energy, in W·h.
    Energy(f64),
    /// Its own condition on a quantity of the model came to hold. This is the condition's text.
    Condition(String),
    /// A condition that ends the whole run came to hold. This is its text.
    Stop(String),
    /// It gave a parameter a value, which takes no time.
    Set,
    /// It reached the cell's `V_min`, in V.
    LowerLimit(f64),
    /// It reached the cell's `V_max`, in V.
    UpperLimit(f64),
    /// The cell cannot deliver the power that was asked for.
    PowerUnavailable,
    /// One of the model's events happened. This is its message, or else its name.
    Event(String),
    /// One of the model's final events happened, such as the cell's death, and that ended the run.
    FinalEvent(String),
    /// It has no duration, and its end condition had not come after this many seconds.
    TimeLimit(f64),
    /// The run failed, or was stopped, during this step.
    Unfinished,
}

impl Ending {
    /// Whether the step ended as its own text says.
    pub(crate) fn is_as_written(&self) -> bool {
        use Ending::*;
        matches!(
            self,
            Duration
                | Voltage(_)
                | Current(_)
                | Charge(_)
                | Energy(_)
                | Condition(_)
                | Stop(_)
                | Set
        )
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Duration => write!(f, "time was up"),
            Self::Voltage(volts) => write!(f, "reached {} V", number(*volts)),
            Self::Current(amperes) => write!(f, "reached {} A", number(*amperes)),
            Self::Charge(amount) => write!(f, "moved {} A.h", number(*amount)),
            Self::Energy(amount) => write!(f, "moved {} W.h", number(*amount)),
            Self::Condition(text) => write!(f, "reached {text}"),
            Self::Stop(text) => write!(f, "reached {text}, which stops the run"),
            Self::Set => write!(f, "set"),
            Self::LowerLimit(volts) => {
                write!(f, "reached the lower voltage limit V_min, {} V", number(*volts))
            }
            Self::UpperLimit(volts) => {
                write!(f, "reached the upper voltage limit V_max, {} V", number(*volts))
            }
            Self::PowerUnavailable => write!(f, "the cell cannot deliver this power"),
            Self::Event(message) => f.write_str(message),
            Self::FinalEvent(message) => write!(f, "{message}, which ends the run"),
            Self::TimeLimit(seconds) => {
                write!(f, "its end condition had not come after {} hours", number(seconds / 3600.0))
            }
            Self::Unfinished => write!(f, "the run stopped"),
        }
    }
}

/// What one step of a protocol did. Charge and energy are positive in discharge.
///
/// A model that is no battery has one step, with NaN for what only a battery has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepSummary {
    /// From 1, counting on through cycles.
    pub number: usize,
    /// From 1.
    pub cycle: usize,
    /// The step as it was written.
    pub text: String,
    /// When it started, in s.
    pub start: f64,
    /// How long it lasted, in s.
    pub duration: f64,
    /// In A·h.
    pub capacity: f64,
    /// In W·h.
    pub energy: f64,
    /// The voltage at its end, in V.
    pub voltage: f64,
    /// The highest temperature anywhere in the cell, in K.
    pub peak_temperature: f64,
    /// Why it ended.
    pub ending: Ending,
    /// Whether it ended before it began. It then has no rows.
    pub is_skipped: bool,
    /// Which cell of a pack ended it, such as `group 3, cell 2`, if one did.
    pub place: Option<String>,
    /// Each measure that was asked for, over this step alone, and then a pack's extremes over its cells.
    pub measures: Vec<Measured>,
}

impl StepSummary {
    /// Why it ended, and in a pack by which cell.
    pub fn reason(&self) -> String {
        let ending = &self.ending;
        self.place.as_ref().map_or(ending.to_string(), |place| format!("{ending}, in {place}"))
    }

    /// What to tell the user, if the step did not go as it was written.
    pub(crate) fn note(&self) -> Option<String> {
        let Self { number: step, text, ending, duration, .. } = self;
        let reason = self.reason();
        let what = match ending {
            Ending::Unfinished => return None,
            Ending::PowerUnavailable | Ending::Event(_) | Ending::FinalEvent(_)
                if self.is_skipped =>
            {
                format!("is skipped: {reason}")
            }
            _ if self.is_skipped => format!("is skipped: at its start it had already {reason}"),
            _ if ending.is_as_written() => return None,
            _ => format!("ended after {} s: {reason}", number(*duration)),
        };
        Some(format!("step {step}, `{text}`, {what}"))
    }
}
