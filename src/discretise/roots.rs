//! All that the kernels are to compute, as array expressions, and whether it can be cut into tiles.

use super::conditions::Conditions;
use super::lower::Lowering;
use super::mesh::Mesh;
use super::packing::Tiling;
use super::switches::{self, Switch};
use super::system::Equations;
use super::watch::{self, Watch};
use super::{Field, Request, phases, sparsity};
use crate::diagnostic::Diagnostic;
use crate::language::{self, Domain, ExprId, Model};
use crate::symbolic::{Bounds, Graph, NodeId, Op, Rate, Simplified};

pub struct Roots {
    pub dynamic: Equations,
    pub steady: Equations,
    /// The dynamic equations in the form that is cheapest without their Jacobian.
    pub residuals: Vec<NodeId>,
    pub events: Vec<(String, Field)>,
    pub conditions: Conditions,
    pub switches: Vec<Switch>,
    pub outputs: Vec<(String, Field)>,
    pub watches: Vec<Watch>,
    /// For each direction of sensitivity, the change in each event and in each output.
    pub event_tangents: Vec<Vec<NodeId>>,
    pub output_tangents: Vec<Vec<NodeId>>,
    pub coordinates: Vec<(language::Extent, [Field; 2])>,
    /// These three go on to [`Discretised`](super::Discretised), for messages and listings.
    pub as_written: Vec<NodeId>,
    pub outputs_as_written: Vec<(String, Field)>,
    pub rewrites: Vec<(Vec<NodeId>, Simplified)>,
}

impl Roots {
    pub fn lower(
        lowering: &mut Lowering,
        model: &Model,
        mesh: &Mesh,
        request: &Request,
    ) -> Result<Self, Diagnostic> {
        let dynamic = Equations::lower(lowering, model, mesh, false)?;
        let mut steady = Equations::lower(lowering, model, mesh, true)?;
        let inflows = std::mem::take(&mut lowering.inflows);
        let mut fields = |all: &mut dyn Iterator<Item = (&String, ExprId, &Domain)>| {
            let each = all.map(|(name, value, domain)| {
                Ok((
                    name.clone(),
                    Field { node: lowering.cells(value)?, bounds: mesh.bounds(domain) },
                ))
            });
            each.collect::<Result<Vec<_>, Diagnostic>>()
        };
        let events = model.events.iter().map(|event| (&event.name, event.margin, &event.domain));
        let mut events = fields(
            &mut events.chain(request.watched.iter().map(|q| (&q.name, q.value, &q.domain))),
        )?;
        let outputs = fields(&mut request.outputs.iter().map(|q| (&q.name, q.value, &q.domain)))?;

        let mut watches = watch::statements(lowering, mesh)?;
        let results = events.iter().chain(&outputs).map(|(_, field)| field);
        watches.extend(watch::tables(lowering, [&dynamic, &steady], results));
        watches.extend(watch::advection(lowering, mesh, &inflows)?);
        watches.extend(watch::joins(lowering, mesh));
        steady.set_in_motion(&mut lowering.graph);
        let margins = &events[..model.events.len()];
        let equations = dynamic.blocks.iter().map(|block| (block.equation, &block.bounds));
        let roots = equations.chain(margins.iter().map(|(_, field)| (field.node, &field.bounds)));
        let switches = switches::find(lowering, &dynamic, roots);
        let margins: Vec<_> = margins.iter().map(|(_, field)| field.node).collect();
        let (conditions, alternatives) =
            Conditions::of(&mut lowering.graph, &lowering.origins, &margins, &dynamic.equations());
        for (&owner, node) in conditions.owners.iter().zip(alternatives) {
            let (name, Field { bounds, .. }) = events[owner].clone();
            events.push((format!("a part of {name}"), Field { node, bounds }));
        }

        let mut extents: Vec<_> =
            request.outputs.iter().flat_map(|output| output.domain.iter()).collect();
        extents.sort_unstable();
        extents.dedup();
        let mut coordinates = Vec::new();
        for extent in extents {
            let bounds = mesh.bounds(&Domain::default().with(extent));
            let nodes = [lowering.points(extent)?, lowering.volumes(extent)?];
            // A length that varies along other lines is taken at the first point of each.
            let [points, volumes] = nodes.map(|node| {
                let others = model.facts(model.line(extent.line).regions[0].length).domain.clone();
                let first = |node, (axis, along): (_, crate::symbolic::Interval)| {
                    lowering.graph.pick(node, axis, along.start)
                };
                Field {
                    node: mesh.bounds(&others).iter().fold(node, first),
                    bounds: bounds.clone(),
                }
            });
            coordinates.push((extent, [points, volumes]));
        }
        let (residuals, event_tangents, output_tangents) = Default::default();
        Ok(Self {
            as_written: dynamic.equations(),
            outputs_as_written: outputs.clone(),
            rewrites: Vec::new(),
            residuals,
            event_tangents,
            output_tangents,
            dynamic,
            steady,
            events,
            conditions,
            switches,
            outputs,
            watches,
            coordinates,
        })
    }

