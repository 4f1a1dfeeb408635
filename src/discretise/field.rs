//! The unit in which results are asked of the kernels.

use crate::symbolic::{Bounds, NodeId};

/// An array expression, and the part of it that is wanted.
#[derive(Clone, Debug)]
pub struct Field {
    pub node: NodeId,
    pub bounds: Bounds,
}
