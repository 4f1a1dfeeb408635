//! Paints a scene as a PNG. Letters are outlines from the embedded font.

use std::io;

use tiny_skia::{
    Color, FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::font::{self, FACE};
use super::scene::{Align, Colour, INK, Pen, Point, Rect, Scene, Shape, Text};

/// Pixels of the image for each pixel of the scene, unless that gives over `MOST_PIXELS`.
const ZOOM: f64 = 2.0;
const MOST_PIXELS: f64 = 40e6;

/// The painter's time grows faster than the length of a path that crosses itself.
const POINTS_PER_PATH: usize = 256;

pub fn render(scene: &Scene) -> io::Result<Vec<u8>> {
    let zoom = ZOOM.min((MOST_PIXELS / (scene.width * scene.height)).sqrt());
    let pixmap = Pixmap::new((scene.width * zoom) as u32, (scene.height * zoom) as u32);
    let mut pixmap = pixmap.ok_or_else(|| io::Error::other("the figure is too large"))?;
    pixmap.fill(Color::WHITE);
    let mut canvas = Canvas { pixmap, zoom };
    for shape in &scene.shapes {
        match shape {
            Shape::Lines(lines, pen) => lines.iter().for_each(|line| canvas.line(line, pen)),
            Shape::Rings(centres, radius, pen) => {
                centres.iter().for_each(|&centre| canvas.ring(centre, *radius, pen));
            }
            Shape::Tiles(tiles) => tiles.iter().for_each(|&(rect, fill)| canvas.tile(rect, fill)),
            Shape::Text(text) => canvas.text(text),
        }
    }
    canvas.pixmap.encode_png().map_err(io::Error::other)
}

struct Canvas {
    pixmap: Pixmap,
    zoom: f64,
}

impl Canvas {
    fn transform(&self) -> Transform {
        Transform::from_scale(self.zoom as f32, self.zoom as f32)
    }

    fn line(&mut self, points: &[Point], pen: &Pen) {
        let mut travelled = 0.0;
        for start in (0..points.len()).step_by(POINTS_PER_PATH) {
            let piece = &points[start..points.len().min(start + POINTS_PER_PATH + 1)];
            let mut path = PathBuilder::new();
            path.move_to(piece[0][0] as f32, piece[0][1] as f32);
            piece[1..].iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
            self.stroke(path, pen, travelled);
            let lengths = piece.windows(2).map(|p| (p[1][0] - p[0][0]).hypot(p[1][1] - p[0][1]));
            travelled += lengths.sum::<f64>();
        }
    }

    fn ring(&mut self, [x, y]: Point, radius: f64, pen: &Pen) {
        let mut path = PathBuilder::new();
        path.push_circle(x as f32, y as f32, radius as f32);
        self.stroke(path, pen, 0.0);
    }

    fn stroke(&mut self, path: PathBuilder, pen: &Pen, dash_offset: f64) {
        let Some(path) = path.finish() else { return };
        let stroke = Stroke {
            width: pen.width as f32,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(pen.dashes.to_vec(), dash_offset as f32),
            ..Stroke::default()
        };
        self.pixmap.stroke_path(&path, &paint(pen.colour), &stroke, self.transform(), None);
    }

    fn tile(&mut self, rect: Rect, colour: Colour) {
        let edges = [rect.left, rect.top, rect.right(), rect.bottom()];
        let [left, top, right, bottom] = edges.map(|edge| (edge * self.zoom).round() as f32);
        let rect = tiny_skia::Rect::from_ltrb(left, top, right, bottom);
        if let Some(rect) = rect.filter(|_| left < right && top < bottom) {
            let paint = Paint { anti_alias: false, ..paint(colour) };
            self.pixmap.fill_rect(rect, &paint, Transform::identity(), None);
        }
    }

    fn text(&mut self, Text { content, anchor: [x, y], size, align }: &Text) {
        let em = f64::from(FACE.units_per_em());
        let (behind, angle) = match align {
            Align::Start => (0.0, 0.0),
            Align::Middle => (0.5, 0.0),
            Align::End => (1.0, 0.0),
            Align::Upward => (0.5, -90.0),
        };
        let start = -behind * font::width(content, em);
        let mut outline = Outline { path: PathBuilder::new(), x: start as f32 };
        for c in content.chars() {
            FACE.outline_glyph(font::glyph(c), &mut outline);
            outline.x += (font::advance(c) * em) as f32;
        }
        let Some(path) = outline.path.finish() else { return };
        let scale = (size / em) as f32;
        let placed = self.transform().pre_translate(*x as f32, *y as f32).pre_rotate(angle);
        let transform = placed.pre_scale(scale, -scale);
        self.pixmap.fill_path(&path, &paint(INK), FillRule::Winding, transform, None);
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

/// Collects glyphs in the font's own units, each shifted to `x`.
struct Outline {
    path: PathBuilder,
    x: f32,
}

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
