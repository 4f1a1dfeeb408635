//! Parameter sets and single values, written as the one `.cell` file that has the same effect.

use super::catalogue::{bundled_effects, bundled_models, find_parameters};
use super::setting::Setting;
use super::setup::Setup;
use crate::bpx::Beneath;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Library, Model, Override, outline, with_room, write_sets};

/// Of a setup's sets and settings. Its model plays no part.
pub fn write_parameters(setup: &Setup) -> Result<String, Diagnostics> {
    let statements = setup.settings.iter().map(|setting| statement_for(setting, setup));
    write_overridden(setup, statements.collect::<Result<_, _>>()?)
}

/// The same, for settings that are written already.
pub fn write_overridden(setup: &Setup, last: Vec<Override>) -> Result<String, Diagnostics> {
    with_room(|| {
        let (mut library, mut beneath) = (Library::with(&setup.texts), Beneath::default());
        let files = setup.parameters.iter().map(|name| {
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
fn statement_for(setting: &Setting, setup: &Setup) -> Result<Override, Diagnostics> {
    let (name, [plain, _, variants]) = (setting.name.text(), bundled_models());
    let load = |model: &str, options: &[&str]| {
        let options = options.iter().map(ToString::to_string).collect();
        Setup {
            options,
            parameters: setup.parameters.clone(),
            texts: setup.texts.clone(),
            variables: Vec::from_iter(name.ends_with('*').then(|| name.into())),
            ..Setup::new(model)
        }
        .load()
    };
    let mut fault: Option<Result<Model, Diagnostics>> = None;
    let effects = bundled_effects().into_iter().map(|effect| (plain[0].name, effect.name));
    for (model, option) in
        plain.iter().chain(&variants).map(|it| (it.name, "thermal")).chain(effects)
    {
        let model = load(model, &[option]).or_else(|_| load(model, &[]));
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
