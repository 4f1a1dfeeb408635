//! A sweep in parts, which separate machines solve into a shared folder.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::file::{beside, unwritable};
use super::{Earlier, RowFile, Sweep, Table};
use crate::language::Diagnostic;

/// Shards count from 1. Each is a stretch of the runs, so the whole is one after another.
pub struct Shards<'a> {
    sweep: &'a Sweep,
    folder: PathBuf,
    count: usize,
}

impl<'a> Shards<'a> {
    /// `whole` is the file that the merge is to write.
    pub fn new(sweep: &'a Sweep, whole: &Path, count: usize) -> Result<Self, Diagnostic> {
        if !(1..=sweep.runs).contains(&count) {
            let message = format!("{} runs cannot make {count} shards", sweep.runs);
            return Err(Diagnostic::error(message).note("each shard needs a run"));
        }
        Ok(Self { sweep, folder: beside(whole, ".shards"), count })
    }

    pub fn runs(&self, shard: usize) -> Range<usize> {
        let end = |shard| (shard as u64 * self.sweep.runs as u64 / self.count as u64) as usize;
        end(shard - 1)..end(shard)
    }

    /// The fingerprint in the name keeps the shards of different sweeps apart.
    fn path(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{:016x}-{shard}-of-{}.csv", self.sweep.fingerprint, self.count))
    }

    /// The rows that the shard has already go into `table`.
    pub fn open(
        &self,
        shard: usize,
        earlier: Earlier,
        table: &mut Table,
    ) -> Result<RowFile, Diagnostic> {
        if !(1..=self.count).contains(&shard) {
            let message = format!("there is no shard {shard} of {}", self.count);
            return Err(Diagnostic::error(message).note("shards count from 1"));
        }
        match fs::create_dir(&self.folder) {
            Err(error) if !self.folder.is_dir() => Err(unwritable(&self.folder, &error)),
            _ => {
                RowFile::open_part(self.sweep, &self.path(shard), self.runs(shard), earlier, table)
            }
        }
    }

    fn read(&self, shard: usize, take: impl FnMut(&str) -> io::Result<()>) -> io::Result<()> {
        let runs = self.runs(shard);
        match self.sweep.read_rows(&File::open(self.path(shard))?, runs.clone(), take)? {
            Some((rows, _)) if rows == runs.len() => Ok(()),
            _ => Err(io::Error::other(format!("shard {shard} is unfinished"))),
        }
    }

    /// Names the shards that lack a row.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let lacks = |&shard: &usize| self.read(shard, |_| Ok(())).is_err();
        let missing: Vec<_> = (1..=self.count).filter(lacks).collect();
        let stretches = missing.chunk_by(|a, b| a + 1 == *b).map(|stretch| match stretch {
            [first, .., last] => format!("{first}-{last}"),
            _ => stretch[0].to_string(),
        });
        let stretches: Vec<_> = stretches.collect();
        let names = match stretches.split_last() {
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
        let again = stretches.join(",");
        Err(error
            .help(format!("run what is left with `sbatch --array={again} SCRIPT`, or `--shard K`")))
    }

    /// Hands over every row, in order.
    pub fn merge(&self, mut take: impl FnMut(&str) -> io::Result<()>) -> io::Result<()> {
        (1..=self.count).try_for_each(|shard| self.read(shard, &mut take))
    }
}
