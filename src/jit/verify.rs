//! Proves that a kernel stays within the buffers that it asks for, and that its tiles do not write
//! to the same place. The safety of `Compiled::run` rests on this, not on the scheduler being right.
//!
//! All arithmetic here saturates. A sum that wrapped round would look like a small one.

#![deny(clippy::arithmetic_side_effects)]

use std::ops::Range;

use crate::discretise::{
    Access, Buffer, BufferSize, Instruction, Kernel, Level, Loop, Phase, Step,
};
use crate::parallel::LANES;

/// Offsets in the generated code are 32-bit numbers of bytes.
const LONGEST_BUFFER: usize = i32::MAX as usize / size_of::<f64>();

struct Touch {
    buffer: Buffer,
    range: Range<usize>,
    writes: bool,
}

fn touches(phase: &Phase) -> Vec<Touch> {
    let mut all = Vec::new();
    for step in &phase.steps {
        match step {
            Step::Call(call) => {
                let length = call.length.saturating_mul(call.operands().saturating_add(1));
                let range = call.offset..call.offset.saturating_add(length);
                all.push(Touch { buffer: call.buffer, range, writes: true });
            }
            Step::Loop(nest) => {
                let loads = nest.body.iter().filter(|i| matches!(i, Instruction::Load(_))).count();
                all.extend(nest.accesses().enumerate().map(|(i, access)| {
                    let spans = access.strides.iter().zip(&nest.levels).map(|(stride, level)| {
                        stride.saturating_mul(level.count.saturating_sub(1))
                    });
                    let end = spans.fold(access.offset, usize::saturating_add).saturating_add(1);
                    Touch { buffer: access.buffer, range: access.offset..end, writes: i >= loads }
                }));
            }
        }
    }
    all
}

pub fn verify(kernel: &Kernel) -> Result<(), String> {
    let (state, values, extra) = (kernel.state, kernel.values, kernel.extra);
    if [kernel.memory, kernel.scratch, state.length, values.length, extra.length]
        .iter()
        .any(|&length| length > LONGEST_BUFFER)
    {
        return Err(format!(
            "the `{}` kernel needs an array of more than 2 GB; use a coarser mesh",
            kernel.name
        ));
    }
    for phase in &kernel.phases {
        let touches = touches(phase);
        let pads_fit = phase.pads.iter().all(|pad| {
            let length = pad.len().div_ceil(LANES).saturating_mul(LANES);
            !pad.is_empty() && pad.start.saturating_add(length) <= kernel.memory
        });
        if !(phase.steps.iter().filter_map(Step::as_loop).all(is_well_formed)
            && pads_fit
            && touches.iter().all(|touch| is_allowed(kernel, phase, touch))
            && !(phase.is_tiled && collides(kernel, &touches)))
        {
            return Err(format!(
                "the `{}` kernel would reach outside its arrays, which is a fault in cellc",
                kernel.name
            ));
        }
    }
    Ok(())
}

fn is_well_formed(nest: &Loop) -> bool {
    // A level that no access moves along has no range to bound it, and its counter must not wrap.
    let is_whole = |level: &Level| {
        (2..=LONGEST_BUFFER).contains(&level.count)
            && (!level.is_lanes || level.count.is_multiple_of(LANES))
    };
    let Some(kept) = nest.levels.len().checked_sub(usize::from(nest.sums)) else { return false };
    let moves = |to: &Access| to.strides.iter().enumerate().all(|(i, &s)| (s > 0) == (i < kept));
    nest.levels.iter().all(is_whole)
        && nest.accesses().all(|access| access.strides.len() == nest.levels.len())
        && nest.stores.iter().all(|store| moves(&store.to))
}

/// Where an access to the first tile's memory, that starts at `start`, ends in the last tile's.
fn end_of_tiles(kernel: &Kernel, start: usize) -> usize {
    start.saturating_add(kernel.tiles.saturating_mul(LANES))
}

fn is_allowed(kernel: &Kernel, phase: &Phase, Touch { buffer, range, writes }: &Touch) -> bool {
    let in_tile = |size: BufferSize| {
        let Some(copy) = range.start.checked_div(size.period) else { return false };
        let start = copy.saturating_mul(size.period);
        range.end <= start.saturating_add(size.tile)
            && kernel.tiles.saturating_mul(size.tile) <= size.period
            && start.saturating_add(size.period) <= size.length
    };
    match (buffer, phase.is_tiled, writes) {
        (Buffer::Memory, false, _) | (Buffer::Memory, true, false) => range.end <= kernel.memory,
        (Buffer::State, _, false) => range.end <= kernel.state.length,
        (Buffer::Values, false, true) => range.end <= kernel.values.length,
        (Buffer::Extra, false, true) => range.end <= kernel.extra.length,
        (Buffer::TileMemory, true, _) => {
            range.len() <= LANES && end_of_tiles(kernel, range.start) <= kernel.memory
        }
        (Buffer::TileState, true, false) => in_tile(kernel.state),
        (Buffer::TileValues, true, true) => in_tile(kernel.values),
        (Buffer::TileExtra, true, true) => in_tile(kernel.extra),
        (Buffer::Scratch, true, _) => range.end <= kernel.scratch,
        _ => false,
    }
}

/// Whether one tile writes to memory that another touches.
fn collides(kernel: &Kernel, touches: &[Touch]) -> bool {
    let reach = |touch: &Touch| match touch.buffer {
        Buffer::TileMemory => touch.range.start..end_of_tiles(kernel, touch.range.start),
        Buffer::Memory => touch.range.clone(),
        _ => 0..0,
    };
    touches.iter().filter(|touch| touch.writes && touch.buffer == Buffer::TileMemory).any(
        |written| {
            let others = touches
                .iter()
                .filter(|other| other.buffer != written.buffer || other.range != written.range);
            others
                .map(reach)
                .any(|other| other.start < reach(written).end && reach(written).start < other.end)
        },
    )
}
