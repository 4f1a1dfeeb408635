//! Draws a heat map and its colour bar.

use super::HeatMap;
use super::axes::{FRAME, Ruler};
use super::scene::{Colour, Rect, Scene, Shape};
use super::ticks::Range;

const BAR_GAP: f64 = 12.0;
const BAR_WIDTH: f64 = 14.0;
/// From the frame to the far side of the colour bar.
pub const BAR_DEPTH: f64 = BAR_GAP + BAR_WIDTH;

const SHADES: u32 = 128;
/// Cells that are smaller than this, in pixels, are drawn together.
const SMALLEST_TILE: f64 = 2.0;

fn shade(place: f64) -> Colour {
    let level = (place * f64::from(SHADES)) as usize;
    colorous::VIRIDIS.eval_rational(level.min(SHADES as usize - 1), SHADES as usize).into_array()
}

pub fn draw(scene: &mut Scene, frame: Rect, [x, y]: [Range; 2], map: &HeatMap, bar: &Ruler) {
    let columns = bands(&map.x_edges, x, frame.width);
    let row_length = map.x_edges.len().saturating_sub(1);
    let mut tiles = Vec::new();
    for row in bands(&map.y_edges, y, frame.height) {
        let colour = |column: &Band| {
            let value = map.values.get(row.cell * row_length + column.cell)?;
            bar.range.place(*value).map(shade)
        };
        let coloured: Vec<_> = columns.iter().map(|column| (column, colour(column))).collect();
        for run in coloured.chunk_by(|a, b| a.1 == b.1) {
            let (first, last) = (run[0], run[run.len() - 1]);
            let across = [first.0.ends[0], last.0.ends[1]];
            tiles.extend(first.1.map(|colour| (part(frame, across, row.ends), colour)));
        }
    }
    let strip = Rect { left: frame.right() + BAR_GAP, width: BAR_WIDTH, ..frame };
    tiles.extend((0..SHADES).map(|level| {
        let [low, middle, high] =
            [0.0, 0.5, 1.0].map(|f| (f64::from(level) + f) / f64::from(SHADES));
        (part(strip, [0.0, 1.0], [low, high]), shade(middle))
    }));
    scene.shapes.push(Shape::Tiles(tiles));
    scene.shapes.push(Shape::Lines(vec![strip.outline()], FRAME));
    bar.draw(scene, strip);
}

/// A stretch of an axis, and the cell whose value it shows.
struct Band {
    ends: [f64; 2],
    cell: usize,
}

fn bands(edges: &[f64], range: Range, length: f64) -> Vec<Band> {
    let places = edges.iter().enumerate().filter_map(|(i, &edge)| Some((i, range.place(edge)?)));
    let mut places = places.peekable();
    let Some(mut start) = places.next() else { return Vec::new() };
    let mut bands = Vec::new();
    while let Some(end) = places.next() {
        if (end.1 - start.1).abs() * length >= SMALLEST_TILE || places.peek().is_none() {
            // The last cell may be wide, after a run of slivers.
            let last_width =
                range.place(edges[end.0 - 1]).map_or(0.0, |place| (end.1 - place).abs());
            let is_wide = last_width * length >= SMALLEST_TILE / 2.0;
            let cell = if is_wide { end.0 - 1 } else { (start.0 + end.0) / 2 };
            bands.push(Band { ends: [start.1, end.1], cell });
            start = end;
        }
    }
    bands
}

fn part(frame: Rect, across: [f64; 2], up: [f64; 2]) -> Rect {
    let ([x0, y0], [x1, y1]) = (frame.at(across[0], up[0]), frame.at(across[1], up[1]));
    Rect { left: x0.min(x1), top: y0.min(y1), width: (x1 - x0).abs(), height: (y1 - y0).abs() }
}
