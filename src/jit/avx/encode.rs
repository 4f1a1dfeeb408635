//! The bytes of the few x86-64 instructions that loops need (Intel's manual, volume 2, chapter 2).

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A general register, by its number in the encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct General(pub u8);

pub const RAX: General = General(0);
pub const RCX: General = General(1);
pub const RDX: General = General(2);
pub const RSP: General = General(4);
pub const RBP: General = General(5);
pub const RDI: General = General(7);

/// A vector register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ymm(pub u8);

pub const VECTOR_REGISTERS: usize = 16;
pub const VECTOR_BYTES: usize = 32;

/// How many numbers an instruction takes. One alone is computed in both halves of a pair.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lanes {
    One = 1,
    Two = 2,
    Four = 4,
}

/// The bits of each lane.
pub type Constant = [u64; Lanes::Four as usize];

#[derive(Clone, Copy)]
pub enum Operand {
    /// Of whichever kind the instruction takes.
    Register(u8),
    /// `base + displacement`, and `rax` too if it is indexed.
    Memory {
        base: General,
        is_indexed: bool,
        displacement: i32,
    },
    Constant(Constant),
}

impl From<Ymm> for Operand {
    fn from(register: Ymm) -> Self {
        Self::Register(register.0)
    }
}

impl From<General> for Operand {
    fn from(register: General) -> Self {
        Self::Register(register.0)
    }
}

impl Operand {
    pub fn at(base: General, displacement: i32) -> Self {
        Self::Memory { base, is_indexed: false, displacement }
    }

    /// The fourth bit of its register's number, which goes in the prefix.
    fn extension(self) -> u8 {
        match self {
            Self::Register(number) | Self::Memory { base: General(number), .. } => number >> 3,
            Self::Constant(_) => 0,
        }
    }
}

/// An instruction with a VEX prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Vex {
    /// The fields that the manual calls `m-mmmm`, `pp` and `W`.
    map: u8,
    prefix: u8,
    wide: u8,
    opcode: u8,
    immediate: Option<u8>,
}

impl Vex {
    const fn packed(opcode: u8) -> Self {
        Self { map: 1, prefix: 1, wide: 0, opcode, immediate: None }
    }

    const fn fused(opcode: u8) -> Self {
        Self { map: 2, wide: 1, ..Self::packed(opcode) }
    }

    pub const LOAD: Self = Self::packed(0x10);
    pub const STORE: Self = Self::packed(0x11);
    pub const STORE_ONE: Self = Self { prefix: 3, ..Self::STORE };
    pub const SPLAT_TWO: Self = Self { prefix: 3, ..Self::packed(0x12) };
    pub const SPLAT_FOUR: Self = Self { map: 2, ..Self::packed(0x19) };
    pub const SQRT: Self = Self::packed(0x51);
    pub const AND: Self = Self::packed(0x54);
    pub const OR: Self = Self::packed(0x56);
    pub const XOR: Self = Self::packed(0x57);
    pub const ADD: Self = Self::packed(0x58);
    pub const MUL: Self = Self::packed(0x59);
    pub const SUB: Self = Self::packed(0x5c);
    pub const DIV: Self = Self::packed(0x5e);
    /// These two give their second operand if either is no number.
    pub const MIN: Self = Self::packed(0x5d);
    pub const MAX: Self = Self::packed(0x5f);
    /// These two give all ones where they hold.
    pub const IS_LESS: Self = Self { immediate: Some(1), ..Self::packed(0xc2) };
    pub const IS_UNORDERED: Self = Self { immediate: Some(3), ..Self::packed(0xc2) };
    pub const ADD_NEIGHBOURS: Self = Self::packed(0x7c);
    pub const SWAP_HALVES: Self = Self { map: 3, immediate: Some(1), ..Self::packed(0x06) };
    /// `target + a * b`, `target - a * b` and `a * b - target`.
    pub const ADD_PRODUCT: Self = Self::fused(0xb8);
    pub const SUB_PRODUCT: Self = Self::fused(0xbc);
    pub const SUB_FROM_PRODUCT: Self = Self::fused(0xba);

    pub fn commutes(self) -> bool {
        [Self::ADD, Self::MUL, Self::AND, Self::OR].contains(&self)
    }
}

/// An instruction on a general operand and a number: its opcode, and the digit that extends that.
#[derive(Clone, Copy)]
pub struct WithNumber(u8, u8);

impl WithNumber {
    pub const SET: Self = Self(0xc7, 0);
    pub const ADD: Self = Self(0x81, 0);
    pub const AND: Self = Self(0x81, 4);
    pub const SUB: Self = Self(0x81, 5);
    pub const COMPARE: Self = Self(0x81, 7);
}

