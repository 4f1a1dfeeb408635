//! The files that one command writes, and what it says on stdout and stderr.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::wording::flag_for;
use crate::battery::{Halt, Schedule};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::Model;
use crate::report::{Destination, FileId, Formats};
use crate::study::profiles;

/// Keeps the outputs from overwriting each other, or an input.
#[derive(Default)]
pub struct Outputs {
    files: Vec<FileId>,
    has_stdout: bool,
}

impl Outputs {
    pub fn claim<F: Copy>(
        &mut self,
        path: &Path,
        formats: Formats<F>,
    ) -> Result<Destination<F>, Diagnostic> {
        let destination = Destination::claim(path, formats)?;
        let is_taken = if destination.is_stdout() {
            std::mem::replace(&mut self.has_stdout, true)
        } else if destination.is_stream() {
            false
        } else {
            let is_taken = self.files.contains(&FileId::of(path));
            self.files.push(FileId::of(path));
            is_taken
        };
        let twice = || Diagnostic::error(format!("`{}` is named for two outputs", path.display()));
        if is_taken { Err(twice()) } else { Ok(destination) }
    }

    pub fn claim_if_named<F: Copy>(
        &mut self,
        path: &Option<PathBuf>,
        formats: Formats<F>,
    ) -> Result<Option<Destination<F>>, Diagnostic> {
        path.as_deref().map(|path| self.claim(path, formats)).transpose()
    }

    /// Refuses to overwrite any of `inputs`.
    pub fn spare(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<(), Diagnostic> {
        match inputs.into_iter().find(|input| self.files.contains(&FileId::of(input.as_ref()))) {
            None => Ok(()),
            Some(input) => Err(Diagnostic::error(format!(
                "`{}` is an input, and would be overwritten",
                input.as_ref().display()
            ))),
        }
    }

    /// The same for all the files of a model, its imports included.
    pub fn spare_model(&self, model: &Model) -> Result<(), Diagnostic> {
        self.spare(model.files.iter().map(|file| &file.name))
    }

    /// The same for the profiles that a schedule follows. It also shows how they were read.
    pub fn admit_profiles(&self, schedule: &Schedule) -> Result<(), Diagnostic> {
        let (followed, mut remarks) = (profiles(schedule), Diagnostics::default());
        remarks.extend(followed.iter().flat_map(|profile| profile.remarks.clone()));
        show(remarks.iter());
        self.spare(followed.iter().map(|profile| &profile.path))
    }

    /// Tables for reading go to stdout, unless one of the outputs does.
    pub fn tables(&self, text: &str) -> Result<(), Halt> {
        if self.has_stdout {
            remark(text);
            return Ok(());
        }
        print(text)
    }
}

/// The first failure among writes that have all been tried. A pipe that has closed is none, so that
/// it does not cost the user the other files.
pub fn first_failure(written: impl IntoIterator<Item = Result<(), Halt>>) -> Result<(), Halt> {
    let halts: Vec<_> = written.into_iter().filter_map(Result::err).collect();
    halts.into_iter().find(|halt| !matches!(halt, Halt::Stopped)).map_or(Ok(()), Err)
}

/// Writes to stdout. Here as on stderr, colours are kept only for a terminal that wants them.
pub fn print(text: &str) -> Result<(), Halt> {
    let mut stdout = anstream::stdout();
    Destination::stdout().check(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

/// Writes what is no data to stderr. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn show<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    diagnostics.into_iter().for_each(|diagnostic| remark(&(diagnostic.styled(flag_for) + "\n\n")));
}
