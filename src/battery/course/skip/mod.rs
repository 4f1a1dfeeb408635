//! Steps over cycles, by following the slow drift of the map from one cycle's start to the next
//! (Petzold, SIAM J. Numer. Anal. 18, 455). `docs/ageing.md` has the method.

mod envelope;
mod held;
mod pass;
mod skipper;
mod tuning;

pub use skipper::Skipper;
