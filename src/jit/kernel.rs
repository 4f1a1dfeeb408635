//! Compiled kernels, behind an interface that checks the size of every buffer.

use std::ops::Range;
use std::ptr::null_mut;
use std::sync::Arc;

use super::code::{Code, Function, Generator, failure};
use super::target::Width;
use super::verify::verify;
use super::{Vector, math, zeros};
use crate::diagnostic::Diagnostic;
use crate::discretise::{Buffer, BufferSize, Call, Kernel, Kernels, Step};
use crate::parallel::LANES;
use crate::parallel::{PerThread, Team};
use crate::symbolic::{Binary, Op, Table};

enum Segment {
    /// The number of a function in [`Shared::functions`].
    Loops(usize),
    Call(Call),
}

struct CompiledPhase {
    is_tiled: bool,
    segments: Vec<Segment>,
    pads: Vec<Range<usize>>,
}

struct Shared {
    /// Keeps `functions` callable.
    _code: Code,
    functions: Vec<Function>,
    tables: Vec<Arc<Table>>,
}

pub struct Compiled {
    shared: Arc<Shared>,
    phases: Vec<CompiledPhase>,
    tiles: usize,
    state: BufferSize,
    values: BufferSize,
    extra: BufferSize,
    memory: usize,
    scratch: usize,
    width: Width,
}

/// Room for the temporaries of one tile for each thread of a team.
pub struct Scratch {
    team: Team,
    each: usize,
    values: Vector,
}

impl Scratch {
    pub fn new(kernels: &Kernels<Compiled>, team: Team) -> Self {
        let each =
            kernels.iter().map(|kernel| kernel.scratch).max().unwrap_or(0).next_multiple_of(LANES);
        Self { team, each, values: zeros(each * team.0.max(1)) }
    }
}

pub struct Arguments<'a> {
    pub memory: &'a mut [f64],
    pub scratch: &'a mut Scratch,
    pub state: &'a [f64],
    pub values: &'a mut [f64],
    pub extra: &'a mut [f64],
}

pub fn compile(
    kernels: &Kernels,
    tables: &[Arc<Table>],
    width: Width,
) -> Result<Kernels<Compiled>, Diagnostic> {
    let mut generator = Generator::new(width)?;
    let (mut code, mut ids) = (generator.module(), Vec::new());
    let mut phases_of = std::collections::VecDeque::new();
    kernels.try_map(|kernel| {
        verify(kernel).map_err(failure)?;
        let mut phases = Vec::new();
        for phase in &kernel.phases {
            let mut segments = Vec::new();
            for run in phase.runs() {
                if let [Step::Call(call)] = run {
                    segments.push(Segment::Call(call.clone()));
                } else {
                    segments.push(Segment::Loops(ids.len()));
                    ids.push(generator.define(
                        &mut code,
                        &run.iter().filter_map(Step::as_loop).collect::<Vec<_>>(),
                    )?);
                }
            }
            phases.push(CompiledPhase {
                is_tiled: phase.is_tiled,
                segments,
                pads: phase.pads.clone(),
            });
        }
        phases_of.push_back(phases);
        Ok(())
    })?;
    let shared =
        Arc::new(Shared { functions: code.finish(&ids)?, _code: code, tables: tables.into() });
    kernels.try_map(|&Kernel { tiles, state, values, extra, memory, scratch, .. }| {
        let phases = phases_of.pop_front().unwrap_or_default();
        Ok(Compiled {
            shared: Arc::clone(&shared),
            phases,
            tiles,
            state,
            values,
            extra,
            memory,
            scratch,
            width,
        })
    })
}

/// The address of each [`Buffer`].
#[derive(Clone, Copy)]
struct Frame([*mut f64; Buffer::COUNT]);

// SAFETY: threads use a frame only within `Compiled::run`, which holds the borrows that it came
// from, and `verify` has shown that no tile writes what another touches.
unsafe impl Sync for Frame {}

