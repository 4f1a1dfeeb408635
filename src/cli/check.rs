//! `cellc check`.

use clap::Args;

use super::flags::{ModelFlags, SolverFlags};
use super::kind::Kind;
use super::outputs::{remark, show};
use crate::battery::{DEFAULT_PARAMETERS, Halt, Setup, Simulator};
use crate::diagnostic::{Diagnostic, Diagnostics, counted, list};

const EXAMPLES: &str = "\
Examples:
  cellc check mine.cell
  cellc check mine.cell --transverse 2+1d --thermal
  cellc check cell.json --model spm";

/// The model with which a file that is only a part of a run is checked. It reads the most.
const DEFAULT_PARTNER: &str = "dfn";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A model, a transverse model or a parameter set, as a file or by its bundled name
    file: String,

    /// The model with which to check a parameter set or a transverse model [default: dfn]
    #[arg(long, value_name = "MODEL")]
    model: Option<String>,

    #[command(flatten)]
    model_flags: ModelFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let Arguments { file, model, model_flags, solver } = arguments;
    let (kind, numerics) = (Kind::of_name(file)?, solver.numerics()?);
    let partner = model.as_deref().unwrap_or(DEFAULT_PARTNER);
    let mut setup = model_flags.setup(if kind == Kind::Model { file } else { partner })?;
    let clash = |flag: &str, what: &str| {
        Diagnostic::error(format!("`{flag}` has no use here: `{file}` is {what} itself"))
    };
    match kind {
        Kind::Model if model.is_some() => return Err(clash("--model", "a model").into()),
        Kind::Model => {}
        Kind::Transverse if setup.transverse.is_some() => {
            return Err(clash("--transverse", "a transverse model").into());
        }
        Kind::Transverse => setup.transverse = Some(file.clone()),
        Kind::Parameters => setup.parameters.push(file.clone()),
    }

    let compiled = setup.load().and_then(|loaded| {
        // A misspelt setting is often the cause of the errors that follow.
        let warnings = loaded.warnings.clone();
        numerics.compile(loaded, &[]).inspect_err(|_| show(warnings.iter()))
    });
    let mut errors = compiled.as_ref().err().cloned().unwrap_or_default();
    if kind == Kind::Parameters {
        let mut layered = setup.clone();
        layered.parameters.insert(0, DEFAULT_PARAMETERS.into());
        let works = || layered.load().and_then(|loaded| numerics.compile(loaded, &[])).is_ok();
        if !errors.is_empty() && setup.parameters.len() == 1 && works() {
            let help = format!("to lay it over a set, add `--params {DEFAULT_PARAMETERS}`");
            let error =
                Diagnostic::error(format!("`{file}` is not a complete set for `{partner}`"));
            errors.push(error.help(help).help("to check it with another model, add `--model`"));
        }
        errors.extend(thermal_faults(&setup));
    }
    let simulator = match compiled {
        Ok(simulator) if errors.is_empty() => simulator,
        _ => return Err(errors.into()),
    };
    show(simulator.warnings.iter());
    remark(&(verdict(file, kind, &setup, &simulator) + "\n"));
    Ok(())
}

/// A set need not have thermal values, but those that it has must be right.
fn thermal_faults(setup: &Setup) -> Diagnostics {
    let thermal = Setup { options: vec!["thermal".into()], ..setup.clone() };
    let offers_it = setup.load().ok().is_none_or(|it| it.model.options.contains(&"thermal".into()));
    let faults = offers_it.then(|| thermal.load().and_then(|it| it.model.validate()).err());
    faults.flatten().unwrap_or_default()
}

fn verdict(file: &str, kind: Kind, setup: &Setup, simulator: &Simulator) -> String {
    let mut partners: Vec<&str> = setup.parameters.iter().map(String::as_str).collect();
    if partners.is_empty() && simulator.is_battery() {
        partners.push(DEFAULT_PARAMETERS);
    }
    if kind != Kind::Model {
        partners.insert(0, &setup.model);
    }
    partners.retain(|partner| *partner != file);
    let with =
        if partners.is_empty() { String::new() } else { format!(" with {}", list(partners)) };
    let size = counted(simulator.discretised().dynamic.size(), "unknown");
    format!("`{file}` has no errors{with}: {size}")
}
