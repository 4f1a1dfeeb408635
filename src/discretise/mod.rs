//! From a checked model and a mesh to kernels: loops over arrays, with their Jacobian.
//!
//! `lower` makes array expressions, `jacobian` differentiates them, `kernels` hoists what the
//! parameters alone decide, `phases` cuts the rest into tiles, and `schedule` arranges it in loops.

mod discretised;
mod draft;
mod field;
mod conditions;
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
mod request;
mod roots;
mod schedule;
mod size;
mod spacing;
mod sparsity;
mod spectral;
mod structure;
mod switches;
mod system;
mod tangents;
#[cfg(test)]
mod tests;
mod watch;

pub use discretised::{Coordinates, Discretised};
pub use field::Field;
pub use jacobian::{BlockKind, Entry, UnknownBlock};
pub use kernel_set::{Kernels, SystemKernels};
#[cfg(test)]
pub use loops::Store;
pub use loops::{
    Access, Buffer, BufferSize, Call, Instruction, Kernel, Level, Loop, Phase, Step, Storage,
};
pub use memory::MemoryMap;
pub use mesh::{Mesh, MeshChoice, Scheme};
pub use packing::Packing;
pub use request::{Request, Simplification, Timings};
pub use size::check_memory;
pub use sparsity::{Group, Nonzero, Pattern, Sparsity};
pub use switches::{Piece, TimeSwitches};
pub use system::{Layout, System};
pub use watch::{Concern, Watch};

use crate::diagnostic::Diagnostics;
use crate::language::Model;
use crate::symbolic::{Graph, NodeId, simplify};
use lower::Lowering;
use roots::Roots;

pub fn discretise(
    model: &Model,
    request: &Request,
    timings: &mut Timings,
) -> Result<Discretised, Diagnostics> {
    let mesh = Mesh::new(model, &request.mesh)?;
    size::check_counts(model, &mesh, request)?;
    let mut lowering = Lowering::new(model, &mesh, &request.sensitivities);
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
