//! The one place that reads a user's text, in whatever encoding it was saved.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Diagnostic, Source};

/// The number of bytes from which an encoding is inferred.
const SAMPLE: usize = 1 << 16;

/// Reads a text file, or a pipe, of at most `limit_bytes`.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<Arc<Source>, Diagnostic> {
    let name = path.display().to_string();
    let refuse = |why: &dyn fmt::Display| Diagnostic::error(format!("cannot read `{name}`: {why}"));
    if path.is_dir() {
        return Err(refuse(&"it is a folder, not a file"));
    }
    let bytes = match read_at_most(path, limit_bytes) {
        Ok(Some(bytes)) => bytes,
        Ok(None) => {
            return Err(refuse(&format!("it is over the limit of {}", size(limit_bytes))));
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return Err(refuse(&"there is no such file"));
        }
        Err(error) => return Err(refuse(&error)),
    };
    let text = decode(&bytes).map_err(|kind| refuse(&kind).help(kind.remedy()))?;
    Ok(Source::new(name, text))
}

fn read_at_most(path: &Path, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    if length > limit {
        return Ok(None);
    }
    // Pipes and devices state no length, so the read itself is bounded too.
    let mut bytes = Vec::with_capacity(length as usize);
    (&file).take(limit).read_to_end(&mut bytes)?;
    let ended = (bytes.len() as u64) < limit || (&file).read(&mut [0])? == 0;
    Ok(ended.then_some(bytes))
}

fn size(bytes: u64) -> String {
    match bytes {
        1_000_000.. => format!("{} MB", bytes / 1_000_000),
        _ => format!("{bytes} bytes"),
    }
}

/// What some bytes are, when they cannot be read as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotText {
    Zip,
    OldOffice,
    Gzip,
    Utf32,
    Binary,
}

impl NotText {
    fn from_signature(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'P', b'K', 3, 4, ..] => Some(Self::Zip),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Some(Self::OldOffice),
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some(Self::Utf32),
            _ => None,
        }
    }

    fn remedy(self) -> &'static str {
        match self {
            Self::Zip => "save the sheet as CSV, or unpack the archive",
            Self::OldOffice => "save the sheet as CSV",
            Self::Gzip => "unpack it with `gunzip`",
            Self::Utf32 => "save it as UTF-8",
            Self::Binary => "export it as plain text from the program that wrote it",
        }
    }
}

impl fmt::Display for NotText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Zip => "it is a workbook (.xlsx, .ods) or a zip archive, not text",
            Self::OldOffice => "it is an Office file (.xls, .doc), not text",
            Self::Gzip => "it is compressed with gzip",
            Self::Utf32 => "it is in UTF-32",
            Self::Binary => "it is a binary file, or has control characters such as NUL",
        })
    }
}

/// The text in `bytes`, with no byte-order mark and with `\n` for every line end.
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    if let Some(kind) = NotText::from_signature(bytes) {
        return Err(kind);
    }
    let (text, _) = encoding_of(bytes).decode_without_bom_handling(bytes);
    // Some instruments still end a file with the DOS end-of-file mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.bytes().any(|byte| byte < b' ' && !byte.is_ascii_whitespace()) {
        return Err(NotText::Binary);
    }
    let mut pieces = text.split('\r');
    let mut unified = String::with_capacity(text.len());
    unified.extend(pieces.next());
    for piece in pieces {
        if !piece.starts_with('\n') {
            unified.push('\n');
        }
        unified.push_str(piece);
    }
    Ok(unified)
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    marked.or_else(|| unmarked_utf16(bytes)).unwrap_or_else(|| match str::from_utf8(bytes) {
        Ok(_) => UTF_8,
        Err(_) if is_mostly_utf8(bytes) => UTF_8,
        Err(error) => code_page(&bytes[error.valid_up_to().saturating_sub(64)..]),
    })
}

/// In UTF-16, each digit, space and Latin letter has a zero byte, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(SAMPLE)].chunks_exact(2);
    let zeros = |side: usize| pairs.clone().filter(|pair| pair[side] == 0).count();
    let mostly = |side: usize| 4 * zeros(side) > pairs.len() && zeros(side) > 8 * zeros(1 - side);
    [(UTF_16BE, 0), (UTF_16LE, 1)].into_iter().find(|&(_, side)| mostly(side)).map(|pair| pair.0)
}

/// UTF-8 with a stray byte. Text in a code page is seldom valid UTF-8 by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid > 2 * invalid
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    // The detector looks for a language, and takes a lone `°C` or `µA` for a Chinese character.
    let is_symbol = |byte: &u8| matches!(byte, 0xA0 | 0xB0..=0xB3 | 0xB5 | 0xB7);
    if sample.iter().all(|byte| byte.is_ascii() || is_symbol(byte)) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() == bytes.len());
    detector.guess(None, Utf8Detection::Deny)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "T [°C];I [µA]\n25;3\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
            let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(TEXT));
            }
        }
        assert_eq!(decode(&WINDOWS_1252.encode(TEXT).0).as_deref(), Ok(TEXT));
    }

    #[test]
    fn a_code_page_is_inferred_from_its_language() {
        let text = "Время [s];Напряжение ячейки [V]\n";
        assert_eq!(decode(&encoding_rs::WINDOWS_1251.encode(text).0).as_deref(), Ok(text));
    }

    #[test]
    fn a_stray_byte_spoils_only_itself() {
        let bytes = ["°C µA Ω ".as_bytes(), b"\xff"].concat();
        assert_eq!(decode(&bytes).as_deref(), Ok("°C µA Ω \u{fffd}"));
    }

    #[test]
    fn line_ends_are_unified() {
        assert_eq!(decode(b"a\r\nb\rc\n\r\nd\r\x1a").as_deref(), Ok("a\nb\nc\n\nd\n"));
    }

    #[test]
    fn other_formats_are_named() {
        assert_eq!(decode(b"PK\x03\x04sheet"), Err(NotText::Zip));
        assert_eq!(decode(b"\x89PNG\r\n\x1a\n"), Err(NotText::Binary));
        assert_eq!(decode(&[0; 64]), Err(NotText::Binary));
    }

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
