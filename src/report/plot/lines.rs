//! Draws series as lines and markers.

use std::collections::HashSet;

use super::scene::{Colour, INK, Pen, Point, Rect, Scene, Shape};
use super::ticks::Range;
use super::{Series, Style};

pub const MARKER_RADIUS: f64 = 3.0;
const LINE_WIDTH: f64 = 1.7;

/// Okabe and Ito's colours, which stay distinct in colour blindness, less the faint yellow.
const PALETTE: [Colour; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x00, 0x00, 0x00],
];
const PALE: Colour = [0xb8, 0xb8, 0xb8];
const DASHES: [&[f32]; 2] = [&[], &[6.0, 4.0]];

/// Lines and markers are coloured apart, so the nth measurement matches the nth line.
pub fn pens(series: &[Series]) -> Vec<Pen> {
    let lines = series.iter().filter(|series| series.style.is_line()).count();
    let markers = series.iter().filter(|series| series.style == Style::Markers).count();
    let colour = |index: usize| match lines.max(markers) {
        count if count <= PALETTE.len() * DASHES.len() => PALETTE[index % PALETTE.len()],
        // So many curves are a family, and a ramp shows their order. Its end is too pale.
        count => colorous::VIRIDIS.eval_continuous(0.9 * index as f64 / count as f64).into_array(),
    };
    let mut seen = [0, 0];
    let pen = |series: &Series| {
        let count = &mut seen[usize::from(!series.style.is_line())];
        let index = std::mem::replace(count, *count + 1);
        match series.style {
            Style::Markers => Pen::solid(if markers == 1 { INK } else { colour(index) }, 1.1),
            Style::Faint => Pen::solid(PALE, 1.1),
            _ if lines > PALETTE.len() * DASHES.len() => Pen::solid(colour(index), 1.2),
            _ => Pen {
                colour: colour(index),
                width: LINE_WIDTH,
                dashes: DASHES[index / PALETTE.len()],
            },
        }
    };
    series.iter().map(pen).collect()
}

pub fn draw(scene: &mut Scene, frame: Rect, [x, y]: [Range; 2], series: &[Series]) {
    if let [a, b] = series
        && a.style == Style::Edge
    {
        let points = |it: &Series| {
            Vec::from_iter(
                it.x.iter()
                    .zip(&it.y)
                    .filter_map(|(&a, &b)| Some(frame.at(x.place(a)?, y.place(b)?))),
            )
        };
        scene.shapes.push(Shape::Tiles(band(&points(a), &points(b))));
    }
    let mut layers: Vec<_> = series.iter().zip(pens(series)).collect();
    // The first lies on top, but measurements can be dense enough to bury a line.
    layers.reverse();
    layers.sort_by_key(|(series, _)| series.style.is_line());
    for (series, pen) in layers {
        let pairs = series.x.iter().zip(&series.y);
        let points = pairs.map(|(&a, &b)| Some(frame.at(x.place(a)?, y.place(b)?)));
        if !series.style.is_line() {
            scene.shapes.push(Shape::Rings(distinct(points.flatten()), MARKER_RADIUS, pen));
            continue;
        }
        let (lone, runs): (Vec<_>, Vec<_>) =
            runs(points).into_iter().partition(|run| run.len() == 1);
        scene.shapes.push(Shape::Lines(runs, pen));
        // A point between two gaps has no line to show it.
        let dots = distinct(lone.into_iter().flatten());
        scene.shapes.push(Shape::Rings(dots, 1.0, Pen::solid(pen.colour, 2.0)));
    }
}

/// A strip for each pixel between two edges.
fn band(upper: &[Point], lower: &[Point]) -> Vec<(Rect, Colour)> {
    const FILL: Colour = [0xdc, 0xe6, 0xee];
    let Some((first, last)) =
        upper.first().zip(upper.last()).filter(|_| upper.len() == lower.len() && upper.len() > 1)
    else {
        return Vec::new();
    };
    let strips = (first[0].ceil() as i32..last[0] as i32).map(|pixel| {
        let x = f64::from(pixel);
        let after = upper.partition_point(|it| it[0] <= x + 0.5).clamp(1, upper.len() - 1);
        let part = (x + 0.5 - upper[after - 1][0]) / (upper[after][0] - upper[after - 1][0]);
        let [top, bottom] =
            [upper, lower].map(|it| it[after - 1][1] + part * (it[after][1] - it[after - 1][1]));
        (Rect { left: x, top, width: 1.0, height: bottom - top }, FILL)
    });
    strips.collect()
}

/// One point for each patch of two pixels by two.
fn distinct(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut taken = HashSet::new();
    points.filter(|point| taken.insert(point.map(|c| (c / 2.0) as i32))).collect()
}

/// The stretches between gaps, thinned.
fn runs(mut points: impl Iterator<Item = Option<Point>>) -> Vec<Vec<Point>> {
    let mut runs = Vec::new();
    while let Some(first) = points.find(Option::is_some).flatten() {
        let run: Vec<_> = [first].into_iter().chain(points.by_ref().map_while(|p| p)).collect();
        runs.push(thin(&run));
    }
    runs
}

/// Keeps the first, lowest, highest and last point in each half pixel, so no spike is lost.
fn thin(run: &[Point]) -> Vec<Point> {
    let columns = run.chunk_by(|a, b| (2.0 * a[0]) as i32 == (2.0 * b[0]) as i32);
    let mut kept = Vec::new();
    for column in columns {
        let by_height = |&a: &usize, &b: &usize| column[a][1].total_cmp(&column[b][1]);
        let all = 0..column.len();
        let picks = [all.clone().min_by(by_height), all.clone().max_by(by_height), all.last()];
        let mut picks: Vec<_> = picks.into_iter().flatten().chain([0]).collect();
        picks.sort_unstable();
        picks.dedup();
        kept.extend(picks.into_iter().map(|index| column[index]));
    }
    kept
}
