//! The faces at which one region of a line ends and the next one starts.

use crate::language::{Domain, Edge, Extent, LineId, Model, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Join {
    pub line: LineId,
    /// The region that ends there.
    pub before: usize,
}

impl Join {
    pub fn within(extent: Extent) -> impl Iterator<Item = Self> {
        (extent.first..extent.last).map(move |before| Self { line: extent.line, before })
    }

    /// `None` at an end of the whole line.
    pub fn at(model: &Model, edge: Edge) -> Option<Self> {
        Self::within(model.whole(edge.line)).find(|join| join.sides().contains(&edge))
    }

    /// The two regions.
    pub fn extent(self) -> Extent {
        Extent { line: self.line, first: self.before, last: self.before + 1 }
    }

    /// The join as each of them sees it.
    pub fn sides(self) -> [Edge; 2] {
        let Self { line, before } = self;
        [
            Edge { line, region: before, side: Side::End },
            Edge { line, region: before + 1, side: Side::Start },
        ]
    }

    pub fn is_inside(self, domain: &Domain) -> bool {
        domain.along(self.line).is_some_and(|extent| extent.covers(self.extent()))
    }
}
