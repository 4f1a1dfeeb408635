//! The command line.

mod check;
mod compare;
mod data;
mod dqdv;
mod fit;
mod flags;
mod help;
mod impedance;
mod inspect;
mod models;
mod new;
mod params;
mod run;
mod sweep;
mod terminal;

use std::ffi::OsString;
use std::io::ErrorKind::BrokenPipe;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::{Diagnostic, Error, ErrorKind, Monitor};
use terminal::{INTERRUPTED, Terminal};

const EXAMPLES: &str = "\
Examples:
  cellc run dfn --plot run.png
  cellc compare spm spme --reference dfn
  cellc sweep dfn --vary L_n=60um:140um:9 -o sweep.csv
  cellc new mine.cell --from dfn

Exit codes: 0 done, 1 a solve or a write failed, 2 bad input, 130 interrupted";

const COMPLETIONS: &str = "\
Examples:
  source <(cellc completions bash)
  cellc completions fish > ~/.config/fish/completions/cellc.fish";

#[derive(Parser)]
#[command(name = "cellc", version, about = "A compiler for battery models", after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a model and run it through a protocol
    Run(run::Arguments),
    /// Measure the errors and the cost of some models against a reference
    Compare(compare::Arguments),
    /// Run a model with many values of its parameters, and write a row for each run
    Sweep(sweep::Arguments),
    /// Find the parameters with which a model matches measurements
    Fit(fit::Arguments),
    /// Work out a model's impedance spectrum
    Impedance(impedance::Arguments),
    /// Work out dQ/dV and dV/dQ of measurements or of a run's rows
    Dqdv(dqdv::Arguments),
    /// Report all that is wrong with a model or a parameter set, without running it
    Check(check::Arguments),
    /// Start a variant of a bundled model or parameter set, in a new file
    New(new::Arguments),
    /// Show a model at each stage of its compilation, or check its Jacobian
    Inspect(inspect::Arguments),
    /// List the bundled models, or one model's outputs, axes and options
    Models(models::Arguments),
    /// List the bundled parameter sets, print one as an editable file, or list a model's parameters
    Params(params::Arguments),
    /// Print a script that completes cellc's commands and flags in a shell
    #[command(after_help = COMPLETIONS)]
    Completions {
        /// The shell that is to run it
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(&self) -> Result<(), Error> {
        match self {
            Self::Run(arguments) => run::run(arguments),
            Self::Compare(arguments) => compare::run(arguments),
            Self::Sweep(arguments) => sweep::run(arguments),
            Self::Fit(arguments) => fit::run(arguments),
            Self::Impedance(arguments) => impedance::run(arguments),
            Self::Dqdv(arguments) => dqdv::run(arguments),
            Self::Check(arguments) => check::run(arguments),
            Self::New(arguments) => new::run(arguments),
            Self::Inspect(arguments) => inspect::run(arguments),
            Self::Models(arguments) => models::run(arguments),
            Self::Params(arguments) => params::run(arguments),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut command(), "cellc", &mut script);
                print(&String::from_utf8_lossy(&script))
            }
        }
    }
}

fn command() -> clap::Command {
    Arguments::command().mut_subcommands(help::arranged)
}

fn print(text: &str) -> Result<(), Error> {
    match Terminal::new([]).tables(text) {
        Err(error) if error.kind() != BrokenPipe => {
            Err(Error::failed(Diagnostic::error(format!("cannot write to stdout: {error}"))))
        }
        _ => Ok(()),
    }
}

/// The whole of the `cellc` binary.
pub fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// The same for a command that an interpreter runs, whose first word is its own path.
pub fn main_of_script(words: Vec<OsString>) -> u8 {
    words.first().into_iter().for_each(|path| _ = sweep::SCRIPT.set(path.into()));
    run(words)
}

fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = command().try_get_matches_from(words);
    let result = match matches.and_then(|it| Arguments::from_arg_matches(&it)) {
        Ok(arguments) => arguments.command.run(),
        Err(misuse) if misuse.use_stderr() => misuse.exit(),
        Err(help) => print(&help.render().ansi().to_string()),
    };
    let Err(error) = result else { return 0 };
    if error.kind() == ErrorKind::Interrupted {
        return INTERRUPTED;
    }
    error.messages().for_each(|message| Terminal::new([]).message(message));
    if error.kind() == ErrorKind::BadInput { 2 } else { 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_that_parse() {
        let cellc = command();
        cellc.clone().debug_assert();
        for command in cellc.get_subcommands().chain([&cellc]) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let help = help.replace("\\\n      ", "");
            let examples: Vec<_> = help.lines().filter(|it| it.starts_with("  cellc")).collect();
            assert!(!examples.is_empty(), "`{}` has no examples", command.get_name());
            for example in examples {
                // A remark follows two spaces.
                let line = example.trim().split("  ").next().unwrap().split(" > ").next().unwrap();
                let parsed = Arguments::try_parse_from(shlex::split(line).unwrap());
                assert!(parsed.is_ok(), "{line}");
            }
        }
    }
}
