//! Kernels as loops over arrays. This is what the JIT compiles.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::symbolic::{Axis, Binary, Bounds, Op, Unary};

/// The memory that a kernel is given. In a tiled phase the last five begin at the tile's own part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Buffer {
    /// Parameters, inputs, what setup has worked out, and temporaries.
    Memory,
    State,
    Values,
    /// A second result: the Jacobian's entries, or the unknowns' scales.
    Extra,
    TileMemory,
    TileState,
    TileValues,
    TileExtra,
    /// Temporaries of a tile, of which each thread has its own.
    Scratch,
}

impl Buffer {
    pub const COUNT: usize = Self::Scratch as usize + 1;

    pub fn in_tile(self) -> Self {
        match self {
            Self::Memory => Self::TileMemory,
            Self::State => Self::TileState,
            Self::Values => Self::TileValues,
            Self::Extra => Self::TileExtra,
            tiled => tiled,
        }
    }
}

/// A dense array in a buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Storage {
    pub buffer: Buffer,
    pub offset: usize,
    pub bounds: Bounds,
    pub name: Arc<str>,
}

impl Storage {
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.bounds.size()
    }
}

/// The element `offset + Σ stride * index` of a buffer, with a stride for each level of the loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub buffer: Buffer,
    pub offset: usize,
    pub strides: Vec<usize>,
}

/// Operands are the numbers of earlier instructions of the same loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Load(Access),
    /// The bits of an `f64`.
    Const(u64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl Instruction {
    /// Whether it is a constant other than NaN.
    pub fn is_number(&self) -> bool {
        matches!(*self, Self::Const(bits) if !f64::from_bits(bits).is_nan())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Level {
    /// More than one where neighbouring levels were merged.
    pub axes: SmallVec<[Axis; 2]>,
    pub count: usize,
    /// Whether it ends with the lanes of a tile, so that it has whole vectors on any mesh.
    pub is_lanes: bool,
}

#[derive(Clone, Debug)]
pub struct Store {
    pub to: Access,
    pub value: usize,
    pub name: Arc<str>,
}

/// No load reads what the loop stores, so its iterations and its stores may be done in any order, or twice.
#[derive(Clone, Debug, Default)]
pub struct Loop {
    /// Outermost first.
    pub levels: Vec<Level>,
    /// If so, each store gets the sum of its values over the last level.
    pub sums: bool,
    /// If so, each product is rounded before it is added to anything.
    pub is_exact: bool,
    pub body: Vec<Instruction>,
    /// For each instruction, the array that it loads or the quantity that it completes.
    pub names: Vec<Option<Arc<str>>>,
    pub stores: Vec<Store>,
}

impl Loop {
    pub fn accesses(&self) -> impl Iterator<Item = &Access> {
        let loads = self
            .body
            .iter()
            .filter_map(|i| if let Instruction::Load(access) = i { Some(access) } else { None });
        loads.chain(self.stores.iter().map(|store| &store.to))
    }

    /// Merges neighbouring levels wherever every array runs on from the one into the other.
    pub(super) fn merge_levels(&mut self) {
        for inner in (1..self.levels.len().saturating_sub(usize::from(self.sums))).rev() {
            let count = self.levels[inner].count;
            if !self
                .accesses()
                .all(|access| access.strides[inner - 1] == access.strides[inner] * count)
            {
                continue;
            }
            let outer = self.levels.remove(inner - 1);
            self.levels[inner - 1].count *= outer.count;
            self.levels[inner - 1].axes.insert_many(0, outer.axes);
            let loads = self.body.iter_mut().filter_map(|i| {
                if let Instruction::Load(access) = i { Some(access) } else { None }
            });
            for access in loads.chain(self.stores.iter_mut().map(|store| &mut store.to)) {
                access.strides.remove(inner - 1);
            }
        }
    }
}

/// A routine over whole arrays. Its operands and then its result lie end to end from `offset`.
#[derive(Clone, Debug)]
pub struct Call {
    pub op: Op,
    pub buffer: Buffer,
    pub offset: usize,
    /// The length of each, a multiple of [`LANES`].
    pub length: usize,
}

impl Call {
    pub fn operands(&self) -> usize {
        if matches!(self.op, Op::Binary(_)) { 2 } else { 1 }
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    Loop(Loop),
    Call(Call),
}

impl Step {
    pub fn as_loop(&self) -> Option<&Loop> {
        if let Self::Loop(nest) = self { Some(nest) } else { None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Phase {
    /// Whether it runs once for each tile, which threads may share out.
    pub is_tiled: bool,
    pub steps: Vec<Step>,
    /// Arrays over the plane, in memory, whose last value is then copied on to the end of its tile.
    pub pads: Vec<Range<usize>>,
}

impl Phase {
    /// Each call by itself, and each run of loops between calls.
    pub fn runs(&self) -> impl Iterator<Item = &[Step]> {
        self.steps.chunk_by(|a, b| a.as_loop().is_some() && b.as_loop().is_some())
    }
}

/// How much of a buffer a kernel is to be given, and how far apart its tiles are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BufferSize {
    pub length: usize,
    pub tile: usize,
    /// The length of one vector, where the buffer holds one for each direction of sensitivity.
    pub period: usize,
}

impl BufferSize {
    pub fn times(self, copies: usize) -> Self {
        Self { length: self.period * copies, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Kernel {
    pub name: String,
    pub phases: Vec<Phase>,
    pub tiles: usize,
    pub state: BufferSize,
    pub values: BufferSize,
    pub extra: BufferSize,
    pub memory: usize,
    pub scratch: usize,
    /// The parts of the state that it reads.
    pub reads: Vec<Range<usize>>,
}
