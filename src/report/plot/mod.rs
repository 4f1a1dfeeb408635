//! Line charts and heat maps, as SVG, PNG or HTML.
//!
//! A [`Figure`] is laid out once, as a scene of plain shapes, and each format draws that scene.

mod axes;
mod font;
mod heat_map;
mod layout;
mod legend;
mod lines;
mod page;
mod pattern;
mod png;
mod scene;
mod svg;
#[cfg(test)]
mod tests;
mod ticks;

use std::path::Path;

pub use page::{Cell, Page, Rating};
pub use pattern::{Band, Pattern};

use crate::language::Diagnostic;

/// Panels in a grid, under a title. Any title, label or name may be empty, and is then left out.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub chart: Chart,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
}

#[derive(Clone, Debug)]
pub enum Chart {
    Lines(Vec<Series>),
    HeatMap(HeatMap),
}

/// A point that the axes cannot show (NaN, or zero on a log scale) leaves a gap.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Line,
    Markers,
}

#[derive(Clone, Debug)]
pub struct HeatMap {
    /// In order, and one more than there are cells along the axis.
    pub x_edges: Vec<f64>,
    pub y_edges: Vec<f64>,
    /// One for each cell, with x varying fastest. A NaN is left blank.
    pub values: Vec<f64>,
    /// Of the colour bar.
    pub label: String,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), scale: Scale::Linear }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), scale: Scale::Log }
    }
}

impl Series {
    pub fn line(name: impl Into<String>, x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { name: name.into(), x, y, style: Style::Line }
    }

    pub fn markers(name: impl Into<String>, x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { name: name.into(), x, y, style: Style::Markers }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Html,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            Some("html" | "htm") => Ok(Self::Html),
            _ => Err(Diagnostic::error(format!("cannot save a plot as `{}`", path.display()))
                .help("end the name with `.svg`, `.png` or `.html`")),
        }
    }
}

impl Figure {
    pub fn to_svg(&self) -> String {
        svg::render(&layout::scene(self))
    }

    pub fn encode(&self, format: Format) -> std::io::Result<Vec<u8>> {
        encode(&layout::scene(self), &self.title, format)
    }

    /// Writes the format that the extension names.
    pub fn save(&self, path: &Path) -> Result<(), Diagnostic> {
        let bytes = self.encode(Format::of(path)?);
        bytes.and_then(|bytes| std::fs::write(path, bytes)).map_err(|e| cannot_write(path, &e))
    }
}

fn encode(scene: &scene::Scene, title: &str, format: Format) -> std::io::Result<Vec<u8>> {
    match format {
        Format::Svg => Ok(svg::render(scene).into_bytes()),
        Format::Png => png::render(scene),
        Format::Html => Ok(page::document(title, &svg::render(scene)).into_bytes()),
    }
}

fn cannot_write(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write `{}`: {error}", path.display()))
}
