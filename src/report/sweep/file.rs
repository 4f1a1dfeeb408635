//! The file of a sweep, which an interrupted sweep goes on with.
//!
//! Rows are appended in order as they come. While the file is unfinished, `FILE.resume` lies beside
//! it: a JSON object with the sweep's fingerprint, and the version of cellc that began it.

use std::fs::{self, File, TryLockError};
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::rows::{self, Tally};
use crate::battery::Halt;
use crate::diagnostic::{Choice, Diagnostic};
use crate::report::Destination;
use crate::study::sweep::Sweep;

/// Of `FILE.resume`. A release that raises it must still read the earlier ones.
const FORMAT: u64 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What to do with the rows of an earlier attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    Keep,
    Discard,
}

pub struct RowFile {
    pub tally: Tally,
    /// Given if another version of cellc solved the rows that were kept.
    pub warning: Option<Diagnostic>,
    pub destination: Destination,
    writer: Box<dyn Write + Send>,
    header: String,
    marker: Option<Destination>,
}

pub fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

impl RowFile {
    /// Opens the file of a whole sweep. If it is one that this same sweep left unfinished, its rows
    /// are added to `tally`. Any finished file is replaced.
    pub fn open(sweep: &Sweep, path: &Path, earlier: Earlier, tally: Tally) -> Result<Self, Halt> {
        let destination = Destination::at(path.into());
        if destination.is_stream() {
            let (writer, header) = (destination.open()?, rows::header(sweep));
            return Ok(Self { tally, warning: None, destination, writer, header, marker: None });
        }
        let marker = Destination::at(beside(path, ".resume")).writable()?;
        let fingerprint = format!("{:016x}", sweep.fingerprint);
        let own = json!({ "format": FORMAT, "cellc": VERSION, "sweep": fingerprint });
        let found =
            fs::read(&marker.path).ok().filter(|_| earlier == Earlier::Keep && path.exists());
        let Some(found) = found else {
            let this = Self::open_part(sweep, path, 0..sweep.runs, Earlier::Discard, tally)?;
            marker.fill(format!("{own}\n"))?;
            return Ok(Self { marker: Some(marker), ..this });
        };
        let found: Value = serde_json::from_slice(&found).unwrap_or_default();
        let version = found["cellc"].as_str().unwrap_or("of an unknown version");
        if found["format"] != FORMAT {
            return Err(foreign(path, format!("cellc {version} left it, in another format")));
        } else if found["sweep"] != own["sweep"] {
            return Err(foreign(path, "its flags, its model or its files were different".into()));
        }
        let warning = (version != VERSION).then(|| {
            Diagnostic::warning(format!("the rows so far were solved by cellc {version}"))
                .help(("to solve them again with this one, add ", Choice::Restart))
        });
        let this = Self::open_part(sweep, path, 0..sweep.runs, Earlier::Keep, tally)?;
        Ok(Self { marker: Some(marker), warning, ..this })
    }

    /// Opens a file that is known to be for these `runs` of this sweep.
    pub(super) fn open_part(
        sweep: &Sweep,
        path: &Path,
        runs: Range<usize>,
        earlier: Earlier,
        mut tally: Tally,
    ) -> Result<Self, Halt> {
        let (destination, header) = (Destination::at(path.into()), rows::header(sweep));
        let opened = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let mut file = destination.check(opened)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            Err(Diagnostic::error(format!("another sweep is writing `{}`", path.display())))?;
        }
        let mut length = 0;
        if earlier == Earlier::Keep {
            for line in rows::read(sweep, destination.check(file.try_clone())?, runs) {
                let line = line.map_err(|error| foreign(path, error.to_string()))?;
                length = length.max(header.len()) + line.len();
                tally.add(&line);
            }
        }
        destination
            .check(file.set_len(length as u64).and_then(|()| file.seek(SeekFrom::End(0))))?;
        Ok(Self { tally, warning: None, destination, writer: Box::new(file), header, marker: None })
    }

    /// The header goes with the first row.
    pub fn append(&mut self, line: &str) -> Result<(), Halt> {
        let header = if self.tally.rows == 0 { &self.header } else { "" };
        self.destination.check(self.writer.write_all([header, line].concat().as_bytes()))?;
        self.tally.add(line);
        Ok(())
    }

    /// Marks the file as having all its rows.
    pub fn finish(self) -> Result<Tally, Halt> {
        if let Some(marker) = &self.marker {
            let file = File::options().write(true).open(&self.destination.path);
            self.destination.check(file.and_then(|file| file.sync_all()))?;
            marker.check(fs::remove_file(&marker.path))?;
        }
        Ok(self.tally)
    }
}

fn foreign(path: &Path, why: String) -> Halt {
    Diagnostic::error(format!("`{}` is the unfinished file of a different sweep", path.display()))
        .note(why)
        .help(("write to another file, or add ", Choice::Restart, " to replace it"))
        .into()
}
