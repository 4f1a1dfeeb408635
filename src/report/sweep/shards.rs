//! A sweep in parts, which separate machines solve into a shared folder.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::file::beside;
use super::{Earlier, RowFile, Tally, rows};
use crate::battery::Halt;
use crate::diagnostic::{Choice, Diagnostic};
use crate::report::Destination;
use crate::study::sweep::Sweep;

const MOST_SHARDS: usize = 100_000;

/// Shards count from 1. Each is a stretch of the runs, so the whole is one after another.
pub struct Shards<'a> {
    sweep: &'a Sweep,
    whole: &'a Path,
    folder: PathBuf,
    pub count: usize,
}

/// Rising numbers, with each stretch of them as `first-last`.
fn stretches(numbers: &[usize]) -> Vec<String> {
    let each = numbers.chunk_by(|a, b| a + 1 == *b).map(|stretch| match stretch {
        [first, .., last] => format!("{first}-{last}"),
        _ => stretch[0].to_string(),
    });
    each.collect()
}

impl<'a> Shards<'a> {
    /// The highest index that Slurm's default `MaxArraySize` of 1001 allows. Each task of a job array
    /// solves its own shard, and each that is a multiple of this further on.
    pub const MOST_TASKS: usize = 1000;

    /// `whole` is the file that the merge is to write.
    pub fn new(sweep: &'a Sweep, whole: &'a Path, count: usize) -> Result<Self, Diagnostic> {
        if Destination::at(whole.into()).is_stream() {
            return Err(Diagnostic::error("shards need a file to be merged into"));
        } else if count > MOST_SHARDS {
            return Err(Diagnostic::error(format!("a sweep has at most {MOST_SHARDS} shards")));
        } else if !(1..=sweep.runs).contains(&count) {
            let message = format!("{} runs cannot make {count} shards", sweep.runs);
            return Err(Diagnostic::error(message).note("each shard needs a run"));
        }
        Ok(Self { sweep, whole, folder: beside(whole, ".shards"), count })
    }

    pub fn runs(&self, shard: usize) -> Range<usize> {
        let end = |shard| (shard as u64 * self.sweep.runs as u64 / self.count as u64) as usize;
        end(shard - 1)..end(shard)
    }

    /// The fingerprint in the name keeps the shards of different sweeps apart.
    fn path(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{:016x}-{shard}-of-{}.csv", self.sweep.fingerprint, self.count))
    }

    pub fn open(&self, shard: usize, earlier: Earlier) -> Result<RowFile, Halt> {
        if !(1..=self.count).contains(&shard) {
            let message = format!("there is no shard {shard} of {}", self.count);
            return Err(Diagnostic::error(message).note("shards count from 1").into());
        }
        Destination::at(self.folder.clone()).check(fs::create_dir_all(&self.folder))?;
        let tally = Tally::new(self.sweep);
        RowFile::open_part(self.sweep, &self.path(shard), self.runs(shard), earlier, tally)
    }

    fn read(&self, shard: usize) -> io::Result<impl Iterator<Item = io::Result<String>>> {
        Ok(rows::read(self.sweep, File::open(self.path(shard))?, self.runs(shard)))
    }

    /// Names the shards that lack a row.
    fn check(&self) -> Result<(), Diagnostic> {
        let count_rows = |shard| self.read(shard)?.try_fold(0, |sum, row| row.map(|_| sum + 1));
        let lacks = |&shard: &usize| count_rows(shard).ok() != Some(self.runs(shard).len());
        let missing: Vec<_> = (1..=self.count).filter(lacks).collect();
        let names = match stretches(&missing).split_last() {
            None => return Ok(()),
            Some((last, [])) => last.clone(),
            Some((last, others)) => format!("{} and {last}", others.join(", ")),
        };
        let (noun, verb) = if missing.len() == 1 { ("shard", "is") } else { ("shards", "are") };
        let (count, folder) = (self.count, self.folder.display());
        let mut error = Diagnostic::error(format!(
            "{noun} {names} of {count} {verb} missing from `{folder}`, or unfinished"
        ));
        let has_files = fs::read_dir(&self.folder).is_ok_and(|mut files| files.next().is_some());
        if has_files && !(1..=count).any(|shard| self.path(shard).exists()) {
            error = error.note("those that it has are of a sweep with other flags or files");
        }
        let mut tasks: Vec<_> =
            missing.iter().map(|shard| (shard - 1) % Self::MOST_TASKS + 1).collect();
        tasks.sort_unstable();
        tasks.dedup();
        let again = stretches(&tasks).join(",");
        Err(error.help((
            format!("run what is left with `sbatch --array={again} SCRIPT`, or "),
            Choice::Shard.with("K"),
        )))
    }

    /// Writes the whole file, unless a shard lacks a row.
    pub fn merge(&self, tally: Tally) -> Result<RowFile, Halt> {
        self.check()?;
        let mut whole = RowFile::open(self.sweep, self.whole, Earlier::Discard, tally)?;
        for shard in 1..=self.count {
            let unread = |error| {
                Halt::Failed(Diagnostic::error(format!("cannot read shard {shard}: {error}")))
            };
            for line in self.read(shard).map_err(unread)? {
                whole.append(&line.map_err(unread)?)?;
            }
        }
        // A shard that is being solved again can lose rows after the check.
        let changed = || Halt::Failed(Diagnostic::error("a shard changed while it was merged"));
        (whole.tally.rows == self.sweep.runs).then_some(whole).ok_or_else(changed)
    }
}
