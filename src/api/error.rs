//! What can go wrong.

use std::fmt;

use super::solution::Solution;
use crate::battery::Halt;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// The ways in which cellc fails. They are exit codes 2, 1 and 130 on the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model, a parameter, a protocol or a file was refused, and nothing was solved.
    BadInput,
    /// The solve began and could not go on.
    SolveFailed,
    /// A [`Monitor`](crate::Monitor) asked for the work to end.
    Interrupted,
}

/// One or more messages, each with its cause and its place, as the command line prints them.
/// Their wording may change in any release; [`Error::kind`] is for programs.
///
/// ```
/// use cellc::{ErrorKind, Setup};
///
/// let error = Setup::new("spm").set("R_n", -1.0).compile().unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::BadInput);
/// assert!(error.to_string().contains("`R_n`"));
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    messages: Diagnostics,
    partial: Option<Box<Solution>>,
}

impl From<Diagnostics> for Error {
    fn from(messages: Diagnostics) -> Self {
        Self { kind: ErrorKind::BadInput, messages, partial: None }
    }
}

/// A refusal of bad input.
impl From<Diagnostic> for Error {
    fn from(message: Diagnostic) -> Self {
        Diagnostics::from(message).into()
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        let (kind, messages) = match halt {
            Halt::Refused(messages) => (ErrorKind::BadInput, messages),
            Halt::Failed(message) => (ErrorKind::SolveFailed, message.into()),
            Halt::Stopped | Halt::Interrupted => {
                (ErrorKind::Interrupted, Diagnostic::error("interrupted").into())
            }
        };
        Self { kind, messages, partial: None }
    }
}

/// A reader that has had enough of a job's results, such as `head`, is no error.
pub(super) fn unless_stopped(outcome: Result<(), Halt>) -> Result<(), Error> {
    if matches!(outcome, Err(Halt::Stopped)) { Ok(()) } else { Ok(outcome?) }
}

impl Error {
    /// A write that failed, or a solve.
    pub fn failed(message: Diagnostic) -> Self {
        Halt::Failed(message).into()
    }

    /// A solve that began keeps the rows that it found.
    pub(super) fn after(self, rows: Solution) -> Self {
        Self { partial: (self.kind != ErrorKind::BadInput).then(|| Box::new(rows)), ..self }
    }

    /// Each message, for a front end to show in its own words.
    pub fn messages(&self) -> impl Iterator<Item = &Diagnostic> {
        self.messages.iter()
    }

    /// Whether the input or the solve is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The rows that were found before a solve failed.
    pub fn partial_solution(&self) -> Option<&Solution> {
        self.partial.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.messages.fmt(f)
    }
}

/// The same as `Display`, so that an error that leaves `main` can be read.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Error {}
