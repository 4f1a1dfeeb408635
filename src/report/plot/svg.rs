//! Writes a scene as SVG. It has no ids or styles, so any number can share one page.

use super::scene::{Align, Colour, INK, Pen, Point, Rect, Scene, Shape, Text};

pub fn render(scene: &Scene) -> String {
    let Scene { width, height, shapes } = scene;
    // Text was measured in the first font. The others are narrower, so they fit too.
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" fill=\"{}\" stroke-linejoin=\"round\" \
         font-family=\"DejaVu Sans, Helvetica, Arial, sans-serif\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n",
        hex(INK)
    );
    svg.extend(shapes.iter().map(|shape| match shape {
        Shape::Lines(lines, pen) => path(lines.iter().map(|line| polyline(line)).collect(), pen),
        Shape::Rings(centres, radius, pen) => {
            path(centres.iter().map(|&centre| ring(centre, *radius)).collect(), pen)
        }
        Shape::Tiles(tiles) => {
            let tiles: String = tiles.iter().map(|&(rect, colour)| tile(rect, colour)).collect();
            format!("<g shape-rendering=\"crispEdges\">\n{tiles}</g>\n")
        }
        Shape::Text(content) => text(content),
    }));
    svg + "</svg>\n"
}

/// Makes any text safe as the content of an XML or HTML element. The crates for this pass control
/// characters through, and one of those makes an SVG file unreadable.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // XML forbids most of these, even as references.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(c),
        }
    }
    escaped
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn round(length: f64) -> f64 {
    (length * 100.0).round() / 100.0
}

fn polyline(points: &[Point]) -> String {
    let pairs: Vec<_> = points.iter().map(|&[x, y]| format!("{},{}", round(x), round(y))).collect();
    format!("M{}", pairs.join(" "))
}

fn ring([x, y]: Point, radius: f64) -> String {
    let half = |across: f64| format!("a{radius},{radius} 0 1 0 {across},0");
    format!("M{},{}{}{}z", round(x - radius), round(y), half(2.0 * radius), half(-2.0 * radius))
}

fn path(data: String, pen: &Pen) -> String {
    if data.is_empty() {
        return data;
    }
    let lengths: Vec<_> = pen.dashes.iter().map(f32::to_string).collect();
    let dashes = match lengths.join(" ") {
        none if none.is_empty() => none,
        lengths => format!(" stroke-dasharray=\"{lengths}\""),
    };
    let (colour, width) = (hex(pen.colour), pen.width);
    format!(
        "<path fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes} d=\"{data}\"/>\n"
    )
}

fn tile(rect: Rect, colour: Colour) -> String {
    // Edges are rounded, not sizes, so that neighbours still meet.
    let [x, y, right, bottom] = [rect.left, rect.top, rect.right(), rect.bottom()].map(round);
    format!("<path fill=\"{}\" d=\"M{x},{y}H{right}V{bottom}H{x}z\"/>\n", hex(colour))
}

fn text(Text { content, anchor, size, align }: &Text) -> String {
    let [x, y] = anchor.map(round);
    let placing = match align {
        Align::Start => String::new(),
        Align::Middle => " text-anchor=\"middle\"".to_owned(),
        Align::End => " text-anchor=\"end\"".to_owned(),
        Align::Upward => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x} {y})\""),
    };
    format!("<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\"{placing}>{}</text>\n", escape(content))
}
