//! The one operation of a tape, `target = finish(target - Σ factor * other)`, over a run of neighbouring elements.

use crate::parallel::LANES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish<Factor = u32> {
    Keep,
    Invert,
    Scale(Factor),
}

impl<F> Finish<F> {
    pub fn map<G>(self, change: impl FnOnce(F) -> G) -> Finish<G> {
        match self {
            Self::Keep => Finish::Keep,
            Self::Invert => Finish::Invert,
            Self::Scale(factor) => Finish::Scale(change(factor)),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Operand {
    pub start: u32,
    /// Whether the whole run reads the same element.
    pub is_shared: bool,
}

/// Whether a run shares a term's factor, and its other operand.
pub const SHARINGS: [[bool; 2]; 4] = [[false, false], [true, false], [false, true], [true, true]];

pub struct Operation {
    pub target: u32,
    /// 1, or at least [`LANES`].
    pub length: u32,
    /// How many terms it has of each of the [`SHARINGS`], in which order they stand.
    pub terms: [u32; SHARINGS.len()],
    pub finish: Finish<Operand>,
}

impl Operation {
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.terms.iter().sum::<u32>() as usize
    }
}

/// What an element of the matrix is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementWidth {
    Number = 1,
    /// A number for each point of a tile.
    Tile = LANES as isize,
}