    pub fn evaluated_often(&mut self) -> Vec<&mut NodeId> {
        let fields =
            self.events.iter_mut().chain(&mut self.outputs).map(|(_, field)| &mut field.node);
        self.dynamic.with_entries().into_iter().chain(fields).collect()
    }
}

/// Whether the setup kernel stores it for the others.
pub fn is_hoisted(graph: &Graph, tiling: &Tiling, node: NodeId) -> bool {
    let is_computed = !matches!(graph.op(node), Op::Read(_) | Op::View(_));
    is_computed && graph.variation(node).rate == Rate::Setup && !tiling.is_deep(graph.axes(node))
}

/// The first domain of replication whose points can be cut into tiles.
pub fn choose_tiling(graph: &Graph, model: &Model, mesh: &Mesh, roots: &Roots) -> Tiling {
    let Equations { blocks, entries, starts, .. } = &roots.dynamic;
    let fields = |fields: &'_ [(String, Field)]| {
        fields.iter().map(|(_, field)| (field.node, field.bounds.clone())).collect()
    };
    let kernels: [Vec<(NodeId, Bounds)>; 6] = [
        roots
            .residuals
            .iter()
            .zip(blocks)
            .map(|(&node, block)| (node, block.bounds.clone()))
            .collect(),
        starts
            .iter()
            .zip(blocks)
            .flat_map(|(start, block)| start.map(|node| (node, block.bounds.clone())))
            .collect(),
        entries.iter().map(|entry| (entry.value, entry.bounds.clone())).collect(),
        fields(&roots.events),
        fields(&roots.outputs),
        roots.watches.iter().map(|it| (it.field.node, it.field.bounds.clone())).collect(),
    ];
    let candidates = model
        .replications
        .iter()
        .map(|domain| Tiling { plane: mesh.bounds(domain), lane: mesh.lane() });
    let mut candidates = candidates.filter(|tiling| sparsity::can_tile(tiling, blocks, entries));
    let fits = |tiling: &Tiling, roots: &Vec<(NodeId, Bounds)>| {
        let spans = |bounds: &Bounds| {
            !tiling.is_deep(bounds.axes()) || bounds.only(tiling.plane.axes()) == tiling.plane
        };
        let is_hoisted = |node| is_hoisted(graph, tiling, node);
        let mut needed =
            graph.demand(roots.iter().map(|(node, bounds)| (*node, bounds)), is_hoisted);
        needed.retain(|(node, _)| !is_hoisted(*node));
        roots.iter().all(|(_, bounds)| spans(bounds)) && phases::can_tile(graph, tiling, &needed)
    };
    candidates
        .find(|tiling| kernels.iter().all(|roots| fits(tiling, roots)))
        .unwrap_or(Tiling::none())
}

/// The points of the tiles, those of a component whose unknowns are all scalars, or else the members
/// of the counted axes that have the most.
pub fn copies(model: &Model, mesh: &Mesh, roots: &Roots, tiling: &Tiling) -> Bounds {
    let is_flat = |plane: &Bounds| {
        let candidate = Tiling { plane: plane.clone(), lane: mesh.lane() };
        !roots.dynamic.blocks.iter().any(|block| candidate.is_deep(block.bounds.axes()))
    };
    let mut planes = model.replications.iter().map(|domain| mesh.bounds(domain));
    let is_counted = |axis| mesh.line_of(axis).and_then(|line| model.count(line)).is_some();
    let members =
        roots.dynamic.unknowns().iter().map(|block| {
            block.bounds.iter().filter(|(axis, _)| is_counted(*axis)).collect::<Bounds>()
        });
    let untiled = planes.find(is_flat).or_else(|| members.max_by_key(Bounds::size));
    untiled.filter(|_| tiling.tiles() == 0).unwrap_or(tiling.plane.clone())
}
