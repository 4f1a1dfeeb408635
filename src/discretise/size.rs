//! Refuses a mesh that is too large, before anything of its size is allocated.

use super::packing::Tiling;
use super::sparsity::is_tiled;
use super::system::Equations;
use super::{Mesh, Request};
use crate::diagnostic::Diagnostic;
use crate::language::{Domain, Model};

/// The most unknowns that a model may have, and the most values that its outputs or one field may.
const MOST_VALUES: usize = 20_000_000;

// Fitted to the peak memory of `fisher`, `dfn` and `dfn-2+1d` on fine meshes.
const BYTES_PER_UNKNOWN: f64 = 170.0;
const BYTES_PER_TILED_ENTRY: f64 = 16.0;
/// Outside the tiles, each entry of the Jacobian has its own place in the plan of elimination.
const BYTES_PER_ENTRY: f64 = 250.0;

pub fn check_counts(model: &Model, mesh: &Mesh, request: &Request) -> Result<(), Diagnostic> {
    let size = |(domain, _): &(&Domain, _)| mesh.bounds(domain).size();
    let unknowns = model.unknowns.iter().map(|unknown| (&unknown.domain, &unknown.span));
    let events = model.events.iter().map(|event| (&event.domain, &event.span));
    let outputs = request.outputs.iter().map(|output| (&output.domain, &output.span));
    let fields = model.all_facts().iter().map(|facts| (&facts.domain, &facts.span));
    for (what, all) in [
        ("unknowns", unknowns.collect::<Vec<_>>()),
        ("output values", events.chain(outputs).collect()),
        ("values in one field", fields.max_by_key(size).into_iter().collect()),
    ] {
        let total = all.iter().map(size).fold(0, usize::saturating_add);
        if let Some((_, span)) = all.into_iter().max_by_key(size).filter(|_| total > MOST_VALUES) {
            let message = format!("the mesh gives {total} {what}, and the limit is {MOST_VALUES}");
            let error = Diagnostic::error(message).at(span, "this has the most");
            return Err(error.help("use a coarser mesh"));
        }
    }
    Ok(())
}

/// The bytes that a solve will take, but for a band's fill.
pub fn estimate_memory(systems: &[(&Equations, &Tiling)]) -> f64 {
    let mut bytes = 0.0;
    for (Equations { blocks, entries, .. }, tiling) in systems {
        for block in blocks {
            bytes += BYTES_PER_UNKNOWN * block.bounds.size() as f64;
        }
        for entry in entries {
            let is_tiled = is_tiled(tiling, blocks, entry);
            let each = if is_tiled { BYTES_PER_TILED_ENTRY } else { BYTES_PER_ENTRY };
            bytes += each * entry.support.size() as f64;
        }
    }
    bytes
}

/// An allocation that fails later would abort the process, so the whole is asked for now.
pub fn check_memory(bytes: f64) -> Result<(), Diagnostic> {
    // No page of it is touched, so this is quick. Left unused, it would be optimised away.
    let mut room = Vec::<u8>::new();
    let is_granted = room.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(room);
    if is_granted {
        return Ok(());
    }
    let message =
        format!("the mesh needs about {:.0} MB of memory, which is not free", bytes / 1e6);
    Err(Diagnostic::error(message).help("use a coarser mesh"))
}
