//! The pattern of a sparse matrix whose rows and columns are in named blocks.

use super::Format;
use super::axes::FRAME;
use super::font::{self, SMALL, TITLE};
use super::scene::{Align, Colour, Pen, Rect, Scene, Shape};
use crate::battery::Halt;
use crate::report::Destination;

const BORDER: f64 = 14.0;
const GAP: f64 = 6.0;
const LONGEST_NAME: f64 = 260.0;
/// The side of a dot, in pixels.
const DOT: f64 = 2.0;
const FILLED: Colour = [0x1f, 0x4e, 0x8c];
const RULE: Pen = Pen::solid([0xc8, 0xc8, 0xc8], 1.0);

/// Some neighbouring rows or columns.
#[derive(Clone, Debug)]
pub struct Band {
    pub name: String,
    pub dots: usize,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub title: String,
    pub rows: Vec<Band>,
    pub columns: Vec<Band>,
    /// For each row of dots, whether each holds an entry.
    pub filled: Vec<Vec<bool>>,
}

/// Each band's name, with where it starts and ends, in pixels.
fn placed(bands: &[Band]) -> Vec<(String, f64, f64)> {
    let mut end = 0.0;
    let each = bands.iter().map(|band| {
        let start = end;
        end += band.dots as f64 * DOT;
        (font::shorten(&band.name, SMALL, LONGEST_NAME), start, end)
    });
    each.collect()
}

impl Pattern {
    /// A band with fewer dots has no room for its name.
    pub const LEAST_DOTS: usize = 8;

    pub fn save(&self, file: &Destination<Format>) -> Result<(), Halt> {
        super::format::save(&self.scene(), &self.title, file)
    }

    fn scene(&self) -> Scene {
        let (rows, columns) = (placed(&self.rows), placed(&self.columns));
        let [(left, height), (below, width)] = [&rows, &columns].map(|bands| {
            let widest =
                bands.iter().map(|(name, ..)| font::width(name, SMALL)).fold(0.0, f64::max);
            (widest.ceil() + GAP + BORDER, bands.last().map_or(0.0, |(.., end)| *end))
        });
        let frame = Rect { left, top: BORDER + 2.0 * TITLE, width, height };
        let title_width = font::width(&self.title, TITLE).ceil() + BORDER;
        let mut scene = Scene {
            width: frame.right().max(title_width) + BORDER,
            height: frame.bottom() + below,
            shapes: Vec::new(),
        };
        scene.text(&self.title, [scene.width / 2.0, BORDER + TITLE], TITLE, Align::Middle);

        let (mut rules, drop) = (Vec::new(), font::HALF_HEIGHT * SMALL);
        for (name, start, end) in &rows {
            let (middle, y) = (frame.top + (start + end) / 2.0, frame.top + end);
            scene.text(name, [left - GAP, middle + drop], SMALL, Align::End);
            rules.push(vec![[left, y], [frame.right(), y]]);
        }
        for (name, start, end) in &columns {
            let middle = frame.bottom() + GAP + font::width(name, SMALL) / 2.0;
            scene.text(name, [left + (start + end) / 2.0 + drop, middle], SMALL, Align::Upward);
            rules.push(vec![[left + end, frame.top], [left + end, frame.bottom()]]);
        }
        let mut tiles = Vec::new();
        for (i, row) in self.filled.iter().enumerate() {
            let mut run = Rect { left, top: frame.top + i as f64 * DOT, width: 0.0, height: DOT };
            for dots in row.chunk_by(|a, b| a == b) {
                run = Rect { left: run.right(), width: dots.len() as f64 * DOT, ..run };
                tiles.extend(dots[0].then_some((run, FILLED)));
            }
        }
        let outline = Shape::Lines(vec![frame.outline()], FRAME);
        scene.shapes.extend([Shape::Lines(rules, RULE), Shape::Tiles(tiles), outline]);
        scene
    }
}
