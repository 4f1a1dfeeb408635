//! A place in a protocol, and how its steps fall into cycles.
//!
//! A cycle is one pass of an innermost block that both charges and discharges, or one stretch of steps
//! between such blocks. In a protocol with no such block, the outermost blocks take their place.
//! `Set` steps make no cycle by themselves: they join the next, or else the last.

use std::sync::Arc;

use super::sequence::{Item, Protocol};
use super::step::{Drive, Step};

/// It gives each step in the order of running, with its cycle, from 1.
#[derive(Clone, Debug)]
pub struct Cursor {
    /// The blocks around the upcoming step. The protocol itself comes first.
    open: Vec<OpenBlock>,
    upcoming: Option<Arc<Step>>,
    cycle: usize,
    begins_cycle: bool,
    /// Whether the cycle has only `Set` steps so far.
    is_blank: bool,
}

#[derive(Clone, Debug)]
struct OpenBlock {
    body: Protocol,
    next: usize,
    /// Those that are still to start.
    passes: usize,
    /// Whether each pass is a cycle.
    is_cycle: bool,
}

/// Cycles with the same steps, which come next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes {
    pub block: BlockId,
    /// The number of the first of those cycles.
    pub first: usize,
    pub count: usize,
}

/// It tells apart the blocks of one protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockId(usize);

impl Protocol {
    pub fn cursor(&self) -> Cursor {
        let whole = OpenBlock { body: self.clone(), next: 0, passes: 0, is_cycle: false };
        let mut cursor = Cursor {
            open: vec![whole],
            upcoming: None,
            cycle: 0,
            begins_cycle: true,
            is_blank: false,
        };
        cursor.upcoming = cursor.find_step();
        cursor
    }
}

impl Cursor {
    /// The step that comes next, with its cycle.
    pub fn upcoming(&self) -> Option<(usize, &Step)> {
        self.upcoming.as_deref().map(|step| (self.cycle, step))
    }

    /// `None` unless the upcoming step begins a pass of a block.
    pub fn passes(&self) -> Option<Passes> {
        let block = self.open.iter().find(|block| block.is_cycle).filter(|_| self.begins_cycle)?;
        let id = BlockId(block.body.items.as_ptr().addr());
        Some(Passes { block: id, first: self.cycle, count: block.passes + 1 })
    }

    /// Steps over some of the [`passes`](Self::passes), but never the last. Returns their steps' count.
    pub fn skip_passes(&mut self, count: usize) -> usize {
        let Some(block) = self.open.iter_mut().find(|block| block.is_cycle) else { return 0 };
        let count = count.min(block.passes);
        (block.passes, self.cycle) = (block.passes - count, self.cycle + count);
        count * block.body.len()
    }

    /// Settles whether the step that has just been found begins a cycle.
    fn count_in(&mut self, step: &Step) {
        let is_over = |block: &OpenBlock| {
            let next = if block.passes > 0 { 0 } else { block.next };
            block.body.items[next..].iter().all(Item::only_sets)
        };
        let is_setting = matches!(step.drive, Drive::Set(_));
        self.begins_cycle = self.begins_cycle
            && !self.is_blank
            && !(is_setting && self.cycle > 0 && self.open.iter().all(is_over));
        self.is_blank = is_setting && (self.is_blank || self.begins_cycle);
        self.cycle += usize::from(self.begins_cycle);
    }

    fn find_step(&mut self) -> Option<Arc<Step>> {
        let has_two_way_block = self.open.first()?.body.has_two_way_block;
        loop {
            let is_outside = self.open.len() == 1;
            let block = self.open.last_mut()?;
            block.next += 1;
            match block.body.items.get(block.next - 1) {
                Some(Item::Step(step)) => {
                    let step = Arc::clone(step);
                    self.count_in(&step);
                    return Some(step);
                }
                Some(Item::Repeat(count, body)) => {
                    let is_cycle = match has_two_way_block {
                        true => body.is_two_way() && !body.has_two_way_block,
                        false => is_outside,
                    };
                    let inner =
                        OpenBlock { body: body.clone(), next: 0, passes: count - 1, is_cycle };
                    self.open.push(inner);
                    self.begins_cycle |= is_cycle;
                }
                None => {
                    self.begins_cycle |= block.is_cycle;
                    match block.passes {
                        0 => drop(self.open.pop()),
                        _ => (block.next, block.passes) = (0, block.passes - 1),
                    }
                }
            }
        }
    }
}

impl Iterator for Cursor {
    type Item = (usize, Arc<Step>);

    fn next(&mut self) -> Option<Self::Item> {
        let taken = (self.cycle, self.upcoming.take()?);
        self.begins_cycle = false;
        self.upcoming = self.find_step();
        Some(taken)
    }
}
