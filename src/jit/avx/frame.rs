//! A function's use of the stack and of the general registers, by the System V convention.
//!
//! From its bottom the stack has the spilled vectors, the function's argument, and the counters of outer levels.

use super::allocate::SPILL_SLOTS;
use super::encode::{
    Assembler, General, Operand, RAX, RBP, RDI, RSP, VECTOR_BYTES, WithNumber, WithOperand,
};
use crate::discretise::Buffer;

/// The registers for arrays. Those that a function need not preserve come first.
pub const POINTERS: [General; 11] = {
    use General as R;
    [R(6), RDI, R(8), R(9), R(10), R(11), R(3), R(12), R(13), R(14), R(15)]
};
const FREE_POINTERS: usize = 6;

const WORD: usize = size_of::<usize>();
const ARGUMENT: usize = SPILL_SLOTS * VECTOR_BYTES;
const MOST_COUNTERS: usize = 15;
const SIZE: usize = ARGUMENT + (1 + MOST_COUNTERS) * WORD;
// With all that is pushed it is less than a page, so it cannot step over the stack's guard.
const _: () = assert!(SIZE + POINTERS.len() * WORD + VECTOR_BYTES < 4096);

pub fn counter(level: usize) -> Option<Operand> {
    (level < MOST_COUNTERS).then(|| Operand::at(RSP, (ARGUMENT + (1 + level) * WORD) as i32))
}

/// Sets the first pointers to the starts of these buffers.
pub fn load_pointers(code: &mut Assembler, buffers: impl Iterator<Item = Buffer>) {
    code.with_operand(WithOperand::LOAD, RAX, Operand::at(RSP, ARGUMENT as i32));
    for (buffer, pointer) in buffers.zip(POINTERS) {
        let place = Operand::at(RAX, (buffer as usize * WORD) as i32);
        code.with_operand(WithOperand::LOAD, pointer, place);
    }
}

/// Ends a function that has used so many pointers, and returns what must begin it.
pub fn close(code: &mut Assembler, pointers: usize) -> Vec<u8> {
    let preserved = || POINTERS[..pointers].iter().copied().skip(FREE_POINTERS).chain([RBP]);
    code.with_operand(WithOperand::LOAD, RSP, RBP);
    Vec::from_iter(preserved()).into_iter().rev().for_each(|register| code.pop(register));
    code.leave();

    let mut start = Assembler::default();
    preserved().for_each(|register| start.push(register));
    start.with_operand(WithOperand::LOAD, RBP, RSP);
    start.with_number(WithNumber::SUB, RSP, SIZE as i32);
    start.with_number(WithNumber::AND, RSP, -(VECTOR_BYTES as i32));
    start.with_operand(WithOperand::STORE, RDI, Operand::at(RSP, ARGUMENT as i32));
    start.bytes
}
