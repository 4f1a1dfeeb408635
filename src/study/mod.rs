//! Many solutions at once: comparisons, sweeps and fits.

pub mod compare;
