//! Where a result goes: a file that the user named, or stdout.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::battery::Halt;
use crate::diagnostic::Diagnostic;

/// The extensions that a file may have, and what each means. The empty one stands for every name
/// that says nothing of its format, such as `-` and `rows.txt`.
pub type Formats<F> = &'static [(&'static str, F)];

/// Nothing is opened until there is something to write. So a command claims all its outputs first,
/// and can still refuse its input, or be killed, without harm to them.
#[derive(Debug)]
pub struct Destination<F = ()> {
    pub path: PathBuf,
    pub format: F,
}

impl Destination {
    pub const CSV: Formats<()> = &[("csv", ()), ("", ())];
    pub const JSON: Formats<()> = &[("json", ()), ("", ())];

    pub fn stdout() -> Self {
        Self::at("-".into())
    }

    /// A file of cellc's own naming.
    pub fn at(path: PathBuf) -> Self {
        Self { path, format: () }
    }
}

impl<F: Copy> Destination<F> {
    /// Refuses a name that promises another format, and a file that cannot be written.
    pub fn claim(path: &Path, formats: Formats<F>) -> Result<Self, Diagnostic> {
        Self::named(path, formats)?.writable()
    }

    pub fn named(path: &Path, formats: Formats<F>) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let extension = if ["txt", "dat"].contains(&&*extension) { "" } else { &extension };
        let Some(&(_, format)) = formats.iter().find(|(own, _)| *own == extension) else {
            let named = formats.iter().filter(|(own, _)| !own.is_empty());
            let endings: Vec<_> = named.map(|(own, _)| format!("`.{own}`")).collect();
            let message = format!("cannot write `{}` in the format of its name", path.display());
            let help = format!("end the name with {}", endings.join(" or "));
            return Err(Diagnostic::error(message).help(help));
        };
        Ok(Self { path: path.into(), format })
    }

    pub fn writable(self) -> Result<Self, Diagnostic> {
        let probed = if self.is_stdout() { Ok(()) } else { probe(&self.path) };
        probed.map_err(|error| self.cannot_write(&error)).map(|()| self)
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self.path.to_str(), Some("-" | "/dev/stdout"))
    }

    /// Whether it is stdout, a pipe or a device, whose content cannot be read back.
    pub fn is_stream(&self) -> bool {
        self.is_stdout() || self.path.metadata().is_ok_and(|found| !found.is_file())
    }

    /// Empties the file. The writer has no buffer.
    pub fn open(&self) -> Result<Box<dyn Write + Send>, Halt> {
        if self.is_stdout() {
            return Ok(Box::new(io::stdout()));
        }
        Ok(Box::new(self.check(File::create(&self.path))?))
    }

    /// Writes all that the file is to hold.
    pub fn fill(&self, content: impl AsRef<[u8]>) -> Result<(), Halt> {
        let mut writer = self.open()?;
        self.check(writer.write_all(content.as_ref()).and_then(|()| writer.flush()))
    }

    /// Names the file in an error. A reader that has had enough, such as `head`, is no fault.
    pub fn check<T>(&self, result: io::Result<T>) -> Result<T, Halt> {
        result.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Halt::Stopped,
            _ => Halt::Failed(self.cannot_write(&error)),
        })
    }

    fn cannot_write(&self, error: &io::Error) -> Diagnostic {
        Diagnostic::error(match self.is_stdout() {
            true => format!("cannot write to stdout: {error}"),
            false => format!("cannot write `{}`: {error}", self.path.display()),
        })
    }
}

/// One name for a file, however its path is spelt or linked, and whether or not it exists yet.
#[derive(Debug, PartialEq, Eq)]
pub enum FileId {
    /// The device and the inode.
    #[cfg(unix)]
    Stored(u64, u64),
    Named(PathBuf),
}

impl FileId {
    pub fn of(path: &Path) -> Self {
        #[cfg(unix)]
        if let Ok(found) = path.metadata() {
            use std::os::unix::fs::MetadataExt;
            return Self::Stored(found.dev(), found.ino());
        }
        let in_folder = || {
            let folder = Path::new(".").join(path.parent()?).canonicalize().ok()?;
            Some(folder.join(path.file_name()?))
        };
        Self::Named(path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into()))
    }
}

/// Whether a file can be written. It is left as it was, or absent.
fn probe(path: &Path) -> io::Result<()> {
    match File::create_new(path) {
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
        // To open a pipe and close it again would tell its reader that all was written.
        Err(_) if !path.is_file() && !path.is_dir() => Ok(()),
        // The tasks of one job probe the same file at once, so it may have gone again.
        Err(_) => match File::options().write(true).open(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        },
    }
}
