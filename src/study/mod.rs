//! Many solutions at once: comparisons, sweeps and fits.

pub mod compare;
pub mod fit;
pub mod sweep;
mod vary;

pub use vary::{Numerics, Spacing};
