//! What every job is given.

use crate::battery::{Halt, Schedule};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::report::destination::Destination;
use crate::report::files::Files;
use crate::report::monitor::Monitor;
use crate::report::panels::PanelWish;
use crate::study::Template;

/// What the user wants to see of a job.
#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub files: Files,
    /// How many solves to time.
    pub repeat: Option<usize>,
    /// Whether to show where the time went.
    pub is_profiled: bool,
    /// With none, a plot chooses its own.
    pub panels: Vec<PanelWish>,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub wishes: &'a Wishes,
    pub monitor: &'a dyn Monitor,
}

impl Job<'_> {
    pub fn files(&self) -> &Files {
        &self.wishes.files
    }

    pub fn tell<'a>(&self, messages: impl IntoIterator<Item = &'a Diagnostic>) {
        messages.into_iter().for_each(|message| self.monitor.message(message));
    }

    pub fn tables(&self, text: &str) -> Result<(), Halt> {
        Destination::stdout().check(self.monitor.tables(text))
    }

    /// Refuses to overwrite the files of a schedule, and says how its profiles were read.
    pub fn admit(
        &self,
        template: Option<&Template>,
        schedule: &Schedule,
    ) -> Result<(), Diagnostic> {
        let (followed, mut remarks) = (schedule.profiles(), Diagnostics::default());
        self.files().spare(template.and_then(Template::file))?;
        remarks.extend(followed.iter().flat_map(|profile| profile.remarks.clone()));
        self.tell(remarks.iter());
        self.files().spare(followed.iter().map(|profile| &profile.path))
    }
}
