//! Finds all that is wrong with a file, without running it.

use super::kind::Kind;
use crate::battery::{
    DEFAULT_PARAMETERS, Numerics, Program, Setup, Target, compile, compile_loaded,
};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, counted, list};
use crate::language::{Library, bundled, outline};
use crate::report::monitor::Monitor;

/// The model with which a file that is only a part of a run is checked. It reads the most.
const DEFAULT_PARTNER: &str = "dfn";
const MOST_LACKS: usize = 12;

/// The setup's model is the file to check. Returns the verdict on a file that has no errors.
pub fn check(
    setup: &Setup,
    partner: Option<&str>,
    numerics: Numerics,
    monitor: &dyn Monitor,
) -> Result<String, Diagnostics> {
    let (file, target) = (&setup.model, Target { numerics, ..Target::default() });
    let (kind, mut setup) = (Kind::of_name(file)?, setup.clone());
    let clash = |choice: Choice, what: &str| {
        Diagnostic::error((choice, format!(" has no use here: `{file}` is {what} itself")))
    };
    match kind {
        Kind::Model if partner.is_some() => Err(clash(Choice::Model, "a model"))?,
        Kind::Model => {}
        Kind::Transverse if setup.transverse.is_some() => {
            Err(clash(Choice::Transverse, "a transverse model"))?
        }
        Kind::Transverse => setup.transverse = Some(file.clone()),
        Kind::Parameters => setup.parameters.push(file.clone()),
        Kind::Effect => setup.options.push(file.clone()),
    }
    if kind != Kind::Model {
        setup.model = partner.unwrap_or(DEFAULT_PARTNER).into();
    }
    let compiled = setup.load().and_then(|loaded| {
        // A misspelt setting is often the cause of the errors that follow.
        let warnings = loaded.warnings.clone();
        compile_loaded(loaded, target.clone())
            .inspect_err(|_| warnings.iter().for_each(|it| monitor.message(it)))
    });
    let mut errors = compiled.as_ref().err().cloned().unwrap_or_default();
    if kind == Kind::Model && !errors.is_empty() {
        errors = as_a_part(file, &errors).map_or(errors, Diagnostics::from);
    } else if kind == Kind::Parameters {
        let mut layered = setup.clone();
        layered.parameters.insert(0, DEFAULT_PARAMETERS.into());
        if !errors.is_empty() && setup.parameters.len() == 1 && compile(&layered, target).is_ok() {
            let error =
                Diagnostic::error(format!("`{file}` is not a complete set for `{}`", setup.model))
                    .help(("to lay it over a set, add ", Choice::Params.with(DEFAULT_PARAMETERS)));
            errors.push(error.help(("to check it with another model, add ", Choice::Model)));
        }
        errors.extend(thermal_faults(&setup));
    }
    let program = errors.or_ok(compiled)??;
    program.warnings.iter().for_each(|warning| monitor.message(warning));
    Ok(verdict(file, kind, &setup, &program))
}

/// One error in place of many, for a file that only lacks what the model around it would define.
fn as_a_part(file: &str, errors: &Diagnostics) -> Option<Diagnostic> {
    let mut library = Library::default();
    let opened = library.open(file.as_ref()).ok()?;
    let own = outline(&mut library, &opened).ok()?;
    let is_part = |name: &str| ["parts/", "heat/"].iter().any(|folder| name.starts_with(folder));
    let is_copy = bundled().iter().any(|(name, text)| is_part(name) && *text == opened.source.text);
    let has_only_parts = !own.imports.is_empty() && own.imports.iter().all(|name| is_part(name));
    let lacks_elsewhere = errors
        .iter()
        .any(|error| error.places().next().is_some_and(|place| place.source != opened.source));
    (is_copy || has_only_parts && lacks_elsewhere).then(|| {
        let mut error =
            Diagnostic::error(format!("`{file}` is a part of a model, and no model by itself"));
        for lack in errors.iter().take(MOST_LACKS) {
            error = error.note(
                lack.places()
                    .next()
                    .map_or(lack.message().into(), |place| format!("{place}: {}", lack.message())),
            );
        }
        error.help("define what it lacks, or check a model that imports it")
    })
}

/// A set need not have thermal values, but those that it has must be right.
fn thermal_faults(setup: &Setup) -> Diagnostics {
    let thermal = Setup { options: vec!["thermal".into()], ..setup.clone() };
    let offers_it = setup.load().ok().is_none_or(|it| it.model.options.contains(&"thermal".into()));
    let faults = offers_it.then(|| thermal.load().and_then(|it| it.model.validate()).err());
    faults.flatten().unwrap_or_default()
}

fn verdict(file: &str, kind: Kind, setup: &Setup, program: &Program) -> String {
    let mut partners: Vec<&str> = setup.parameters.iter().map(String::as_str).collect();
    if partners.is_empty() && program.is_battery() {
        partners.push(DEFAULT_PARAMETERS);
    }
    if kind != Kind::Model {
        partners.insert(0, &setup.model);
    }
    partners.retain(|partner| *partner != file);
    let with =
        if partners.is_empty() { String::new() } else { format!(" with {}", list(partners)) };
    let size = counted(program.discretised().dynamic.size(), "unknown");
    format!("`{file}` has no errors{with}: {size}")
}
