//! The files that a picture is saved as.

use super::figure::Figure;
use super::{layout, page, png, scene, svg};
use crate::battery::Halt;
use crate::report::{Destination, Formats};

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
    pub fn save(&self, file: &Destination<Format>) -> Result<(), Halt> {
        save(&layout::scene(self), &self.title, file)
    }
}

pub(super) fn save(
    scene: &scene::Scene,
    title: &str,
    file: &Destination<Format>,
) -> Result<(), Halt> {
    match file.format {
        Format::Svg => file.fill(svg::render(scene)),
        Format::Png => file.fill(file.check(png::render(scene))?),
        Format::Html => file.fill(page::document(title, &svg::render(scene))),
    }
}
