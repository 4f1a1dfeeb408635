//! From a checked model and a mesh to kernels: loops over arrays, with their Jacobian.
//!
//! `lower` makes array expressions, `jacobian` differentiates them, `kernels` hoists what the
//! parameters alone decide, `phases` cuts the rest into tiles, and `schedule` arranges it in loops.

#[cfg(test)]
pub mod interpret;
mod jacobian;
mod kernel_set;
mod kernels;
mod loops;
mod lower;
mod memory;
mod mesh;
mod packing;
mod phases;
mod roots;
mod schedule;
mod size;
mod spacing;
mod sparsity;
mod spectral;
mod structure;
mod system;
mod tangents;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

pub use jacobian::{Block, BlockKind, Entry};
pub use kernel_set::{Kernels, SystemKernels};
#[cfg(test)]
pub use loops::Store;
pub use loops::{
    Access, Buffer, Call, Extent, Instruction, Kernel, Level, Loop, Phase, Step, Storage,
};
pub use memory::MemoryMap;
pub use mesh::{Mesh, MeshChoice, Scheme};
pub use packing::Packing;
pub use size::check_memory;
pub use sparsity::{Group, Nonzero, Pattern, Sparsity};
pub use system::{Layout, System};

use crate::diagnostic::Diagnostics;
use crate::language::{ExprId, Model, ParamId, Quantity};
use crate::symbolic::{Bounds, Graph, NodeId, Simplified, simplify};
use lower::Lowering;
use roots::Roots;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub mesh: Vec<MeshChoice>,
    pub outputs: Vec<Quantity>,
    /// Computed along with the events, after every step.
    pub watched: Vec<Quantity>,
    /// The parameters by which to differentiate the solution. Each must have a value of its own.
    pub sensitivities: Vec<ParamId>,
    pub simplification: Simplification,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Simplification {
    #[default]
    Egg,
    None,
}

/// The time that each stage of a compilation took.
#[derive(Clone, Debug, Default)]
pub struct Timings(pub Vec<(&'static str, Duration)>);

impl Timings {
    pub fn stage<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some((_, total)) => *total += start.elapsed(),
            None => self.0.push((name, start.elapsed())),
        }
        result
    }
}

/// An array expression, and the part of it that is wanted.
#[derive(Clone, Debug)]
pub struct Field {
    pub node: NodeId,
    pub bounds: Bounds,
}

/// The positions and sizes of the cells along one extent of an output.
#[derive(Clone, Debug)]
pub struct Coordinates {
    pub extent: crate::language::Extent,
    pub points: Storage,
    pub volumes: Storage,
}

pub struct Discretised {
    pub graph: Graph,
    pub mesh: Mesh,
    pub memory: MemoryMap,
    pub dynamic: System,
    /// The steady unknowns, if there are any.
    pub steady: Option<System>,
    /// The model's events, and then what is watched.
    pub events: Packing,
    pub outputs: Packing,
    pub coordinates: Vec<Coordinates>,
    pub kernels: Kernels,
    /// Each dynamic equation as it was before simplification.
    pub as_written: Vec<NodeId>,
    pub outputs_as_written: Vec<(String, Field)>,
    pub origins: FxHashMap<NodeId, ExprId>,
    /// The passes of the simplifier over the dynamic system, with their roots beforehand.
    pub rewrites: Vec<(Vec<NodeId>, Simplified)>,
    /// About how much memory a solve takes, but for a band's fill.
    pub bytes: f64,
}

pub fn discretise(
    model: &Model,
    request: &Request,
    timings: &mut Timings,
) -> Result<Discretised, Diagnostics> {
    let mesh = Mesh::new(model, &request.mesh)?;
    size::check_counts(model, &mesh, request)?;
    let mut lowering = Lowering::new(model, &mesh);
    let mut roots =
        timings.stage("discretise", || Roots::lower(&mut lowering, model, &mesh, request))?;

    let mut rewrites = Vec::new();
    let mut simplify = |graph: &mut Graph, nodes: Vec<&mut NodeId>| {
        if request.simplification == Simplification::Egg {
            let before: Vec<_> = nodes.iter().map(|node| **node).collect();
            let simplified = simplify(graph, &before);
            nodes.into_iter().zip(&simplified.roots).for_each(|(node, new)| *node = *new);
            rewrites.push((before, simplified));
        }
    };
    let graph = &mut lowering.graph;
    // Simplifying first gives less to differentiate. Simplifying again lets the two share terms.
    timings.stage("simplify", || simplify(graph, roots.evaluated_often()));
    roots.residuals = roots.dynamic.equations();
    timings.stage("differentiate", || {
        roots.steady.differentiate(graph, model, &mesh)?;
        roots.dynamic.differentiate(graph, model, &mesh)
    })?;
    timings.stage("simplify", || simplify(graph, roots.dynamic.with_entries()));

    if !request.sensitivities.is_empty() {
        timings.stage("differentiate", || {
            tangents::add_directions(&mut lowering, model, &mut roots, &request.sensitivities)
        });
        let residuals =
            roots.dynamic.tangents.iter_mut().flat_map(|tangent| &mut tangent.residuals);
        timings.stage("simplify", || simplify(&mut lowering.graph, residuals.collect()));
    }

    roots.rewrites = rewrites;
    Ok(timings.stage("schedule", || {
        kernels::build(lowering, model, &mesh, roots, &request.sensitivities)
    })?)
}
