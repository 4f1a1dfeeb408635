//! How large a model may be. `docs/limits.md` states these. They bound the stack, the memory and
//! the time of every later stage, and each is far above what the bundled models use.

/// Bytes in all of the user's files together.
pub const TEXT: usize = 4_000_000;
/// Bytes in a number or a name, with its subscripts filled in.
pub const NAME: usize = 100;
/// Bytes in a quoted text. A description is cut to this.
pub const QUOTE: usize = 1000;
/// Brackets and blocks inside each other.
pub const NESTING: usize = 100;
/// Items between commas, other than the numbers of a table.
pub const ITEMS: usize = 1000;
/// Operators in a chain, in one expression as it is written.
pub const CHAIN: usize = 500;
/// Imports inside each other.
pub const IMPORTS: usize = 50;
/// Options, lists and `with` blocks that each wait for the one before.
pub const PASSES: usize = 20;
/// Components inside each other.
pub const COMPONENTS: usize = 20;
/// Subscript variables that are in force at once.
pub const SUBSCRIPTS: usize = 20;
/// Statements, with loops and components expanded.
pub const STATEMENTS: usize = 20_000;
/// Operations, with functions expanded too.
pub const OPERATIONS: usize = 200_000;
/// Operations inside each other, through all the definitions that a quantity uses.
pub const DEPTH: usize = 2000;
/// Primes, `grad`s and `div`s inside each other. Each multiplies the size of what it acts on.
pub const DERIVATIVES: usize = 8;
/// Separate axes.
pub const LINES: usize = 40;
/// Finite volumes in a region.
pub const VOLUMES: usize = 1_000_000;
/// Points of all the counted axes of a model together.
pub const MEMBERS: usize = 20_000;
/// Modes of a spectral mesh.
pub const MODES: usize = 64;

/// Runs a recursive stage of the compiler on a stack that has room for [`DEPTH`].
pub fn with_room<T>(work: impl FnOnce() -> T) -> T {
    const STACK: usize = 128 << 20;
    stacker::maybe_grow(STACK / 2, STACK, work)
}
