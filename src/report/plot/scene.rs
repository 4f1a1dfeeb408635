//! A figure after layout: shapes at places, in CSS pixels from the top left.

pub type Point = [f64; 2];
pub type Colour = [u8; 3];

pub const INK: Colour = [0x22, 0x22, 0x22];

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the way from the bottom left, as on a graph.
    pub fn at(self, across: f64, up: f64) -> Point {
        [self.left + across * self.width, self.bottom() - up * self.height]
    }

    pub fn outline(self) -> Vec<Point> {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        corners.map(|(across, up)| self.at(across, up)).to_vec()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths that are drawn and skipped in turn. None for a solid line.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

/// Where a text's anchor is, and which way it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Start,
    Middle,
    End,
    /// Centred, and read from the bottom up.
    Upward,
}

#[derive(Clone, Debug)]
pub struct Text {
    pub content: String,
    /// On the baseline.
    pub anchor: Point,
    pub size: f64,
    pub align: Align,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    /// Centres and a radius.
    Rings(Vec<Point>, f64, Pen),
    /// Drawn with hard edges, so that neighbours show no seam.
    Tiles(Vec<(Rect, Colour)>),
    Text(Text),
}

#[derive(Clone, Debug)]
pub struct Scene {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

impl Scene {
    pub fn text(&mut self, content: &str, anchor: Point, size: f64, align: Align) {
        self.shapes.push(Shape::Text(Text { content: content.to_owned(), anchor, size, align }));
    }
}
