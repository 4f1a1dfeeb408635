//! Leads from a fault that shows in a bundled file back to the user's line that caused it.

use super::checker::Checker;
use super::item::{Checked, Reported};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::declaration::Declaration;

impl Checker<'_> {
    pub(super) fn is_bundled(&self, place: &Span) -> bool {
        self.assembler.library.file_of(place).is_some_and(|file| file.is_bundled())
    }

    pub(super) fn report<T>(&mut self, mut error: Diagnostic) -> Checked<T> {
        self.faults.count += 1;
        self.faults.has_given_up |= self.faults.count >= Diagnostics::MOST;
        if !self.trail.suspects.is_empty() && error.places().all(|place| self.is_bundled(place)) {
            // One wrong definition upsets every bundled statement that reads it.
            if self.trail.suspects.iter().all(|suspect| self.faults.blamed.contains(suspect)) {
                return Err(Reported);
            }
            self.faults.blamed.extend(self.trail.suspects.iter().cloned());
            for (place, label) in &self.trail.suspects {
                error = error.at(place, label);
            }
        }
        self.faults.messages.push(error);
        Err(Reported)
    }

    /// Notes a line on which the definition being checked depends.
    pub(super) fn suspect(&mut self, place: &Span, label: impl FnOnce() -> String) {
        const MOST: usize = 4;
        let is_new = self.trail.suspects.iter().all(|(known, _)| known != place);
        if is_new && self.trail.suspects.len() < MOST && !self.is_bundled(place) {
            self.trail.suspects.push((place.clone(), label()));
        }
    }

    pub(super) fn suspect_declaration(&mut self, declaration: &Declaration) {
        let verb = if declaration.previous.is_some() { "replaced" } else { "defined" };
        self.suspect(declaration.head(), || format!("`{}` is {verb} here", declaration.name()));
    }
}
