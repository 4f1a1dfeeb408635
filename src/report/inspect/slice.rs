//! Finds the parts of a kernel that some of its results need, by following memory backward.

use std::ops::Range;

use crate::discretise::{Access, Buffer, Instruction, Kernel, Loop, Step};
use crate::parallel::LANES;

/// A stretch of a buffer.
pub type Place = (Buffer, Range<usize>);

/// For each step of a phase, whether each of a loop's stores is needed, or whether a call is.
pub type Needs = Vec<Vec<bool>>;

/// How often each instruction's value is used, on the way to the stores that are needed.
pub fn uses(nest: &Loop, needed: &[bool]) -> Vec<usize> {
    let mut uses = vec![0; nest.body.len()];
    for (store, &is_needed) in nest.stores.iter().zip(needed) {
        uses[store.value] += usize::from(is_needed);
    }
    for (i, instruction) in nest.body.iter().enumerate().rev() {
        let used = usize::from(uses[i] > 0);
        match *instruction {
            Instruction::Unary(_, a) => uses[a] += used,
            Instruction::Binary(_, a, b) => [a, b].into_iter().for_each(|it| uses[it] += used),
            Instruction::Load(_) | Instruction::Const(_) => {}
        }
    }
    uses
}

fn reach(kernel: &Kernel, nest: &Loop, Access { buffer, offset, strides }: &Access) -> Place {
    let spans = strides.iter().zip(&nest.levels).map(|(stride, level)| stride * (level.count - 1));
    match buffer {
        Buffer::TileMemory => (Buffer::Memory, *offset..offset + kernel.tiles * LANES),
        _ => (*buffer, *offset..offset + spans.sum::<usize>() + 1),
    }
}

fn overlaps<'a>(
    places: &'a [Place],
    (buffer, own): &'a Place,
) -> impl Iterator<Item = Range<usize>> + 'a {
    let same = places.iter().filter(move |(other, _)| other == buffer);
    let shared = same.map(|(_, range)| range.start.max(own.start)..range.end.min(own.end));
    shared.filter(|range| !range.is_empty())
}

/// The needs of each phase. With no `results`, everything is needed.
pub fn slice(kernel: &Kernel, results: Option<Vec<Place>>) -> Vec<Needs> {
    let (is_whole, mut wanted) = (results.is_none(), results.unwrap_or_default());
    let mut phases = vec![Needs::new(); kernel.phases.len()];
    for (phase, needs) in kernel.phases.iter().zip(&mut phases).rev() {
        wanted.retain(|(buffer, _)| *buffer != Buffer::Scratch);
        for step in phase.steps.iter().rev() {
            needs.push(match step {
                Step::Call(call) => {
                    let start = call.offset + call.operands() * call.length;
                    let parts: Vec<_> =
                        overlaps(&wanted, &(call.buffer, start..start + call.length)).collect();
                    for back in (1..=call.operands()).map(|i| i * call.length) {
                        wanted.extend(
                            parts.iter().map(|it| (call.buffer, it.start - back..it.end - back)),
                        );
                    }
                    vec![is_whole || !parts.is_empty()]
                }
                Step::Loop(nest) => {
                    let stores = nest.stores.iter().map(|store| reach(kernel, nest, &store.to));
                    let needed: Vec<_> = stores
                        .map(|to| is_whole || overlaps(&wanted, &to).next().is_some())
                        .collect();
                    for (instruction, uses) in nest.body.iter().zip(uses(nest, &needed)) {
                        if let (Instruction::Load(access), 1.., false) =
                            (instruction, uses, is_whole)
                        {
                            wanted.push(reach(kernel, nest, access));
                        }
                    }
                    needed
                }
            });
        }
        needs.reverse();
    }
    phases
}
