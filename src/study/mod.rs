//! Many solutions at once: comparisons, sweeps and fits.

pub mod compare;
pub mod differential;
mod discard;
pub mod fit;
mod measurement;
pub mod mesh;
mod misfit;
mod snapshots;
pub mod sweep;
mod template;
mod terms;
mod trace;
mod vary;

pub use discard::Discard;
pub use measurement::{Kind, Measurement};
pub use misfit::Misfit;
pub use snapshots::Snapshots;
pub use template::Template;
pub use terms::Terms;
pub use trace::Trace;
pub use vary::{Spacing, frequencies};
