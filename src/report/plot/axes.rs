//! An axis of a panel: its ticks, its label and its grid lines.

use super::font::{self, HALF_HEIGHT, LABEL, LEADING, SMALL};
use super::scene::{Align, INK, Pen, Point, Rect, Scene, Shape};
use super::ticks::{Range, Tick};

pub const FRAME: Pen = Pen::solid(INK, 1.0);
const GRID: Pen = Pen::solid([0xe6, 0xe6, 0xe6], 1.0);

const TICK: f64 = 4.0;
/// From the frame to the tick labels, and from those to the axis label.
const GAP: f64 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
    Bottom,
}

/// An axis whose ticks and label have been fitted to its length.
pub struct Ruler {
    pub range: Range,
    side: Side,
    ticks: Vec<Tick>,
    label: Vec<String>,
}

impl Ruler {
    pub fn new(range: Range, label: &str, side: Side, length: f64) -> Self {
        let ticks = range.ticks(length, |label| match side {
            Side::Bottom => font::width(label, SMALL) + 22.0,
            Side::Left | Side::Right => 2.4 * SMALL,
        });
        Self { range, side, ticks, label: font::wrap(label, LABEL, length) }
    }

    fn widest_label(&self) -> f64 {
        self.ticks.iter().map(|tick| font::width(&tick.label, SMALL)).fold(0.0, f64::max)
    }

    fn depth_of_ticks(&self) -> f64 {
        GAP + if self.side == Side::Bottom { SMALL } else { self.widest_label() + GAP / 2.0 }
    }

    /// The room that it takes outside the frame.
    pub fn depth(&self) -> f64 {
        self.depth_of_ticks() + GAP / 2.0 + font::height(&self.label, LABEL)
    }

    /// How far a label at the end of a horizontal ruler can reach past the frame.
    pub fn overhang(&self) -> f64 {
        self.widest_label() / 2.0
    }

    /// The point at `place` along the ruler, and `out` from the frame.
    fn point(&self, frame: Rect, place: f64, out: f64) -> Point {
        let [x, y] = frame.at(place, place);
        match self.side {
            Side::Left => [frame.left - out, y],
            Side::Right => [frame.right() + out, y],
            Side::Bottom => [x, frame.bottom() + out],
        }
    }

    pub fn draw_grid(&self, scene: &mut Scene, frame: Rect) {
        let across = if self.side == Side::Bottom { frame.height } else { frame.width };
        let major = self.ticks.iter().filter(|tick| !tick.label.is_empty());
        let line =
            |tick: &Tick| [0.0, -across].map(|out| self.point(frame, tick.place, out)).to_vec();
        scene.shapes.push(Shape::Lines(major.map(line).collect(), GRID));
    }

    pub fn draw(&self, scene: &mut Scene, frame: Rect) {
        let mark = |tick: &Tick| {
            let length = if tick.label.is_empty() { TICK / 2.0 } else { TICK };
            [0.0, length].map(|out| self.point(frame, tick.place, out)).to_vec()
        };
        scene.shapes.push(Shape::Lines(self.ticks.iter().map(mark).collect(), FRAME));
        let (drop, align) = match self.side {
            Side::Left => (HALF_HEIGHT, Align::End),
            Side::Right => (HALF_HEIGHT, Align::Start),
            Side::Bottom => (0.85, Align::Middle),
        };
        for tick in self.ticks.iter().filter(|tick| !tick.label.is_empty()) {
            let [x, y] = self.point(frame, tick.place, GAP);
            scene.text(&tick.label, [x, y + drop * SMALL], SMALL, align);
        }
        for (index, line) in self.label.iter().enumerate() {
            let baseline = LABEL * (1.0 + index as f64 * LEADING);
            let outward = self.depth_of_ticks() + GAP / 2.0 + baseline;
            let (out, align) = match self.side {
                Side::Left => (self.depth() - baseline, Align::Upward),
                Side::Right => (outward, Align::Upward),
                Side::Bottom => (outward, Align::Middle),
            };
            scene.text(line, self.point(frame, 0.5, out), LABEL, align);
        }
    }
}
