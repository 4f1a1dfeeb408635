//! From a checked model and a mesh to kernels: loops over arrays, with their Jacobian.
//!
//! `lower` makes array expressions, `jacobian` differentiates them, `kernels` hoists what the
//! parameters alone decide, `phases` cuts the rest into tiles, and `schedule` arranges it in loops.

mod conditions;
mod discretised;
mod draft;
mod field;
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
mod passes;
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
pub use loops::{
    Access, Buffer, BufferSize, Call, Instruction, Kernel, Level, Loop, Phase, Step, Storage, Store,
};
pub use memory::MemoryMap;
pub use mesh::{Mesh, MeshChoice, Scheme};
pub use packing::Packing;
pub use passes::Arrays;
pub use request::{Request, Simplification};
pub use size::check_memory;
pub use sparsity::{Group, Nonzero, Pattern, Sparsity};
pub use switches::{Piece, TimeSwitches};
pub use system::{Layout, System};
pub use watch::{Concern, Watch};
