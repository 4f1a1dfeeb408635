//! A compiler for battery models. It turns equations in a `.cell` file into machine code, and solves them.
//!
//! ```
//! use cellc::{Protocol, Setup};
//!
//! let mut cell = Setup::new("spme").params("chen2020").sensitivity("R_p").compile()?;
//! let discharge = Protocol::steps(["Discharge at 1C until 2.5 V"])?;
//! let before = cell.solve(&discharge)?;
//!
//! // A new value compiles nothing.
//! cell.set("R_p", 8e-6)?;
//! let after = cell.solve(&discharge)?;
//!
//! // Larger particles give less charge, as the derivative said they would.
//! assert!(after.steps()[0].capacity < before.steps()[0].capacity);
//! assert!(before.sensitivity("Q", "R_p").unwrap().last().unwrap() < &0.0);
//! # Ok::<(), cellc::Error>(())
//! ```
//!
//! A [`Setup`] compiles to a [`Simulator`], which takes a [`Protocol`] and gives a [`Solution`].
//! Beneath that are a [`Program`], its [`Parameters`], and a [`Run`] that a controller can step.
//! [`Sweep`], [`Fit`] and [`Compare`] solve many times, and a [`Report`] writes files and plots. Names, units and defaults are those of the
//! `cellc` command, and so are the messages in an [`Error`].

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

// Each module imports only those above it. `tests/suite/layering.rs` holds them to that.
mod symbolic;

mod diagnostic;

mod parallel;

mod language;

mod discretise;

#[allow(unsafe_code)]
mod jit;

mod solve;

mod measured;

mod protocol;

mod bpx;

mod battery;

mod study;

mod report;

mod api;

#[doc(hidden)]
pub mod cli;

pub use api::{
    Columns, Compare, Comparison, Drive, Error, ErrorKind, Estimate, Fit, Fitted, Measurement,
    Optimisation, Output, Parameters, Profiles, Program, Protocol, Quantity, Report, Run, Setup,
    Simulator, Solution, Start, State, Sweep, SweepRun, in_si,
};
pub use battery::{Coordinate, CycleSummary, Ending, Linearisation, Measured, StepSummary};
pub use diagnostic::{Choice, Diagnostic, Wording};
pub use measured::Spectrum;
pub use report::describe::new::NewFile;
pub use report::jobs::inspect::Stage;
pub use report::jobs::sweep::SweepPart;
pub use report::{Content, Monitor, Progress};
pub use solve::Work;
pub use study::differential::Differential;

#[cfg(fuzzing)]
#[doc(hidden)]
pub use battery::fuzz;
