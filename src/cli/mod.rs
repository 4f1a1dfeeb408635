//! The command line.

mod check;
mod compare;
mod fit;
mod flags;
mod inspect;
mod interrupt;
mod models;
mod new;
mod output;
mod params;
mod progress;
mod run;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::battery::Halt;
use crate::language::{Diagnostic, Diagnostics};

#[derive(Parser)]
#[command(name = "cellc", version, about = "A compiler for battery models")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a model and run it through a protocol
    Run(run::Arguments),
    /// Run a model with many values of its parameters, and write a row for each run
    Sweep(sweep::Arguments),
    /// Find the parameters with which a model matches measurements
    Fit(fit::Arguments),
    /// Report all that is wrong with a model or a parameter set, without running it
    Check(check::Arguments),
    /// Start a variant of a bundled model or parameter set, in a new file
    New(new::Arguments),
    /// Show a model at each stage of its compilation, or check its Jacobian
    Inspect(inspect::Arguments),
    /// Measure the errors and the cost of some models against a reference
    Compare(compare::Arguments),
    /// List the bundled models, or one model's outputs, axes and options
    Models(models::Arguments),
    /// List the bundled parameter sets, print one as an editable file, or list a model's parameters
    Params(params::Arguments),
    /// Print a script that completes cellc's commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

/// Why a command did not do all that it was asked to.
enum Failure {
    /// Exit code 2.
    BadInput(Diagnostics),
    /// Exit code 1.
    Failed(Diagnostic),
    /// Nothing is left to say, as when the reader of a pipe has gone.
    Quiet(u8),
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Self::BadInput(errors)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::BadInput(error.into())
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Refused(errors) => Self::BadInput(errors),
            Halt::Failed(error) => Self::Failed(error),
            Halt::Stopped => Self::Quiet(0),
        }
    }
}

/// Writes messages to stderr, in colour if that is a terminal that wants it.
fn show<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    use std::io::Write;
    for diagnostic in diagnostics {
        let _ = writeln!(anstream::stderr(), "{}\n", diagnostic.styled());
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "cellc", &mut script);
    Ok(output::print(&String::from_utf8_lossy(&script))?)
}

pub fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Sweep(arguments) => sweep::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::New(arguments) => new::new(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Models(arguments) => models::run(&arguments),
        Command::Params(arguments) => params::run(&arguments),
        Command::Completions { shell } => completions(shell),
    };
    ExitCode::from(match result {
        Ok(()) => 0,
        Err(Failure::BadInput(errors)) => {
            show(errors.iter());
            2
        }
        Err(Failure::Failed(error)) => {
            show([&error]);
            1
        }
        Err(Failure::Quiet(code)) => code,
    })
}
