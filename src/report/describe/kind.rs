//! What a `.cell` file is for.

use std::path::Path;

use crate::battery::{bundled_effects, bundled_parameter_sets};
use crate::diagnostic::Diagnostics;
use crate::language::{Library, Outline, outline};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Model,
    Transverse,
    Parameters,
    /// It adds to a model, as an effect.
    Effect,
}

impl Kind {
    pub fn of(outline: &Outline) -> Self {
        if !outline.open_components.is_empty() {
            Self::Transverse
        } else if !outline.needs.is_empty() && outline.inputs.is_empty() {
            Self::Effect
        } else if outline.is_parameter_set && !outline.settings.is_empty() {
            Self::Parameters
        } else {
            Self::Model
        }
    }

    pub fn of_name(name: &str) -> Result<Self, Diagnostics> {
        let (mut library, path) = (Library::default(), Path::new(name));
        let is_bpx = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
        if is_bpx || bundled_parameter_sets().iter().any(|set| set.name == name) {
            return Ok(Self::Parameters);
        }
        if bundled_effects().iter().any(|effect| effect.name == name) {
            return Ok(Self::Effect);
        }
        let file = match library.bundled(&format!("transverse/{name}")) {
            _ if path.is_file() => library.open(path)?,
            Some(file) => file?,
            None => return Ok(Self::Model),
        };
        Ok(Self::of(&outline(&mut library, &file)?))
    }
}
