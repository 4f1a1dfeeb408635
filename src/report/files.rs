//! The files that one job writes. They are kept from overwriting each other, or an input.

use std::path::{Path, PathBuf};

use super::destination::{Destination, FileId, Formats};
use super::plot::Format;
use super::rows::Encoding;
use crate::battery::{Halt, Loaded, Start};
use crate::diagnostic::Diagnostic;

/// What a file is to hold. The ending of its name chooses among the formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// The rows of a run, as `.csv` or `.json`, with a column for each point of a field.
    Rows,
    /// The same, with a line for each point of a field.
    LongRows,
    /// The rows of a pack with a line for each cell, as `.csv` or `.json`.
    PerCell,
    /// What each step of a run did, as `.csv`.
    Summary,
    /// What each cycle of a run did, as `.csv`.
    CycleSummary,
    /// The state in which a run ends.
    State,
    /// A row for each run of a sweep, the errors of a comparison, a spectrum or dQ/dV, as `.csv`.
    Table,
    /// The errors of a comparison along time, each axis and C-rate, as `.csv`.
    Curves,
    /// What a fit found, as `.json`, or as a parameter set in `.cell`.
    Fit,
    /// A parameter set, or what a fit found, as BPX in `.json`.
    Bpx,
    /// A plot, as `.svg`, `.png` or `.html`.
    Plot,
    /// Sizes, times and counts, as `.json`.
    Statistics,
    /// A shell script, which the caller writes.
    Script,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FitFormat {
    Results,
    Parameters,
}

impl FitFormat {
    pub const FORMATS: Formats<Self> =
        &[("json", Self::Results), ("cell", Self::Parameters), ("", Self::Results)];
}

const SCRIPTS: Formats<()> = &[("sh", ()), ("slurm", ()), ("sbatch", ()), ("job", ()), ("", ())];

#[derive(Clone, Debug, Default)]
pub struct Files {
    claimed: Vec<(Content, PathBuf)>,
}

impl Files {
    /// Refuses a name that promises another format, or is taken, and a file that cannot be written.
    pub fn claim(&mut self, content: Content, path: &Path) -> Result<(), Diagnostic> {
        let own = Destination::at(path.into());
        match content {
            Content::Rows | Content::LongRows | Content::PerCell => {
                Destination::claim(path, Encoding::FORMATS).map(drop)
            }
            Content::Summary | Content::CycleSummary | Content::Table | Content::Curves => {
                Destination::claim(path, Destination::CSV).map(drop)
            }
            Content::Fit => Destination::claim(path, FitFormat::FORMATS).map(drop),
            Content::Plot => Destination::claim(path, Format::FORMATS).map(drop),
            Content::Statistics | Content::Bpx => {
                Destination::claim(path, Destination::JSON).map(drop)
            }
            Content::Script => Destination::claim(path, SCRIPTS).map(drop),
            Content::State => Destination::at(path.into()).writable().map(drop),
        }?;
        let is_taken = if own.is_stdout() {
            self.has_stdout()
        } else {
            self.overwriting(path).next().is_some()
        };
        if is_taken {
            return Err(Diagnostic::error(format!(
                "`{}` is named for two outputs",
                path.display()
            )));
        }
        self.claimed.push((content, path.into()));
        Ok(())
    }

    pub fn has_only(&self, content: Content) -> bool {
        self.claimed.iter().all(|(own, _)| *own == content)
    }

    pub fn has_stdout(&self) -> bool {
        self.claimed.iter().any(|(_, path)| Destination::at(path.clone()).is_stdout())
    }

    /// The contents that would be written over the file at `path`.
    fn overwriting(&self, path: &Path) -> impl Iterator<Item = Content> {
        let (other, stored) =
            (FileId::of(path), |own: &PathBuf| !Destination::at(own.clone()).is_stream());
        self.claimed
            .iter()
            .filter(move |(_, own)| stored(own) && FileId::of(own) == other)
            .map(|(content, _)| *content)
    }

    /// Each file for a content, in the format of its name.
    pub fn all<F: Copy>(
        &self,
        content: Content,
        formats: Formats<F>,
    ) -> impl Iterator<Item = Destination<F>> {
        let own = self.claimed.iter().filter(move |(own, _)| *own == content);
        own.filter_map(move |(_, path)| Destination::named(path, formats).ok())
    }

    /// The file for a content that has one format.
    pub fn plain(&self, content: Content) -> Option<Destination> {
        self.claimed
            .iter()
            .find(|(own, _)| *own == content)
            .map(|(_, path)| Destination::at(path.clone()))
    }

    pub fn plot(&self) -> Option<Destination<Format>> {
        self.all(Content::Plot, Format::FORMATS).next()
    }

    /// Refuses to overwrite any of `inputs`.
    pub fn spare(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<(), Diagnostic> {
        let mut inputs = inputs.into_iter().filter(|_| !self.claimed.is_empty());
        inputs
            .find(|input| self.overwriting(input.as_ref()).next().is_some())
            .map_or(Ok(()), |input| Err(is_an_input(input.as_ref())))
    }

    /// The same for all the files of a model, its imports included, and for the state that it starts
    /// from. Only the next state may take that one's place.
    pub fn spare_model(&self, loaded: &Loaded) -> Result<(), Diagnostic> {
        if let Start::Saved(state) = &loaded.setup.start
            && let Some(path) = &state.path
            && self.overwriting(path).any(|content| content != Content::State)
        {
            return Err(is_an_input(path));
        }
        self.spare(loaded.model.files.iter().map(|file| &file.name))
    }
}

fn is_an_input(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("`{}` is an input, and would be overwritten", path.display()))
}

/// The first failure among writes that have all been tried. A pipe that has closed is none, so that
/// it does not cost the user the other files.
pub fn first_failure(written: impl IntoIterator<Item = Result<(), Halt>>) -> Result<(), Halt> {
    let halts: Vec<_> = written.into_iter().filter_map(Result::err).collect();
    halts.into_iter().find(|halt| !matches!(halt, Halt::Stopped)).map_or(Ok(()), Err)
}
