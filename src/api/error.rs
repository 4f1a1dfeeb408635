//! What can go wrong.

use std::fmt;

use super::Solution;
use crate::battery::Halt;
use crate::diagnostic::{Diagnostic, Diagnostics};

/// The two ways in which cellc fails. They are exit codes 2 and 1 on the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model, a parameter, a protocol or a file was refused, and nothing was solved.
    BadInput,
    /// The solve began and could not go on.
    SolveFailed,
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

impl Error {
    pub(super) fn failed(message: Diagnostic) -> Self {
        Self { kind: ErrorKind::SolveFailed, messages: message.into(), partial: None }
    }

    pub(super) fn refused(messages: impl Into<Diagnostics>) -> Self {
        Self { kind: ErrorKind::BadInput, messages: messages.into(), partial: None }
    }

    /// Nothing in this interface stops a run, so that is no error.
    pub(super) fn of(outcome: Result<(), Halt>) -> Option<Self> {
        match outcome {
            Ok(()) | Err(Halt::Stopped) => None,
            Err(Halt::Refused(messages)) => Some(Self::refused(messages)),
            Err(Halt::Failed(message)) => Some(Self::failed(message)),
        }
    }

    /// A failed solve keeps the rows that it found.
    pub(super) fn after(self, rows: Solution) -> Self {
        Self { partial: (self.kind == ErrorKind::SolveFailed).then(|| Box::new(rows)), ..self }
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
