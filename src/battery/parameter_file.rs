//! Parameter sets and single values, written as the one `.cell` file that has the same effect.

use super::catalogue::{bundled_models, find_parameters};
use super::setting::Setting;
use super::setup::Setup;
use crate::bpx::Beneath;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Library, Model, Override, outline, with_room, write_sets};

/// Each of `sets` overrides those before it, and `settings` override them all.
pub fn write_parameters(sets: &[String], settings: &[Setting]) -> Result<String, Diagnostics> {
    let statements = settings.iter().map(|setting| statement_for(setting, sets));
    write_overridden(sets, statements.collect::<Result<_, _>>()?)
}

/// The same, for settings that are written already.
pub fn write_overridden(sets: &[String], last: Vec<Override>) -> Result<String, Diagnostics> {
    with_room(|| {
        let (mut library, mut beneath) = (Library::default(), Beneath::default());
        let files = sets.iter().map(|name| {
            let (file, _) = find_parameters(&mut library, name, &mut beneath)?;
            if !outline(&mut library, &file)?.is_parameter_set {
                let error = Diagnostic::error(format!("`{name}` is a model, not a parameter set"));
                return Err(error
                    .help((Choice::ListParameters.with(name), " lists its parameters"))
                    .into());
            }
            Ok(file)
        });
        let files = files.collect::<Result<Vec<_>, Diagnostics>>()?;
        write_sets(&mut library, &files, last)
    })
}

/// A bare number is in the unit of the parameter's declaration, which some bundled model has.
fn statement_for(setting: &Setting, sets: &[String]) -> Result<Override, Diagnostics> {
    let (name, [plain, _, variants]) = (setting.name.text(), bundled_models());
    let load = |model: &str, options: &[&str]| {
        let options = options.iter().map(ToString::to_string).collect();
        Setup { options, parameters: sets.into(), ..Setup::new(model) }.load()
    };
    let mut fault: Option<Result<Model, Diagnostics>> = None;
    for listed in plain.iter().chain(&variants) {
        let model = load(listed.name, &["thermal"]).or_else(|_| load(listed.name, &[]));
        let model = model.map(|loaded| loaded.model);
        if let Some((model, id)) = model.iter().find_map(|m| Some((m, m.find_parameter(name)?))) {
            setting.value_for(model, id)?;
            let unit = model.parameter(id).unit.text.replace(' ', "");
            let unit = if setting.unit.is_some() || unit == "1" { "" } else { &unit };
            let value = format!("{} {unit}", setting.place.text()).trim_end().into();
            return Ok(Override { name: name.into(), value, beside: String::new() });
        }
        if !matches!(fault, Some(Ok(_))) {
            fault = Some(model);
        }
    }
    Err(setting.unknown(&fault.transpose()?.unwrap_or_default()).into())
}
