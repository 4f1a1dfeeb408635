//! Line charts and heat maps, as SVG, PNG or HTML.
//!
//! A [`Figure`] is laid out once, as a scene of plain shapes, and each format draws that scene.
//! This is not `plotters`, which has no colour bars and does not fit its margins and legends to text.

mod axes;
mod figure;
mod font;
mod format;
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

pub use figure::{Axis, Chart, Figure, HeatMap, Panel, Scale, Series, Style};
pub use format::Format;
pub use page::{Cell, Page, Rating};
pub use pattern::{Band, Pattern};
