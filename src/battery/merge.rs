//! Parameter sets and `--set` values, written as the one `.cell` file that has the same effect.

use super::catalogue::{bundled_models, find_parameters};
use super::setting::Setting;
use super::setup::Setup;
use crate::bpx::Beneath;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{FlatStatement, Keyword, Library, Model, flatten, outline, with_room};

/// Each of `sets` overrides those before it, and `settings` override them all.
pub fn merge_parameters(sets: &[String], settings: &[Setting]) -> Result<String, Diagnostics> {
    let statements = settings.iter().map(|setting| statement_for(setting, sets));
    merge_statements(sets, statements.collect::<Result<_, _>>()?)
}

/// The same, for settings that are written already.
pub fn merge_statements(sets: &[String], last: Vec<FlatStatement>) -> Result<String, Diagnostics> {
    let mut layers = with_room(|| {
        let (mut library, mut beneath) = (Library::default(), Beneath::default());
        let layers = sets.iter().map(|name| {
            let (file, _) = find_parameters(&mut library, name, &mut beneath)?;
            if !outline(&mut library, &file)?.is_parameter_set {
                return Err(Diagnostic::error(format!("`{name}` is a model, not a parameter set"))
                    .help((Choice::ListParameters.with(name), " lists its parameters"))
                    .into());
            }
            flatten(&mut library, &file)
        });
        layers.collect::<Result<Vec<_>, Diagnostics>>()
    })?;
    keep_definitions_apart(&mut layers);
    let mut merged = Vec::new();
    layers.into_iter().flatten().chain(last).for_each(|statement| add(&mut merged, statement));
    Ok(merged.iter().map(ToString::to_string).collect())
}

/// Each file has a namespace of its own, so a `let` is renamed if another file has its name.
fn keep_definitions_apart(layers: &mut [Vec<FlatStatement>]) {
    for own in (0..layers.len()).rev() {
        let definitions = layers[own].iter().filter(|statement| statement.keyword == Keyword::Let);
        for name in definitions.map(|statement| statement.name.clone()).collect::<Vec<_>>() {
            let others = layers.iter().enumerate().filter(|&(i, _)| i != own);
            if others.flat_map(|(_, layer)| layer).any(|statement| statement.name == name) {
                let new = unused_name(&name, layers.iter().flatten());
                layers[own].iter_mut().for_each(|statement| statement.rename(&name, &new));
            }
        }
    }
}

fn unused_name<'a>(stem: &str, all: impl Iterator<Item = &'a FlatStatement> + Clone) -> String {
    let mut names = (2_usize..).map(|count| format!("{stem}_{count}"));
    names.find(|name| all.clone().all(|statement| statement.name != *name)).unwrap_or_default()
}

/// A `set` takes the place of an earlier one, which becomes a `let` if the new one reads it.
fn add(merged: &mut Vec<FlatStatement>, mut new: FlatStatement) {
    let is_same = |old: &FlatStatement| match (old.keyword, new.keyword) {
        (Keyword::Set, Keyword::Set) => old.name == new.name,
        (Keyword::Other, Keyword::Other) => old.text == new.text,
        _ => false,
    };
    let Some(place) = merged.iter().position(is_same) else { return merged.push(new) };
    if new.reads().contains(&"previous") {
        let name = unused_name(&format!("{}_earlier", new.name), merged.iter());
        merged[place].become_previous(name, &mut new);
        merged.insert(place + 1, new);
    } else if new.keyword == Keyword::Set {
        (merged[place].text, merged[place].beside) = (new.text, new.beside);
    }
}

/// A bare number is in the unit of the parameter's declaration, which some bundled model has.
fn statement_for(setting: &Setting, sets: &[String]) -> Result<FlatStatement, Diagnostics> {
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
            let text = format!("set {name} = {} {unit}", setting.place.text()).trim_end().into();
            let (keyword, name, above, beside) =
                (Keyword::Set, name.into(), String::new(), String::new());
            return Ok(FlatStatement { keyword, name, above, text, beside });
        }
        if !matches!(fault, Some(Ok(_))) {
            fault = Some(model);
        }
    }
    Err(setting.unknown(&fault.transpose()?.unwrap_or_default()).into())
}
