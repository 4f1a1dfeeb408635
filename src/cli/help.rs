//! How each command's help is laid out: its own flags, and then groups with the most used first.

use clap::{Arg, ArgAction, Command};

/// Flags by their long names, or else their letters. One that is not listed, or is required, comes first.
#[rustfmt::skip]
const GROUPS: [(&str, &[&str]); 9] = [
    ("Model", &["params", "set", "soc", "thermal", "with", "transverse", "state"]),
    ("Protocol", &["step", "protocol", "cycles", "stop", "skip-cycles", "every", "until"]),
    ("Results", &[
        "o", "plot", "output", "measure", "panel", "summary", "cycle-summary", "save-state",
        "sensitivity", "long", "curves", "restart",
    ]),
    ("Measurements", &[
        "data", "validate", "scale-current", "ambient", "columns", "window", "balance", "weight",
        "voltage-weight", "temperature-weight",
    ]),
    ("Search", &["starts", "evaluations"]),
    ("Pack", &["pack", "spread", "cells", "per-cell"]),
    ("Numerics", &["mesh", "rtol", "atol", "max-step", "threads", "without"]),
    ("Slurm", &["shards", "slurm", "shard", "merge"]),
    ("Other", &["seed", "stats", "repeat", "profile", "help"]),
];

/// A command with fewer flags than this is read at a glance.
const FEW: usize = 8;

pub fn arranged(command: Command) -> Command {
    if command.get_arguments().count() < FEW {
        return command;
    }
    // The usual one would stand alone above the groups.
    let help = Arg::new("help").short('h').long("help").action(ArgAction::Help);
    let command = command.disable_help_flag(true).arg(help.help("Print help"));
    let listed = GROUPS.iter().flat_map(|(heading, names)| names.iter().map(|it| (*heading, *it)));
    listed.enumerate().fold(command, |command, (place, (heading, name))| {
        let is_it = |flag: &&Arg| {
            let own = flag.get_long().map(String::from).or(flag.get_short().map(String::from));
            own.as_deref() == Some(name) && !flag.is_required_set()
        };
        let Some(id) = command.get_arguments().find(is_it).map(|it| it.get_id().clone()) else {
            return command;
        };
        // This also makes the flag the last, and the groups are shown in the order of their flags.
        command.mut_arg(id, |flag| flag.help_heading(heading).display_order(place))
    })
}
