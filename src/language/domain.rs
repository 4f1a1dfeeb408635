//! Where a quantity lives: lines, the stretches of them that it covers, and their boundaries.

use smallvec::SmallVec;

use super::{Dimension, ExprId};
use crate::diagnostic::Span;
use crate::symbolic::typed_id;

typed_id!(LineId);
typed_id!(PatchId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Geometry {
    Straight,
    Cylinder,
    Sphere,
    /// Straight, with nothing varying along it: always one cell.
    Lumped,
    /// Things in a row, numbered from 1. Each is a cell of width 1.
    Counted,
}

impl Geometry {
    /// The power of the coordinate to which the area of a cross-section is proportional.
    pub fn area_power(self) -> i32 {
        match self {
            Self::Straight | Self::Lumped | Self::Counted => 0,
            Self::Cylinder => 1,
            Self::Sphere => 2,
        }
    }
}

/// How a region is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Volumes(usize),
    Spectral(usize),
}

impl Method {
    pub fn points(self) -> usize {
        match self {
            Self::Volumes(count) | Self::Spectral(count) => count,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Region {
    pub name: String,
    pub span: Span,
    pub length: ExprId,
    pub method: Method,
}

/// One direction in space: an axis that stands alone, or several that are joined end to end.
#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub geometry: Geometry,
    pub dimension: Dimension,
    pub regions: Vec<Region>,
    /// The coordinate at which it starts, if that is not 0.
    pub start: Option<ExprId>,
    /// How many components it is inside. Arrays have the deepest line outermost.
    pub depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Start,
    End,
}

/// The regions `first..=last` of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Extent {
    pub line: LineId,
    pub first: usize,
    pub last: usize,
}

impl Extent {
    pub fn overlap(self, other: Self) -> Option<Self> {
        let (first, last) = (self.first.max(other.first), self.last.min(other.last));
        (self.line == other.line && first <= last).then_some(Self { first, last, ..self })
    }

    pub fn covers(self, other: Self) -> bool {
        self.overlap(other) == Some(other)
    }

    pub fn edge(self, side: Side) -> Edge {
        Edge {
            line: self.line,
            region: if side == Side::Start { self.first } else { self.last },
            side,
        }
    }

    pub fn edges(self) -> [Edge; 2] {
        [self.edge(Side::Start), self.edge(Side::End)]
    }
}

/// One end of a region, seen from inside that region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub line: LineId,
    pub region: usize,
    pub side: Side,
}

impl Edge {
    pub fn extent(self) -> Extent {
        Extent { line: self.line, first: self.region, last: self.region }
    }
}

/// At most one extent of each line, in order of line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Domain(SmallVec<[Extent; 2]>);

impl Domain {
    pub fn iter(&self) -> impl Iterator<Item = Extent> + '_ {
        self.0.iter().copied()
    }

    pub fn extents(&self) -> &[Extent] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn along(&self, line: LineId) -> Option<Extent> {
        self.iter().find(|extent| extent.line == line)
    }

    pub fn with(&self, new: Extent) -> Self {
        self.iter().filter(|old| old.line != new.line).chain([new]).collect()
    }

    /// With each extent of `other`, in place of its own on the same line.
    pub fn spread_over(&self, other: &Self) -> Self {
        other.iter().fold(self.clone(), |all, extent| all.with(extent))
    }

    pub fn without(&self, line: LineId) -> Self {
        self.iter().filter(|extent| extent.line != line).collect()
    }

    /// All the lines of both, each where both are defined. `None` if that is nowhere.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        other.iter().try_fold(self.clone(), |all, new| match all.along(new.line) {
            Some(old) => Some(all.with(old.overlap(new)?)),
            None => Some(all.with(new)),
        })
    }

    /// Whether a quantity on this domain has one value at each point of `target`.
    pub fn serves(&self, target: &Self) -> bool {
        self.iter().all(|own| target.along(own.line).is_some_and(|needed| own.covers(needed)))
    }

    pub fn has_same_lines(&self, other: &Self) -> bool {
        self.has_lines_of(other) && other.has_lines_of(self)
    }

    pub fn has_lines_of(&self, other: &Self) -> bool {
        other.iter().all(|extent| self.along(extent.line).is_some())
    }
}

impl FromIterator<Extent> for Domain {
    fn from_iter<I: IntoIterator<Item = Extent>>(extents: I) -> Self {
        let mut all: SmallVec<_> = extents.into_iter().collect();
        all.sort_unstable();
        Self(all)
    }
}

/// A stretch of the rim of a plane. The parameters say which edge it is on.
#[derive(Clone, Debug)]
pub struct Patch {
    pub name: String,
    pub span: Span,
    pub plane: [Extent; 2],
    pub centre: [ExprId; 2],
    pub width: ExprId,
}

impl Patch {
    /// A centre that is nearer than this to an edge, as a fraction of the plane's size, is on it.
    pub const TOLERANCE: f64 = 1e-6;
}

/// In order of precedence: a condition on a patch overrides one on its edge, and that one on the rim.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Boundary {
    Rim(Domain),
    Edge(Edge),
    Patch(PatchId),
}

impl Boundary {
    /// Whether it takes in all of `edge`.
    pub fn spans(&self, edge: Edge) -> bool {
        match self {
            Self::Rim(domain) => domain.iter().any(|extent| extent.edges().contains(&edge)),
            Self::Edge(own) => *own == edge,
            Self::Patch(_) => false,
        }
    }
}
