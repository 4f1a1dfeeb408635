//! What a run is to warn of. Each is a field, with the values that it may take in silence.

use std::ops::RangeInclusive;

use indexmap::IndexMap;

use super::Field;
use super::jacobian::BlockKind;
use super::lower::{Leaf, Lowering};
use super::mesh::{Mesh, Scheme};
use super::system::Equations;
use crate::diagnostic::Diagnostic;
use crate::language::{Edge, Expr, ExprId, Extent, LineId, Model, Role, UnknownId};
use crate::symbolic::{Bounds, Interval, NodeId, Op, Table, TableId};

/// Above this, central differences overshoot. The excess is for rounding.
const MOST_PECLET: f64 = 2.0 + 1e-9;
/// The part by which a flux may differ between the sides of a join.
const MOST_IMBALANCE: f64 = 0.01;
/// A table may be read beyond an end by this part of its span, if that is no more than this part of
/// its last segment. The solver's own error takes a state that far.
const SLACK_OF_SPAN: f64 = 2e-3;
const SLACK_OF_SEGMENT: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// The model's `warn` statement of this number.
    Statement(usize),
    /// The field is what this `table` is read at.
    Table(ExprId),
    /// The field is the cell Péclet number that `term` gives an unknown.
    Peclet { unknown: UnknownId, line: LineId, term: ExprId },
    /// The field is the speed at which `upwind` flows in, where no condition says what it brings.
    Inflow { term: ExprId, edge: Edge },
    /// The field is the part by which a nonlinear flux differs between the sides of a join.
    Imbalance { flux: ExprId, edge: Edge },
}

#[derive(Clone, Debug)]
pub struct Watch {
    pub concern: Concern,
    pub field: Field,
    pub allowed: RangeInclusive<f64>,
    /// Whether it reads an algebraic unknown, which after a start that failed is a mere guess.
    pub needs_solution: bool,
}

impl Watch {
    fn new(
        lowering: &Lowering,
        concern: Concern,
        field: Field,
        allowed: RangeInclusive<f64>,
    ) -> Self {
        let parts = lowering.graph.reachable([field.node]);
        let needs_solution = lowering.leaves.iter().any(|(node, leaf, _)| {
            matches!(leaf, Leaf::Unknown(id) if lowering.model.unknown(*id).role == Role::Algebraic)
                && parts.binary_search(node).is_ok()
        });
        Self { concern, field, allowed, needs_solution }
    }
}

fn up_to(most: f64) -> RangeInclusive<f64> {
    f64::NEG_INFINITY..=most
}

pub fn statements(lowering: &mut Lowering, mesh: &Mesh) -> Result<Vec<Watch>, Diagnostic> {
    let each = lowering.model.warnings.iter().enumerate().map(|(number, warning)| {
        let node = lowering.cells(warning.excess)?;
        let field =
            Field { node, bounds: mesh.bounds(&warning.domain).only(lowering.graph.axes(node)) };
        Ok(Watch::new(lowering, Concern::Statement(number), field, up_to(0.0)))
    });
    each.collect()
}

/// Every read of a table that the equations, the initial values or the `results` need.
pub fn tables<'a>(
    lowering: &Lowering,
    systems: [&'a Equations; 2],
    results: impl Iterator<Item = &'a Field>,
) -> Vec<Watch> {
    let Lowering { model, graph, origins, .. } = lowering;
    if model.tables.is_empty() {
        return Vec::new();
    }
    let mut roots: Vec<_> = results.map(|field| (field.node, &field.bounds)).collect();
    for (block, [start, _]) in systems.iter().flat_map(|it| it.blocks.iter().zip(&it.starts)) {
        roots.push((block.equation, &block.bounds));
        let is_state = matches!(block.kind, BlockKind::Differential(_));
        roots.extend(is_state.then_some((*start, &block.bounds)));
    }
    let mut reads = IndexMap::<(TableId, NodeId), (NodeId, Bounds)>::new();
    for (node, bounds) in graph.demand(roots, |_| false) {
        if let Op::Table(table, _) = graph.op(node) {
            let read = reads.entry((table, graph.operands(node)[0]));
            read.and_modify(|(_, all)| *all = all.hull(&bounds)).or_insert((node, bounds));
        }
    }
    let watches = reads.into_iter().filter_map(|((table, node), (read, bounds))| {
        let is_it = |id: &ExprId| matches!(model.expr(*id), Expr::Table(own, _) if *own == table);
        let any = || (0..model.all_facts().len()).map(ExprId::new).find(is_it);
        let written = origins.get(&read).copied().filter(is_it).or_else(any)?;
        let allowed = readable(&model.tables[table.index()]);
        Some(Watch::new(lowering, Concern::Table(written), Field { node, bounds }, allowed))
    });
    watches.collect()
}

fn readable(table: &Table) -> RangeInclusive<f64> {
    let (xs, last) = (table.knots(), table.knots().len() - 1);
    let slack = |segment: f64| (SLACK_OF_SEGMENT * segment).min(SLACK_OF_SPAN * (xs[last] - xs[0]));
    xs[0] - slack(xs[1] - xs[0])..=xs[last] + slack(xs[last] - xs[last - 1])
}

pub fn joins(lowering: &Lowering, mesh: &Mesh) -> Vec<Watch> {
    let each = lowering.imbalances.iter().map(|&(flux, owner, edge, node)| {
        let bounds = mesh.bounds(&lowering.model.unknown(owner).domain.without(edge.line));
        let (concern, field) = (Concern::Imbalance { flux, edge }, Field { node, bounds });
        Watch::new(lowering, concern, field, up_to(MOST_IMBALANCE))
    });
    each.collect()
}

pub fn advection(
    lowering: &mut Lowering,
    mesh: &Mesh,
    inflows: &[(ExprId, Edge, NodeId)],
) -> Result<Vec<Watch>, Diagnostic> {
    let (model, mut watches): (&Model, _) = (lowering.model, Vec::new());
    for &(term, edge, node) in inflows {
        let field =
            Field { node, bounds: mesh.bounds(&model.facts(term).domain.without(edge.line)) };
        watches.push(Watch::new(lowering, Concern::Inflow { term, edge }, field, up_to(0.0)));
    }
    for (i, own) in model.unknowns.iter().enumerate() {
        for extent in own.domain.iter().filter(|it| mesh.grid(it.line).scheme != Scheme::Lumped) {
            let (unknown, line) = (UnknownId::new(i), extent.line);
            let Some((term, node)) = lowering.peclet_number(unknown, line)? else { continue };
            let state = model.amounts.iter().find(|(_, amount)| **amount == unknown);
            let unknown = state.map_or(unknown, |(&state, _)| state);
            for region in extent.first..=extent.last {
                let cells = mesh.cells(Extent { line, first: region, last: region });
                let inner = Interval::new(cells.start + 1, cells.end);
                let bounds = mesh.bounds(&own.domain).with(mesh.grid(line).axis, inner);
                if !bounds.is_empty() {
                    let (concern, field) =
                        (Concern::Peclet { unknown, line, term }, Field { node, bounds });
                    watches.push(Watch::new(lowering, concern, field, up_to(MOST_PECLET)));
                }
            }
        }
    }
    Ok(watches)
}
