//! A model on a mesh: its kernels, and where all that they read and write is kept.

use rustc_hash::FxHashMap;

use super::conditions::Conditions;
use super::switches::Switch;
use super::{Field, Kernels, MemoryMap, Mesh, Packing, Storage, System, Watch};
use crate::language::{ExprId, Extent};
use crate::symbolic::{Graph, NodeId, Simplified};

/// The positions and sizes of the cells along one extent of an output.
#[derive(Clone, Debug)]
pub struct Coordinates {
    pub extent: Extent,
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
    /// The model's events, then what is watched, and then the conditions' alternatives.
    pub events: Packing,
    pub conditions: Conditions,
    pub switches: Vec<Switch>,
    pub outputs: Packing,
    /// What a run is to warn of, and a slot for the values of each.
    pub watches: (Vec<Watch>, Packing),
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
