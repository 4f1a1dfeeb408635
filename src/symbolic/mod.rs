//! Expressions over arrays: an interned graph, its derivatives and its simplification.
//!
//! A node is a function of index variables ([`Axis`]). It has no size of its own: whoever uses it
//! says over which [`Bounds`]. So one graph serves every mesh, and nothing is ever unrolled.

mod bounds;
mod build;
mod derive;
mod enclosure;
mod evaluate;
mod extract;
mod graph;
mod op;
mod operator;
mod print;
mod rules;
mod simplify;
mod stencil;
mod table;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use bounds::{Axis, AxisSet, Bounds, Interval};
pub use derive::STEEPEST;
pub use evaluate::Values;
pub use graph::{Graph, NodeId};
pub use op::{ArrayId, Op, Rate, Variation, View};
pub use operator::{Binary, Unary};
pub use print::{Notation, number};
pub use simplify::{OperationCounts, Simplified, simplify};
pub use stencil::{Differentiator, Index, Term};
pub use table::{Table, TableId, TableRead};

/// Declares an index into one particular list.
macro_rules! typed_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use typed_id;
