//! What the machine and the user allow, and what both back ends ask of a loop.

use crate::discretise::{Instruction, Loop};
use crate::parallel::InstructionSet;
use crate::symbolic::Binary;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    /// Four numbers at a time where the processor has AVX2, and else pairs.
    #[default]
    Widest,
    /// Cranelift's vectors.
    #[cfg(test)]
    Pairs,
    /// No vector instructions, to measure what they are worth.
    Scalar,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub has_fma: bool,
    pub width: Width,
}

impl Target {
    /// Whether loops go to [`avx`](super::avx), which does not know how Windows calls a function.
    pub fn takes_avx(self) -> bool {
        self.width == Width::Widest && InstructionSet::has_avx2() && cfg!(unix)
    }

    /// For each instruction, its factors if it is a product with only one use, which a sum may fuse.
    pub fn fusable(self, nest: &Loop) -> Vec<Option<[usize; 2]>> {
        let mut uses = vec![0; nest.body.len()];
        let operands = nest.body.iter().flat_map(|instruction| match *instruction {
            Instruction::Unary(_, a) => [Some(a), None],
            Instruction::Binary(_, a, b) => [Some(a), Some(b)],
            Instruction::Load(_) | Instruction::Const(_) => [None, None],
        });
        let stored = nest.stores.iter().map(|store| store.value);
        operands.flatten().chain(stored).for_each(|used| uses[used] += 1);
        let may_fuse = self.has_fma && !nest.is_exact;
        let factors = |(instruction, uses): (&Instruction, usize)| match *instruction {
            Instruction::Binary(Binary::Mul, a, b) if may_fuse && uses == 1 => Some([a, b]),
            _ => None,
        };
        nest.body.iter().zip(uses).map(factors).collect()
    }
}

/// The level that can run over vectors: the innermost that is not summed, or else that one.
pub fn contiguous_level(nest: &Loop) -> Option<usize> {
    let level = nest.levels.len().checked_sub(1)?.saturating_sub(usize::from(nest.sums));
    nest.accesses().all(|access| access.strides[level] <= 1).then_some(level)
}

/// The instructions that each further vector along a level takes.
pub fn work(nest: &Loop, level: usize) -> usize {
    let computes =
        |it: &&Instruction| matches!(it, Instruction::Unary(..) | Instruction::Binary(..));
    nest.accesses().filter(|access| access.strides[level] == 1).count()
        + nest.body.iter().filter(computes).count()
}
