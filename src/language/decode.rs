//! Text from bytes, in whatever encoding it was saved.

use std::fmt;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The number of bytes from which an encoding is inferred, and that are decoded at a time.
pub const SAMPLE: usize = 1 << 16;
const MOST_SPOILT_LINES: usize = 8;

/// Why some bytes cannot be read as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    Zip,
    OldOffice,
    Gzip,
    Utf32,
    Binary,
    NoMemory,
}

impl Unreadable {
    fn from_signature(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'P', b'K', 3, 4, ..] => Some(Self::Zip),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Some(Self::OldOffice),
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some(Self::Utf32),
            _ => None,
        }
    }

    pub fn remedy(self) -> &'static str {
        match self {
            Self::Zip => "save the sheet as CSV, or unpack the archive",
            Self::OldOffice => "save the sheet as CSV, or as .xlsx",
            Self::Gzip => "unpack it with `gunzip`",
            Self::Utf32 => "save it as UTF-8",
            Self::Binary => "export it as plain text from the program that wrote it",
            Self::NoMemory => "leave out the rows or columns that are not needed",
        }
    }
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Zip => "it is a workbook (.xlsx, .ods) or a zip archive, not text",
            Self::OldOffice => "it is an Office file (.xls, .doc), not text",
            Self::Gzip => "it is compressed with gzip",
            Self::Utf32 => "it is in UTF-32",
            Self::Binary => "it is a binary file, or has control characters such as NUL",
            Self::NoMemory => "it does not fit in memory",
        })
    }
}

/// The text in `bytes`, with no byte-order mark and with `\n` for every line end.
pub fn decode(bytes: &[u8]) -> Result<String, Unreadable> {
    let text = decode_any(bytes)?;
    if text.bytes().any(is_control) { Err(Unreadable::Binary) } else { Ok(text) }
}

/// The same for an instrument's file, in a few of whose lines control characters may have strayed.
/// Each becomes U+FFFD, so that it spoils its own word and no more.
pub fn decode_export(bytes: &[u8]) -> Result<String, Unreadable> {
    let mut text = decode_any(bytes)?;
    let spoilt = text.lines().filter(|line| line.bytes().any(is_control)).count();
    if spoilt > MOST_SPOILT_LINES || 2 * spoilt > text.lines().count() {
        return Err(Unreadable::Binary);
    }
    if spoilt > 0 {
        let is_stray = |c: char| u8::try_from(c).is_ok_and(is_control);
        text = text.trim_end_matches(is_stray).replace(is_stray, "\u{fffd}");
    }
    Ok(text)
}

fn is_control(byte: u8) -> bool {
    byte < b' ' && !byte.is_ascii_whitespace()
}

fn decode_any(bytes: &[u8]) -> Result<String, Unreadable> {
    if let Some(kind) = Unreadable::from_signature(bytes) {
        return Err(kind);
    }
    let mut decoder = encoding_of(bytes).new_decoder_without_bom_handling();
    let (mut text, mut piece, mut follows_return) = (String::new(), String::new(), false);
    text.try_reserve_exact(bytes.len()).map_err(|_| Unreadable::NoMemory)?;
    // In pieces, since the decoder wants room for the worst case, which is three bytes for each.
    for chunk in bytes.chunks(SAMPLE).chain([&[][..]]) {
        piece.clear();
        piece.reserve(3 * chunk.len() + 16);
        let _ = decoder.decode_to_string(chunk, &mut piece, chunk.is_empty());
        let new = match text.is_empty() {
            true => piece.trim_start_matches('\u{feff}'),
            false => piece.strip_prefix('\n').filter(|_| follows_return).unwrap_or(&piece),
        };
        let new = new.replace("\r\n", "\n").replace('\r', "\n");
        follows_return = piece.ends_with('\r');
        text.try_reserve(new.len()).map_err(|_| Unreadable::NoMemory)?;
        text += &new;
    }
    // Some instruments still end a file with the DOS end-of-file mark.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.shrink_to_fit();
    Ok(text)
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
        // Some piece ends between the two bytes of a line end, and some inside a character.
        assert_eq!(decode("é.\r\n".repeat(SAMPLE).as_bytes()), Ok("é.\n".repeat(SAMPLE)));
    }

    #[test]
    fn other_formats_are_named() {
        assert_eq!(decode(b"PK\x03\x04sheet"), Err(Unreadable::Zip));
        assert_eq!(decode(b"\x89PNG\r\n\x1a\n"), Err(Unreadable::Binary));
        assert_eq!(decode(&[0; 64]), Err(Unreadable::Binary));
    }
}
