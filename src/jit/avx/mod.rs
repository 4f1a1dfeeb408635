//! A short way from loops to x86-64 code with four numbers in a vector, where Cranelift has two.
//!
//! Loops have no branches and no calls, so each pass is a single sweep: `select` chooses a body's
//! instructions, `allocate` gives them registers, and `nest` writes the levels around them.

mod allocate;
mod encode;
mod frame;
mod nest;
mod select;

use std::ops::Range;

use super::target::Target;
use crate::discretise::Loop;

pub const ALIGNMENT: u64 = encode::VECTOR_BYTES as u64;

pub struct Assembled {
    pub bytes: Vec<u8>,
    /// Where the code of each loop is.
    pub loops: Vec<Range<usize>>,
}

/// One function for all the loops. `None` leaves them to Cranelift, since one outgrows the registers or the stack.
pub fn assemble(loops: &[&Loop], target: Target) -> Option<Assembled> {
    let (mut code, mut pointers, mut places) = (encode::Assembler::default(), 0, Vec::new());
    for nest in loops {
        let start = code.bytes.len();
        pointers = nest::write_loop(&mut code, nest, &nest.stores, target)?.max(pointers);
        places.push(start..code.bytes.len());
    }
    let prologue = frame::close(&mut code, pointers);
    let loops = places.iter().map(|it| prologue.len() + it.start..prologue.len() + it.end);
    Some(Assembled { loops: loops.collect(), bytes: code.finish(&prologue)? })
}
