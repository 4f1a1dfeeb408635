//! What is asked of a compilation.

use super::mesh::MeshChoice;
use crate::language::{ParamId, Quantity};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub mesh: Vec<MeshChoice>,
    pub outputs: Vec<Quantity>,
    /// Computed along with the events, after every step.
    pub watched: Vec<Quantity>,
    /// The parameters by which to differentiate the solution. Each must be one number.
    pub sensitivities: Vec<ParamId>,
    pub simplification: Simplification,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Simplification {
    #[default]
    Egg,
    None,
}
