//! The parameter files that a partial file is laid over.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::read::{Bpx, Given};
use super::schema::SOC;
use crate::language::Outline;

#[derive(Default)]
pub struct Beneath {
    /// The values of the BPX files that lie directly beneath, the latest of each.
    pub(super) values: IndexMap<String, Given>,
    /// The parameters to which any of the files gives a value.
    pub(super) settings: HashSet<String>,
    /// Whether one of them defines its initial state by a state of charge, as full BPX files do.
    pub(super) defines_soc: bool,
}

impl Beneath {
    /// Adds a file on top.
    pub fn cover(&mut self, outline: Outline, bpx: Option<&Bpx>) {
        // Any other file may override what those values stood for.
        self.values = bpx.map(|bpx| bpx.0.values()).unwrap_or_default();
        self.defines_soc |= outline.parameters.iter().any(|name| name == SOC);
        self.settings.extend(outline.settings);
    }

    /// Whether the model must say what a state of charge means: one is given, by the files or
    /// otherwise, and they do not define it.
    pub fn leaves_soc_to_model(&self, is_given_otherwise: bool) -> bool {
        (is_given_otherwise || self.settings.contains(SOC)) && !self.defines_soc
    }
}