/// An instruction on a general register and a general operand.
#[derive(Clone, Copy)]
pub struct WithOperand(&'static [u8]);

impl WithOperand {
    pub const LOAD: Self = Self(&[0x8b]);
    pub const STORE: Self = Self(&[0x89]);
    pub const COMPARE: Self = Self(&[0x3b]);
    pub const LOAD_IF_ABOVE: Self = Self(&[0x0f, 0x47]);
}

#[derive(Clone, Copy)]
pub enum Condition {
    Below = 0x82,
    NotZero = 0x85,
}

/// Where an instruction refers to a constant.
struct Reference {
    constant: usize,
    /// The place of its displacement, and the end of the instruction, from which that counts.
    place: usize,
    end: usize,
}

#[derive(Default)]
pub struct Assembler {
    pub bytes: Vec<u8>,
    constants: IndexSet<Constant, FxBuildHasher>,
    references: Vec<Reference>,
}

impl Assembler {
    /// An instruction that has no use for `first` takes `Ymm(0)`.
    pub fn vector(&mut self, op: Vex, lanes: Lanes, target: Ymm, first: Ymm, second: Operand) {
        let extensions = (target.0 >> 3) << 2 | second.extension();
        let length = u8::from(lanes == Lanes::Four);
        self.bytes.extend([
            0xc4,
            (!extensions & 7) << 5 | op.map,
            op.wide << 7 | (!first.0 & 15) << 3 | length << 2 | op.prefix,
            op.opcode,
        ]);
        self.operands(target.0, second, op.immediate.as_slice());
    }

    pub fn with_number(&mut self, op: WithNumber, target: impl Into<Operand>, number: i32) {
        let target = target.into();
        self.bytes.extend([0x48 | target.extension(), op.0]);
        self.operands(op.1, target, &number.to_le_bytes());
    }

    pub fn with_operand(&mut self, op: WithOperand, register: General, other: impl Into<Operand>) {
        let other = other.into();
        self.bytes.push(0x48 | (register.0 >> 3) << 2 | other.extension());
        self.bytes.extend(op.0);
        self.operands(register.0, other, &[]);
    }

    fn operands(&mut self, register: u8, other: Operand, immediate: &[u8]) {
        const HAS_INDEX_BYTE: u8 = 4;
        const NO_INDEX: u8 = 4;
        const FROM_NEXT_INSTRUCTION: u8 = 5;
        let fields = |high: u8, middle: u8, low: u8| high << 6 | (middle & 7) << 3 | low & 7;
        match other {
            Operand::Register(number) => self.bytes.push(fields(3, register, number)),
            Operand::Memory { base, is_indexed, displacement } => {
                let (mode, size) = if i8::try_from(displacement).is_ok() { (1, 1) } else { (2, 4) };
                let index = if is_indexed { RAX.0 } else { NO_INDEX };
                self.bytes
                    .extend([fields(mode, register, HAS_INDEX_BYTE), fields(0, index, base.0)]);
                self.bytes.extend(&displacement.to_le_bytes()[..size]);
            }
            Operand::Constant(bits) => {
                self.bytes.push(fields(0, register, FROM_NEXT_INSTRUCTION));
                let (constant, place) = (self.constants.insert_full(bits).0, self.bytes.len());
                self.bytes.extend([0; 4]);
                self.references.push(Reference {
                    constant,
                    place,
                    end: place + 4 + immediate.len(),
                });
            }
        }
        self.bytes.extend(immediate);
    }

    pub fn jump_back(&mut self, condition: Condition, to: usize) -> Option<()> {
        let distance = i32::try_from(self.bytes.len() + 6 - to).ok()?;
        self.bytes.extend([0x0f, condition as u8]);
        self.bytes.extend((-distance).to_le_bytes());
        Some(())
    }

    pub fn push(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x50 | register.0 & 7]);
    }

    pub fn pop(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x58 | register.0 & 7]);
    }

    /// It first clears the vectors' upper halves, which would slow older instructions down.
    pub fn leave(&mut self) {
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }

    /// The code between `prologue` and its constants, to be placed on a multiple of [`VECTOR_BYTES`].
    pub fn finish(mut self, prologue: &[u8]) -> Option<Vec<u8>> {
        let pool =
            (prologue.len() + self.bytes.len()).next_multiple_of(VECTOR_BYTES) - prologue.len();
        for &Reference { constant, place, end } in &self.references {
            let distance = i32::try_from(pool + constant * VECTOR_BYTES - end).ok()?;
            self.bytes[place..place + 4].copy_from_slice(&distance.to_le_bytes());
        }
        self.bytes.resize(pool, 0xcc);
        self.bytes.extend(self.constants.iter().flatten().flat_map(|bits| bits.to_le_bytes()));
        Some([prologue, &self.bytes].concat())
    }
}
