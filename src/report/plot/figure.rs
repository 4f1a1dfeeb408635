//! What a figure shows.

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
    /// Lines on axes that have the same scale, so that a circle is round.
    ToScale(Vec<Series>),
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
    /// Pale markers, for points that do not count.
    Faint,
    /// A line. Two that have the same `x` bound a band.
    Edge,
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

impl Style {
    pub fn is_line(self) -> bool {
        matches!(self, Self::Line | Self::Edge)
    }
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
