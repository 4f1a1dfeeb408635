//! Where on the mesh an expression is wanted.

use smallvec::SmallVec;

use crate::language::{Edge, LineId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// The faces between cells, without the two at the ends.
    Faces,
    Edge(Edge),
    /// The face between two regions, with the coefficients of the edge's own. See `kinks`.
    Join(Edge),
}

/// Along each line that it does not name, a place is in the cells.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    /// The last of these says which component of a flux is meant.
    pub sites: SmallVec<[(LineId, Site); 2]>,
}

impl Place {
    pub fn on(line: LineId, site: Site) -> Self {
        Self::default().with(line, site)
    }

    pub fn site(&self, line: LineId) -> Option<Site> {
        self.sites.iter().find(|(own, _)| *own == line).map(|(_, site)| *site)
    }

    pub fn without(&self, line: LineId) -> Self {
        Self { sites: self.sites.iter().copied().filter(|(own, _)| *own != line).collect() }
    }

    pub fn with(&self, line: LineId, site: Site) -> Self {
        let mut place = self.without(line);
        place.sites.push((line, site));
        place
    }

    pub fn at(&self, edge: Edge) -> Self {
        self.with(edge.line, Site::Edge(edge))
    }

    pub fn edge(&self) -> Option<Edge> {
        self.sites
            .iter()
            .rev()
            .find_map(|(_, site)| if let Site::Edge(edge) = site { Some(*edge) } else { None })
    }
}
