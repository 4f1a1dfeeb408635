//! What a statement may ask about the rest of its model: which files and lists that has.

use std::collections::BTreeMap;

use crate::language::library::Origin;

#[derive(Clone, Default)]
pub struct Contents {
    pub(in crate::language) files: Vec<Origin>,
    pub lists: BTreeMap<String, Vec<String>>,
}

/// The answers that one pass over the statements went by. A later statement may prove them wrong.
#[derive(Default)]
pub struct Answers {
    absent_files: Vec<Origin>,
    lists: Vec<(String, Option<Vec<String>>)>,
}

impl Answers {
    /// Each of `sources` is asked in turn: what the last pass found, and what this one has so far.
    pub(in crate::language) fn has_file(&mut self, file: Origin, sources: [&Contents; 2]) -> bool {
        let is_there = sources.iter().any(|contents| contents.files.contains(&file));
        self.absent_files.extend((!is_there).then_some(file));
        is_there
    }

    pub fn list(&mut self, name: String, sources: [&Contents; 2]) -> Option<Vec<String>> {
        let members = sources.iter().find_map(|contents| contents.lists.get(&name)).cloned();
        self.lists.push((name, members.clone()));
        members
    }

    pub fn hold_for(&self, found: &Contents) -> bool {
        self.absent_files.iter().all(|file| !found.files.contains(file))
            && self.lists.iter().all(|(name, members)| found.lists.get(name) == members.as_ref())
    }
}
