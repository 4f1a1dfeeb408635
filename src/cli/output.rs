//! Where results go: a file that the user named, or stdout.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::battery::Halt;
use crate::language::Diagnostic;

/// A place that is known to be writable. A file keeps what it holds until [`Self::start`], so a
/// command claims all its outputs first, and can still refuse its input without harm.
pub struct Destination {
    path: PathBuf,
    /// `None` for stdout.
    file: Option<File>,
    /// Whether the claim made the file, and nothing has been written since.
    is_placeholder: bool,
}

impl Destination {
    /// `-` is stdout.
    pub fn claim(path: &Path) -> Result<Self, Diagnostic> {
        let is_stdout = path == Path::new("-");
        let is_placeholder = !is_stdout && path.symlink_metadata().is_err();
        let open = || OpenOptions::new().write(true).create(true).truncate(false).open(path);
        let file = (!is_stdout).then(open).transpose().map_err(|e| cannot_write(path, &e))?;
        Ok(Self { path: path.into(), file, is_placeholder })
    }

    pub fn claim_if_named(path: &Option<PathBuf>) -> Result<Option<Self>, Diagnostic> {
        path.as_deref().map(Self::claim).transpose()
    }

    pub fn is_stdout(&self) -> bool {
        self.file.is_none()
    }

    /// Empties the file. The writer has no buffer.
    pub fn start(&mut self) -> Result<Box<dyn Write + Send>, Halt> {
        self.is_placeholder = false;
        let Some(file) = &self.file else { return Ok(Box::new(io::stdout())) };
        let emptied = || {
            if file.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
                file.set_len(0)?;
            }
            file.try_clone()
        };
        Ok(Box::new(emptied().map_err(|error| self.failure(&error))?))
    }

    /// Writes all that the file is to hold.
    pub fn fill(&mut self, content: impl AsRef<[u8]>) -> Result<(), Halt> {
        let mut writer = self.start()?;
        let written = writer.write_all(content.as_ref()).and_then(|()| writer.flush());
        written.map_err(|error| self.failure(&error))
    }

    /// A reader that has had enough, such as `head`, is no fault.
    pub fn failure(&self, error: &io::Error) -> Halt {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Halt::Stopped,
            _ => Halt::Failed(cannot_write(&self.path, error)),
        }
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.is_placeholder {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(match path.to_str() {
        Some("-") => format!("cannot write to stdout: {error}"),
        _ => format!("cannot write `{}`: {error}", path.display()),
    })
}

/// Refuses an output that would overwrite an input or another output. Call it after the claims.
pub fn refuse_overlap(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Diagnostic> {
    let identity = |path: &Path| match path.to_str() {
        Some("-") => Some(path.into()),
        _ => path.canonicalize().ok().filter(|path| path.is_file()),
    };
    for (i, output) in outputs.iter().enumerate() {
        let Some(own) = identity(output) else { continue };
        let is_among =
            |paths: &[&Path]| paths.iter().any(|path| identity(path).as_ref() == Some(&own));
        let fault = match () {
            () if is_among(&outputs[..i]) => "is named for two outputs",
            () if is_among(inputs) => "is an input, and would be overwritten",
            () => continue,
        };
        return Err(Diagnostic::error(format!("`{}` {fault}", output.display())));
    }
    Ok(())
}

/// Refuses outputs that cannot be written or that overlap, for a command that opens them later.
pub fn check_outputs<'a>(
    outputs: impl Iterator<Item = &'a PathBuf>,
    inputs: &[&Path],
) -> Result<(), Diagnostic> {
    let outputs: Vec<_> = outputs.map(PathBuf::as_path).collect();
    // To open a pipe and close it again would tell its reader that all was written.
    let is_pipe = |path: &Path| path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    let claims = outputs.iter().filter(|path| !is_pipe(path)).map(|path| Destination::claim(path));
    let _claims = claims.collect::<Result<Vec<_>, _>>()?;
    refuse_overlap(&outputs, inputs)
}

/// Writes data to stdout.
pub fn print(text: &str) -> Result<(), Halt> {
    Destination { path: "-".into(), file: None, is_placeholder: false }.fill(text)
}

/// Writes what is no data to stderr. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
