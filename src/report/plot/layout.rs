//! Sets the panels in a grid. Frames have a fixed size, and the figure grows to fit their text.

use super::axes::{FRAME, Ruler, Side};
use super::font::{self, LABEL, LEADING, TITLE};
use super::legend::{self, Entry, Legend};
use super::scene::{Align, Point, Rect, Scene, Shape};
use super::ticks::Range;
use super::{Chart, Figure, Panel, Scale, heat_map, lines};

const BORDER: f64 = 14.0;
const GUTTER: f64 = 18.0;
const MOST_COLUMNS: usize = 3;

/// How many panels each row has. Where panels share their titles, each title has a row.
fn row_lengths(panels: &[Panel]) -> Vec<usize> {
    let titled: Vec<_> = panels.chunk_by(|a, b| a.title == b.title).map(<[_]>::len).collect();
    let are_groups = titled.iter().all(|length| *length <= MOST_COLUMNS)
        && 2 * titled.len() <= panels.len()
        && panels.iter().all(|panel| !panel.title.is_empty());
    let columns = if panels.len() == 4 { 2 } else { MOST_COLUMNS };
    if are_groups { titled } else { panels.chunks(columns).map(<[_]>::len).collect() }
}

pub fn scene(figure: &Figure) -> Scene {
    let lengths = row_lengths(&figure.panels);
    let columns = lengths.iter().copied().max().unwrap_or(1);
    let [width, height] = match columns {
        1 => [600.0, 360.0],
        2 => [400.0, 260.0],
        _ => [320.0, 220.0],
    };
    let shared = shared_entries(&figure.panels);
    let fit = |panel| {
        let own = if shared.is_empty() { entries(panel) } else { Vec::new() };
        Fitted::new(panel, Legend::new(own, width), [width, height])
    };
    let mut panels = figure.panels.iter().map(fit);
    let rows: Vec<Vec<_>> = lengths.iter().map(|&it| panels.by_ref().take(it).collect()).collect();

    let mut lefts = Vec::new();
    let mut right = BORDER - GUTTER;
    for column in 0..columns {
        let members = || rows.iter().filter_map(|row| row.get(column));
        let left = on_pixel(right + GUTTER + most(members().map(Fitted::left)));
        right = left + width + most(members().map(Fitted::right));
        lefts.push(left);
    }
    let mut scene = Scene { width: (right + BORDER).ceil(), height: 0.0, shapes: Vec::new() };

    let title = font::wrap(&figure.title, TITLE, scene.width - 2.0 * BORDER);
    let middle = scene.width / 2.0;
    draw_lines(&mut scene, &title, [middle, BORDER], TITLE);
    let mut top = BORDER + heading_height(&title, TITLE);
    let legend = Legend::new(shared, right - lefts[0]);
    legend.draw(&mut scene, [lefts[0], top]);
    top += legend.height();

    for row in &rows {
        top = on_pixel(top + most(row.iter().map(Fitted::above)));
        for (panel, &left) in row.iter().zip(&lefts) {
            panel.draw(&mut scene, Rect { left, top, width, height });
        }
        top += height + most(row.iter().map(|panel| panel.x.depth())) + GUTTER;
    }
    scene.height = top.ceil();
    scene
}

fn most(lengths: impl Iterator<Item = f64>) -> f64 {
    lengths.fold(0.0, f64::max)
}

/// A line that is one pixel wide is sharp only in the middle of a pixel.
fn on_pixel(position: f64) -> f64 {
    position.ceil() + 0.5
}

fn entries(panel: &Panel) -> Vec<Entry> {
    match &panel.chart {
        Chart::Lines(series) | Chart::ToScale(series) => legend::entries(series),
        Chart::HeatMap(_) => Vec::new(),
    }
}

/// The one legend that serves several panels, if they are all line charts and there is one.
fn shared_entries(panels: &[Panel]) -> Vec<Entry> {
    let all: Vec<_> = panels.iter().map(entries).collect();
    let longest = all.iter().max_by_key(|own| own.len()).cloned().unwrap_or_default();
    let serves = |own: &Vec<Entry>| !own.is_empty() && own.iter().all(|it| longest.contains(it));
    if all.len() > 1 && all.iter().all(serves) { longest } else { Vec::new() }
}

