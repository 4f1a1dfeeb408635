//! The embedded font, by which all text is measured.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub const TITLE: f64 = 16.0;
pub const LABEL: f64 = 13.0;
pub const SMALL: f64 = 12.0;

/// From one baseline to the next, as a multiple of the size.
pub const LEADING: f64 = 1.3;
/// From the middle of a digit down to its baseline, as a multiple of the size.
pub const HALF_HEIGHT: f64 = 0.36;

pub static FACE: LazyLock<Face<'static>> = LazyLock::new(|| {
    Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is well formed")
});

pub fn glyph(c: char) -> GlyphId {
    FACE.glyph_index(c).unwrap_or_default()
}

/// As a multiple of the size. A viewer may find a full-width glyph for one that the font lacks.
pub fn advance(c: char) -> f64 {
    let units = FACE.glyph_index(c).and_then(|glyph| FACE.glyph_hor_advance(glyph));
    units.map_or(1.0, |units| f64::from(units) / f64::from(FACE.units_per_em()))
}

pub fn width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}

/// One line of at most `room`, cut short with an ellipsis if need be.
pub fn shorten(text: &str, size: f64, room: f64) -> String {
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if width(&line, size) <= room {
        return line;
    }
    let mut used = size * advance('…');
    let fits = |c: &char| {
        used += size * advance(*c);
        used <= room
    };
    line.chars().take_while(fits).chain(['…']).collect()
}

/// At most three lines, each of at most `room`.
pub fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_last = lines.len() == 3;
        match lines.last_mut() {
            Some(line) if is_last || width(&format!("{line} {word}"), size) <= room => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| shorten(line, size, room)).collect()
}

pub fn height(lines: &[String], size: f64) -> f64 {
    lines.len() as f64 * size * LEADING
}
