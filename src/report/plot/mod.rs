//! Line charts and heat maps, as SVG, PNG or HTML.
//!
//! A [`Figure`] is laid out once, as a scene of plain shapes, and each format draws that scene.
//! This is not `plotters`, which has no colour bars and does not fit its margins and legends to text.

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

pub use page::{Cell, Page, Rating};
pub use pattern::{Band, Pattern};

use super::{Destination, Formats};
use crate::battery::Halt;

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
    pub const FORMATS: Formats<Self> =
        &[("svg", Self::Svg), ("png", Self::Png), ("html", Self::Html)];
}

impl Figure {
    pub fn to_svg(&self) -> String {
        svg::render(&layout::scene(self))
    }

    pub fn save(&self, file: &Destination<Format>) -> Result<(), Halt> {
        save(&layout::scene(self), &self.title, file)
    }
}

fn save(scene: &scene::Scene, title: &str, file: &Destination<Format>) -> Result<(), Halt> {
    match file.format {
        Format::Svg => file.fill(svg::render(scene)),
        Format::Png => file.fill(file.check(png::render(scene))?),
        Format::Html => file.fill(page::document(title, &svg::render(scene))),
    }
}