fn heading_height(lines: &[String], size: f64) -> f64 {
    if lines.is_empty() { 0.0 } else { font::height(lines, size) + 5.0 }
}

fn draw_lines(scene: &mut Scene, lines: &[String], [middle, top]: Point, size: f64) {
    for (index, line) in lines.iter().enumerate() {
        let baseline = top + size * (1.0 + index as f64 * LEADING);
        scene.text(line, [middle, baseline], size, Align::Middle);
    }
}

/// A panel whose text has been fitted to the size of its frame.
struct Fitted<'a> {
    chart: &'a Chart,
    title: Vec<String>,
    legend: Legend,
    x: Ruler,
    y: Ruler,
    colour_bar: Option<Ruler>,
}

impl<'a> Fitted<'a> {
    fn new(panel: &'a Panel, legend: Legend, [width, height]: [f64; 2]) -> Self {
        let (x_scale, y_scale) = (panel.x.scale, panel.y.scale);
        let (x, y, colour_bar) = match &panel.chart {
            Chart::Lines(series) | Chart::ToScale(series) => {
                let points = series.iter().flat_map(|series| series.x.iter().zip(&series.y));
                let shown = points.filter(|&(&x, &y)| {
                    x_scale.coordinate(x).is_some() && y_scale.coordinate(y).is_some()
                });
                let has_markers = series.iter().any(|series| !series.style.is_line());
                let x_margin = if has_markers { 0.025 } else { 0.0 };
                let x = Range::around(shown.clone().map(|(&x, _)| x), x_scale, x_margin);
                (x, Range::around(shown.map(|(_, &y)| y), y_scale, 0.05), None)
            }
            Chart::HeatMap(map) => {
                let span =
                    |values: &[f64], scale| Range::around(values.iter().copied(), scale, 0.0);
                let bar =
                    Ruler::new(span(&map.values, Scale::Linear), &map.label, Side::Right, height);
                (span(&map.x_edges, x_scale), span(&map.y_edges, y_scale), Some(bar))
            }
        };
        let (x, y) = match panel.chart {
            Chart::ToScale(_) => (x.widened(y, width / height), y.widened(x, height / width)),
            _ => (x, y),
        };
        Self {
            chart: &panel.chart,
            title: font::wrap(&panel.title, LABEL, width),
            legend,
            x: Ruler::new(x, &panel.x.label, Side::Bottom, width),
            y: Ruler::new(y, &panel.y.label, Side::Left, height),
            colour_bar,
        }
    }

    fn left(&self) -> f64 {
        self.y.depth().max(self.x.overhang())
    }

    fn right(&self) -> f64 {
        let bar = self.colour_bar.as_ref().map_or(0.0, |bar| heat_map::BAR_DEPTH + bar.depth());
        bar.max(self.x.overhang())
    }

    fn above(&self) -> f64 {
        heading_height(&self.title, LABEL) + self.legend.height()
    }

    fn draw(&self, scene: &mut Scene, frame: Rect) {
        let ranges = [self.x.range, self.y.range];
        if let Chart::Lines(series) | Chart::ToScale(series) = self.chart {
            self.x.draw_grid(scene, frame);
            self.y.draw_grid(scene, frame);
            lines::draw(scene, frame, ranges, series);
        }
        if let (Chart::HeatMap(map), Some(bar)) = (self.chart, &self.colour_bar) {
            heat_map::draw(scene, frame, ranges, map, bar);
        }
        scene.shapes.push(Shape::Lines(vec![frame.outline()], FRAME));
        self.x.draw(scene, frame);
        self.y.draw(scene, frame);
        let [middle, _] = frame.at(0.5, 1.0);
        draw_lines(scene, &self.title, [middle, frame.top - self.above()], LABEL);
        self.legend.draw(scene, [frame.left, frame.top - self.legend.height()]);
    }
}