impl Frame {
    fn for_tile(&self, kernel: &Compiled, tile: usize, scratch: *mut f64) -> Self {
        let mut frame = *self;
        let steps = [
            (Buffer::Memory, LANES),
            (Buffer::State, kernel.state.tile),
            (Buffer::Values, kernel.values.tile),
            (Buffer::Extra, kernel.extra.tile),
        ];
        for (buffer, step) in steps {
            frame.0[buffer.in_tile() as usize] = self.0[buffer as usize].wrapping_add(tile * step);
        }
        frame.0[Buffer::Scratch as usize] = scratch;
        frame
    }
}

impl Compiled {
    /// # Panics
    /// If a buffer is shorter than the kernel needs.
    pub fn run(&self, Arguments { memory, scratch, state, values, extra }: Arguments) {
        assert!(
            memory.len() >= self.memory
                && scratch.each >= self.scratch
                && state.len() >= self.state.length
        );
        assert!(values.len() >= self.values.length && extra.len() >= self.extra.length);
        for phase in &self.phases {
            let mut frame = Frame([null_mut(); Buffer::COUNT]);
            frame.0[..4].copy_from_slice(&[
                memory.as_mut_ptr(),
                state.as_ptr().cast_mut(),
                values.as_mut_ptr(),
                extra.as_mut_ptr(),
            ]);
            if phase.is_tiled {
                let frame = &frame;
                scratch.team.share(
                    self.tiles,
                    PerThread(&mut scratch.values, scratch.each),
                    &|tiles, PerThread(own, _)| {
                        // SAFETY: the buffers are as long as the kernel asks, which `verify` has shown
                        // to be enough for each tile, and this thread has its scratch space to itself.
                        tiles.for_each(|(_, tile)| unsafe {
                            self.run_phase(phase, &frame.for_tile(self, tile, own.as_mut_ptr()))
                        });
                    },
                );
            } else {
                // SAFETY: the buffers are as long as the kernel asks. `verify` has shown that this
                // is enough, that the state is only read, and that no tile's buffer is touched.
                unsafe { self.run_phase(phase, &frame) };
            }
            for pad in &phase.pads {
                let last = memory[pad.end - 1];
                memory[pad.end..pad.start + pad.len().next_multiple_of(LANES)].fill(last);
            }
        }
    }

    /// # Safety
    /// Each address that the phase uses must be valid for all that `verify` lets it touch there.
    unsafe fn run_phase(&self, phase: &CompiledPhase, frame: &Frame) {
        for segment in &phase.segments {
            match segment {
                // SAFETY: by this function's contract; and `shared` keeps the code alive.
                Segment::Loops(function) => unsafe {
                    self.shared.functions[*function](frame.0.as_ptr())
                },
                Segment::Call(call) => {
                    let (start, length) = (
                        frame.0[call.buffer as usize].wrapping_add(call.offset),
                        (call.operands() + 1) * call.length,
                    );
                    // SAFETY: `verify` counts this whole range as written, so it is valid and ours alone.
                    self.call(call, unsafe { std::slice::from_raw_parts_mut(start, length) });
                }
            }
        }
    }

    fn call(&self, call: &Call, arrays: &mut [f64]) {
        let (operands, results) = arrays.split_at_mut(call.operands() * call.length);
        let mut each = |function: &dyn Fn(usize) -> f64| {
            results.iter_mut().enumerate().for_each(|(i, result)| *result = function(i))
        };
        match call.op {
            Op::Unary(op) if self.width == Width::Scalar => each(&|i| op.apply(operands[i])),
            Op::Unary(op) => math::apply(op, operands, results),
            Op::Binary(Binary::Pow) if self.width != Width::Scalar => {
                let (bases, exponents) = operands.split_at(call.length);
                math::power(bases, exponents, results);
            }
            Op::Binary(op) => each(&|i| op.apply(operands[i], operands[call.length + i])),
            Op::Table(table, what) => {
                each(&|i| self.shared.tables[table.index()].read(what, operands[i]))
            }
            other => unreachable!("{other:?} is no routine"),
        }
    }
}
