//! Which level of a loop runs over vectors, and how far it is unrolled.

use crate::discretise::{Instruction, Loop};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    #[default]
    Pairs,
    /// No vector instructions, to measure what they are worth.
    Scalar,
}

/// What the machine and the user allow.
#[derive(Clone, Copy)]
pub struct Target {
    pub has_fma: bool,
    pub width: Width,
}

/// The level that runs over vectors, and how many it takes at each step.
#[derive(Clone, Copy)]
pub struct Vectors {
    pub level: usize,
    pub copies: usize,
}

pub fn choose_vectors(nest: &Loop, width: Width) -> Option<Vectors> {
    // A sum with no other level runs over pairs itself, and adds the two halves at its end.
    let level = nest.levels.len().checked_sub(1)?.saturating_sub(usize::from(nest.sums));
    let is_contiguous =
        width == Width::Pairs && nest.accesses().all(|access| access.strides[level] <= 1);
    let varying = nest.accesses().filter(|access| access.strides[level] == 1).count();
    let work = varying
        + nest
            .body
            .iter()
            .filter(|i| matches!(i, Instruction::Unary(..) | Instruction::Binary(..)))
            .count();
    let copies = match work {
        _ if nest.sums && nest.levels.len() == 1 => 1,
        // Each total waits for its own last addition, so a sum needs more of them in flight.
        ..=4 if nest.sums && nest.levels[level].count >= 12 => 6,
        ..=12 if nest.levels[level].is_lanes => 4,
        ..=4 if nest.sums && nest.levels[level].count >= 8 => 4,
        ..=12 if nest.levels[level].count >= 4 => 2,
        _ => 1,
    };
    is_contiguous.then_some(Vectors { level, copies })
}
