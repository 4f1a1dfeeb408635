//! The one place that reads a user's file.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::decode::{SAMPLE, Unreadable, decode, decode_export};
use crate::diagnostic::{Diagnostic, Source};

/// How long a named pipe may take to get a writer.
const PATIENCE: Duration = Duration::from_secs(3);

/// Reads a text file, or a pipe, of at most `limit_bytes`.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<Arc<Source>, Diagnostic> {
    Ok(Source::new(path.display().to_string(), read(path, limit_bytes, decode)?))
}

/// What an instrument or a spreadsheet saved.
pub enum Export {
    Text(String),
    Zip(Vec<u8>),
}

pub fn read_export(path: &Path, limit_bytes: u64) -> Result<Export, Diagnostic> {
    read(path, limit_bytes, |bytes| match decode_export(bytes) {
        Err(Unreadable::Zip) => Ok(Export::Zip(bytes.into())),
        text => text.map(Export::Text),
    })
}

fn read<T>(
    path: &Path,
    limit_bytes: u64,
    decode: impl Fn(&[u8]) -> Result<T, Unreadable>,
) -> Result<T, Diagnostic> {
    let name = path.display().to_string();
    let refuse = |why: &dyn Display| Diagnostic::error(format!("cannot read `{name}`: {why}"));
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => refuse(&"there is no such file"),
        _ => refuse(&error),
    };
    let too_large = || refuse(&format!("it is over the limit of {}", size(limit_bytes)));
    let text = |bytes: &[u8]| decode(bytes).map_err(|why| refuse(&why).help(why.remedy()));

    let metadata = path.metadata().map_err(failed)?;
    if metadata.is_dir() {
        return Err(refuse(&"it is a folder, not a file"));
    }
    if metadata.len() > limit_bytes {
        return Err(too_large());
    }
    let file = if metadata.is_file() { File::open(path) } else { open_stream(path) };
    // Pipes and devices state no length, so the read itself is bounded too.
    let (mut file, mut bytes) = (file.map_err(failed)?.take(limit_bytes + 1), Vec::new());
    if (&mut file).take(SAMPLE as u64).read_to_end(&mut bytes).map_err(failed)? == SAMPLE {
        // What is not text shows that at once, and may have no end.
        text(&bytes)?;
        bytes.try_reserve_exact(metadata.len() as usize).map_err(|error| failed(error.into()))?;
        file.read_to_end(&mut bytes).map_err(failed)?;
    }
    if bytes.len() as u64 > limit_bytes {
        return Err(too_large());
    }
    if bytes.is_empty() && !metadata.is_file() {
        let help = "a pipe can be read only once; if it is needed again, save it as a file";
        return Err(refuse(&"nothing came from it").help(help));
    }
    text(&bytes)
}

/// Opening a named pipe blocks until something opens it to write, which may be never.
fn open_stream(path: &Path) -> io::Result<File> {
    let ((sender, opened), path) = (mpsc::channel(), path.to_owned());
    std::thread::Builder::new().spawn(move || drop(sender.send(File::open(path))))?;
    let unwritten = |_| Err(io::Error::other("it is a pipe that nothing writes to"));
    opened.recv_timeout(PATIENCE).unwrap_or_else(unwritten)
}

pub(super) fn size(bytes: u64) -> String {
    match bytes {
        1_000_000.. => format!("{} MB", bytes / 1_000_000),
        _ => format!("{bytes} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_read_says_why() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("a.txt");
        let why = |path: &Path| read_text(path, 4).unwrap_err().message().to_owned();
        assert!(why(&file).ends_with("no such file"));
        assert!(why(folder.path()).ends_with("not a file"));
        std::fs::write(&file, "12345").unwrap();
        assert!(why(&file).ends_with("limit of 4 bytes"));
        assert_eq!(read_text(&file, 5).unwrap().text, "12345");
        #[cfg(unix)]
        assert!(why(Path::new("/dev/zero")).ends_with("limit of 4 bytes"));
    }
}
