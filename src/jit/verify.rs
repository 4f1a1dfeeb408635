//! Proves that a kernel stays within the buffers that it asks for, and that its tiles do not write
//! to the same place. The safety of `Compiled::run` rests on this, not on the scheduler being right.

use std::ops::Range;

use crate::discretise::{Buffer, Kernel, Phase, Step};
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
                let range = call.offset
                    ..call.offset.saturating_add(call.length.saturating_mul(call.operands() + 1));
                all.push(Touch { buffer: call.buffer, range, writes: true });
            }
            Step::Loop(nest) => {
                let loads = nest.accesses().count() - nest.stores.len();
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
        let is_well_formed = phase.steps.iter().filter_map(Step::as_loop).all(|nest| {
            let is_whole = |level: &crate::discretise::Level| {
                level.count > 1 && (!level.is_lanes || level.count.is_multiple_of(LANES))
            };
            let moves = |access: &crate::discretise::Access| {
                access.strides[..nest.levels.len() - usize::from(nest.sums)].iter().all(|&s| s > 0)
            };
            nest.levels.iter().all(is_whole)
                && nest.accesses().all(|access| access.strides.len() == nest.levels.len())
                && nest.stores.iter().all(|store| moves(&store.to))
        });
        let touches = touches(phase);
        let pads_fit = phase.pads.iter().all(|pad| {
            !pad.is_empty() && pad.start + pad.len().next_multiple_of(LANES) <= kernel.memory
        });
        if !(is_well_formed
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

fn is_allowed(kernel: &Kernel, phase: &Phase, Touch { buffer, range, writes }: &Touch) -> bool {
    let in_tile = |extent: crate::discretise::Extent| {
        let start = range.start - range.start % extent.period.max(1);
        range.end - start <= extent.tile
            && kernel.tiles * extent.tile <= extent.period
            && start + extent.period <= extent.length
    };
    match (buffer, phase.is_tiled, writes) {
        (Buffer::Memory, false, _) | (Buffer::Memory, true, false) => range.end <= kernel.memory,
        (Buffer::State, _, false) => range.end <= kernel.state.length,
        (Buffer::Values, false, true) => range.end <= kernel.values.length,
        (Buffer::Extra, false, true) => range.end <= kernel.extra.length,
        (Buffer::TileMemory, true, _) => {
            range.len() <= LANES && range.start + kernel.tiles * LANES <= kernel.memory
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
        Buffer::TileMemory => touch.range.start..touch.range.start + kernel.tiles * LANES,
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
