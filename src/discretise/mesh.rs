//! The mesh: how many points each region has, and which index variable runs over them.
//!
//! Along a line of finite volumes, face `i` is the one before cell `i`.

use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::{Domain, Edge, Extent, Geometry, LineId, Method, Model, Side};
use crate::symbolic::{Axis, Bounds, Interval};

/// A user's choice for the regions of one name.
#[derive(Clone, Debug)]
pub struct MeshChoice {
    pub region: String,
    pub method: Method,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// One cell, and no index at all.
    Lumped,
    Volumes,
    Spectral,
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub scheme: Scheme,
    pub axis: Axis,
    /// The first index of each region, and then the number of points.
    starts: Vec<i32>,
}

impl Grid {
    /// The index of a matrix product along this line.
    pub fn dummy(&self) -> Axis {
        Axis(self.axis.0 - 1)
    }
}

#[derive(Clone, Debug)]
pub struct Mesh {
    grids: Vec<Grid>,
}

/// Each line has three index variables: the column of a Jacobian, a dummy, and its own.
const AXES_PER_LINE: u8 = 3;

impl Mesh {
    pub fn new(model: &Model, choices: &[MeshChoice]) -> Result<Self, Diagnostics> {
        let mut errors = Diagnostics::default();
        let names = || model.lines.iter().flat_map(|line| &line.regions).map(|region| &region.name);
        for MeshChoice { region, span, .. } in
            choices.iter().filter(|c| names().all(|name| *name != c.region))
        {
            let error =
                Diagnostic::error(format!("the model has no axis `{region}` to mesh")).at(span, "");
            let error = error.suggest(region, names());
            errors.push(if names().count() > 0 {
                error.note(format!("it has {}", crate::diagnostic::list(names())))
            } else {
                error
            });
        }
        // The deepest lines go outermost, so that the copies of a component lie side by side.
        let mut order: Vec<_> = (0..model.lines.len()).collect();
        order.sort_by_key(|&i| {
            std::cmp::Reverse((model.lines[i].depth, model.lines[i].geometry.area_power()))
        });
        let grids = model.lines.iter().enumerate().map(|(i, line)| {
            let rank = order.iter().position(|&other| other == i).unwrap_or(0) as u8;
            let axis = Axis(AXES_PER_LINE * (rank + 1) - 1);
            if line.geometry == Geometry::Lumped {
                return Grid { scheme: Scheme::Lumped, axis, starts: vec![0, 1] };
            }
            let mut grid = Grid { scheme: Scheme::Volumes, axis, starts: vec![0] };
            for region in &line.regions {
                let choice = choices.iter().rfind(|choice| choice.region == region.name);
                let (method, span) =
                    choice.map_or((region.method, &region.span), |c| (c.method, &c.span));
                if choice.is_some() && line.geometry == Geometry::Counted {
                    let error =
                        Diagnostic::error(format!("`{}` is counted, and has no mesh", region.name));
                    errors.push(error.at(span, "").at(&region.span, "its count is here"));
                } else if let Method::Spectral(_) = method {
                    grid.scheme = Scheme::Spectral;
                    if line.geometry.area_power() == 0
                        || line.regions.len() > 1
                        || line.start.is_some()
                    {
                        let error = Diagnostic::error(format!(
                            "`{}` cannot have a spectral mesh",
                            region.name
                        ));
                        errors.push(
                            error
                                .at(span, "")
                                .note("that method is for a sphere or cylinder of one region"),
                        );
                    }
                }
                grid.starts.push(
                    grid.starts[grid.starts.len() - 1].saturating_add(method.points() as i32),
                );
            }
            grid
        });
        let grids = grids.collect();
        errors.or_ok(Self { grids })
    }

    pub fn grid(&self, line: LineId) -> &Grid {
        &self.grids[line.index()]
    }

    pub fn cells(&self, extent: Extent) -> Interval {
        let starts = &self.grid(extent.line).starts;
        Interval::new(starts[extent.first], starts[extent.last + 1])
    }

    /// The cell that touches an edge.
    pub fn cell_at(&self, edge: Edge) -> i32 {
        self.face_at(edge) - i32::from(edge.side == Side::End)
    }

    pub fn face_at(&self, edge: Edge) -> i32 {
        self.grid(edge.line).starts[edge.region + usize::from(edge.side == Side::End)]
    }

    /// The name and the mesh of each region of a domain, in the order of its [bounds](Self::bounds).
    pub fn regions<'a>(&self, model: &'a Model, domain: &Domain) -> Vec<(&'a str, Method)> {
        let mut extents: Vec<_> = domain.iter().collect();
        extents.sort_by_key(|extent| self.grid(extent.line).axis);
        let each = extents.into_iter().flat_map(|Extent { line, first, last }| {
            (first..=last).filter_map(move |i| {
                let count = self.cells(Extent { line, first: i, last: i }).len();
                let method = match self.grid(line).scheme {
                    Scheme::Lumped => return None,
                    Scheme::Volumes => Method::Volumes(count),
                    Scheme::Spectral => Method::Spectral(count),
                };
                Some((model.line(line).regions[i].name.as_str(), method))
            })
        });
        each.collect()
    }

    pub fn bounds(&self, domain: &Domain) -> Bounds {
        let indexed =
            domain.iter().filter(|extent| self.grid(extent.line).scheme != Scheme::Lumped);
        indexed.map(|extent| (self.grid(extent.line).axis, self.cells(extent))).collect()
    }

    /// The line whose own axis this is.
    pub fn line_of(&self, axis: Axis) -> Option<LineId> {
        self.grids.iter().position(|grid| grid.axis == axis).map(LineId::new)
    }

    /// The index along each counted line that a point has.
    pub fn place(&self, model: &Model, point: &Bounds) -> Vec<(LineId, usize)> {
        let each =
            point.iter().filter_map(|(axis, at)| Some((self.line_of(axis)?, at.start as usize)));
        each.filter(|(line, _)| model.count(*line).is_some()).collect()
    }

    /// The axis that numbers the columns which a sum along `axis` reads.
    pub fn column_of(axis: Axis) -> Axis {
        Axis(axis.0 - axis.0 % AXES_PER_LINE)
    }

    /// The innermost axis, which runs over the points of one tile.
    pub fn lane(&self) -> Axis {
        Axis(AXES_PER_LINE * self.grids.len() as u8)
    }

    pub fn axis_names(&self, model: &Model) -> Vec<String> {
        let mut lines: Vec<_> = self.grids.iter().zip(&model.lines).collect();
        lines.sort_by_key(|(grid, _)| grid.axis);
        let names = lines
            .iter()
            .flat_map(|(_, line)| ["''", "'", ""].map(|mark| format!("{}{mark}", line.name)));
        names.chain(["lane".into()]).collect()
    }
}
