//! Effects: files that add physics to a model, and are switched on as its options are.

use std::path::Path;

use super::catalogue::bundled_effects;
use super::pack::PACK;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Effect, Library, Recipe, offered_options, outline};

/// An effect that needs this file acts on the whole cell, and any other on its through-cell model.
pub const WHOLE_CELL: &str = "parts/pouch";

/// What a bundled effect needs of its model, and the other effects that it brings.
pub fn describe_needs(name: &str) -> Option<String> {
    let library = &mut Library::default();
    let file = library.bundled(&format!("effects/{name}"))?.ok()?;
    let own = outline(library, &file).ok()?;
    let needs = if own.needs.iter().all(|file| file == WHOLE_CELL) {
        "any cell"
    } else {
        "SPM, SPMe or DFN"
    };
    let brought: Vec<_> =
        own.imports.iter().filter_map(|file| file.strip_prefix("effects/")).collect();
    Some(if brought.is_empty() {
        format!("Needs: {needs}.")
    } else {
        format!("Needs: {needs}. Brings: {}.", brought.join(", "))
    })
}

fn is_path(name: &str) -> bool {
    name.contains(['.', '/', '\\'])
}

/// Takes the names of effects out of a recipe's options, and puts their files in. A model's own
/// option hides a bundled effect of the same name, so a new effect changes no one's model.
pub fn take_effects(
    library: &mut Library,
    recipe: &mut Recipe,
    through_cell: Option<&str>,
    packed_cell: Option<&str>,
) -> Result<(), Diagnostics> {
    if recipe.options.is_empty() {
        return Ok(());
    }
    // In the catalogue's order, so that the order in which they are named changes nothing.
    let mut names: Vec<_> = bundled_effects().iter().map(|effect| effect.name).collect();
    names.retain(|name| recipe.options.iter().any(|option| option == name));
    if !names.is_empty() {
        let own = offered_options(library, recipe);
        names.retain(|name| own.iter().all(|option| option != name));
    }
    let bundled = names.iter().filter_map(|name| library.bundled(&format!("effects/{name}")));
    let mut files = bundled.collect::<Result<Vec<_>, _>>()?;
    for path in recipe.options.iter().filter(|option| is_path(option)) {
        files.push(library.open(Path::new(path))?);
    }
    for file in files {
        let own = outline(library, &file)?;
        let is_whole = own.needs.iter().chain(&own.imports).any(|file| file == WHOLE_CELL);
        let is_on_pack = own.needs.iter().any(|file| file == PACK);
        if is_on_pack && packed_cell.is_none() {
            let message = format!("`{}` acts on a pack, so it needs ", file.source.name);
            return Err(Diagnostic::error((message, Choice::Pack.with("96s4p"))).into());
        }
        let component = through_cell
            .filter(|_| !is_whole)
            .or(packed_cell)
            .filter(|_| !is_on_pack)
            .map(String::from);
        recipe.effects.push(Effect { file, component });
    }
    recipe.options.retain(|option| !is_path(option) && !names.contains(&option.as_str()));
    Ok(())
}
