//! The key to the series. It stands above the frame, where it can hide no data.

use super::font::{self, HALF_HEIGHT, SMALL};
use super::lines::{MARKER_RADIUS, pens};
use super::scene::{Align, Pen, Point, Scene, Shape};
use super::{Series, Style};

const MOST_ENTRIES: usize = 16;
const ROW: f64 = 18.0;
const SAMPLE: f64 = 22.0;
const AFTER_SAMPLE: f64 = 6.0;
const BETWEEN: f64 = 16.0;

#[derive(Clone, PartialEq)]
pub struct Entry {
    name: String,
    style: Style,
    pen: Pen,
}

/// Those of the series that have names. Of a large family, an even selection with both ends.
pub fn entries(series: &[Series]) -> Vec<Entry> {
    let named = series.iter().zip(pens(series)).filter(|(series, _)| !series.name.is_empty());
    let entry =
        |(series, pen): (&Series, _)| Entry { name: series.name.clone(), style: series.style, pen };
    let all: Vec<_> = named.map(entry).collect();
    if all.len() <= MOST_ENTRIES {
        return all;
    }
    let shown = MOST_ENTRIES / 2;
    (0..shown).map(|index| all[index * (all.len() - 1) / (shown - 1)].clone()).collect()
}

/// Entries that have been set in rows.
pub struct Legend {
    /// Each with its offset from the top left.
    placed: Vec<(Entry, Point)>,
}

impl Legend {
    pub fn new(entries: Vec<Entry>, width: f64) -> Self {
        let [mut x, mut y] = [0.0, 0.0];
        let place = |mut entry: Entry| {
            entry.name = font::shorten(&entry.name, SMALL, width - SAMPLE - AFTER_SAMPLE);
            let needed = SAMPLE + AFTER_SAMPLE + font::width(&entry.name, SMALL);
            if x > 0.0 && x + needed > width {
                [x, y] = [0.0, y + ROW];
            }
            let offset = [x, y];
            x += needed + BETWEEN;
            (entry, offset)
        };
        Self { placed: entries.into_iter().map(place).collect() }
    }

    pub fn height(&self) -> f64 {
        self.placed.last().map_or(0.0, |(_, [_, y])| y + ROW + 4.0)
    }

    pub fn draw(&self, scene: &mut Scene, [left, top]: Point) {
        for (entry, offset) in &self.placed {
            let [x, y] = [left + offset[0], top + offset[1] + ROW / 2.0];
            scene.shapes.push(match entry.style {
                Style::Line | Style::Edge => {
                    Shape::Lines(vec![vec![[x, y], [x + SAMPLE, y]]], entry.pen)
                }
                Style::Markers | Style::Faint => {
                    Shape::Rings(vec![[x + SAMPLE / 2.0, y]], MARKER_RADIUS, entry.pen)
                }
            });
            let anchor = [x + SAMPLE + AFTER_SAMPLE, y + HALF_HEIGHT * SMALL];
            scene.text(&entry.name, anchor, SMALL, Align::Start);
        }
    }
}
