//! The arrays that the graph reads, and that are written from outside it.

use crate::discretise::spacing::Spaced;
use crate::language::{InputId, LineId, ParamId, UnknownId};

/// What an array that the graph reads is.
#[derive(Clone, Debug, PartialEq)]
pub enum Leaf {
    Time,
    Input(InputId),
    Param(ParamId),
    /// Zero, added to a parameter that is a formula. A direction of sensitivity moves this, so that
    /// the parameter still follows those that it is a formula of.
    Nudge(ParamId),
    Unknown(UnknownId),
    /// Numbers that the mesh alone decides.
    Data(Vec<f64>),
    /// One term's weight in each face or node of a line that meets patches. See `spacing`.
    Spacing {
        points: Spaced,
        line: LineId,
        term: usize,
    },
    /// The change in another leaf along a direction of sensitivity.
    Tangent {
        of: Box<Leaf>,
        direction: usize,
    },
}
