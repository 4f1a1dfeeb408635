//! Leads from a fault that shows in a bundled file back to the user's line that caused it.

use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::declaration::Declaration;

/// A line of the user's that bundled statements read, and what to say of it.
pub type Suspect = (Span, String);

impl Checker<'_> {
    pub(super) fn is_bundled(&self, place: &Span) -> bool {
        self.assembler.library.file_of(place).is_some_and(|file| file.is_bundled())
    }

    pub(super) fn report<T>(&mut self, mut error: Diagnostic) -> Checked<T> {
        self.faults += 1;
        self.has_given_up |= self.faults >= Diagnostics::MOST;
        if !self.suspects.is_empty() && error.places().all(|place| self.is_bundled(place)) {
            // One wrong definition upsets every bundled statement that reads it.
            if self.suspects.iter().all(|suspect| self.blamed.contains(suspect)) {
                return Err(Reported);
            }
            self.blamed.extend(self.suspects.iter().cloned());
            for (place, label) in &self.suspects {
                error = error.at(place, label);
            }
        }
        self.diagnostics.push(error);
        Err(Reported)
    }

    /// Notes a line on which the definition being checked depends.
    pub(super) fn suspect(&mut self, place: &Span, label: impl FnOnce() -> String) {
        const MOST: usize = 4;
        let is_new = self.suspects.iter().all(|(known, _)| known != place);
        if is_new && self.suspects.len() < MOST && !self.is_bundled(place) {
            self.suspects.push((place.clone(), label()));
        }
    }

    pub(super) fn suspect_declaration(&mut self, declaration: &Declaration) {
        let verb = if declaration.previous.is_some() { "replaced" } else { "defined" };
        self.suspect(declaration.head(), || format!("`{}` is {verb} here", declaration.name()));
    }
}
