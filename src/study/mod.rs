//! Many solutions at once: comparisons, sweeps and fits.

pub mod compare;
mod discard;
pub mod fit;
mod measurement;
mod misfit;
mod numerics;
pub mod sweep;
mod template;
mod vary;

pub use discard::Discard;
pub use measurement::Measurement;
pub use misfit::Misfit;
pub use numerics::Numerics;
pub use template::{Template, profiles};
pub use vary::{SOC, Spacing};
