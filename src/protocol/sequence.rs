//! A sequence of steps, with repeats that are never expanded.

use std::sync::Arc;

use super::step::Step;

#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    pub(super) items: Arc<[Item]>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Item {
    Step(Arc<Step>),
    /// The count is at least 1, and the body has a step.
    Repeat(usize, Protocol),
}

impl Protocol {
    /// With every repeat counted.
    pub const MOST_STEPS: usize = 1_000_000_000;

    pub fn from_steps(steps: Vec<Step>) -> Self {
        Self { items: steps.into_iter().map(|step| Item::Step(step.into())).collect() }
    }

    /// The whole protocol `count` times, each of them a cycle. A count of 1 changes nothing.
    pub fn repeated(self, count: usize) -> Self {
        match count {
            0 => Self::from_steps(Vec::new()),
            _ if count == 1 || self.is_empty() => self,
            _ => Self { items: Arc::new([Item::Repeat(count, self)]) },
        }
    }

    /// The number of steps that run, with every repeat counted.
    pub fn len(&self) -> usize {
        let lengths = self.items.iter().map(|item| match item {
            Item::Step(_) => 1,
            Item::Repeat(count, body) => count.saturating_mul(body.len()),
        });
        lengths.fold(0, usize::saturating_add)
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Each step once, however often it runs.
    pub fn written(&self) -> Vec<&Step> {
        let steps = self.items.iter().flat_map(|item| match item {
            Item::Step(step) => vec![&**step],
            Item::Repeat(_, body) => body.written(),
        });
        steps.collect()
    }

    pub fn cursor(&self) -> Cursor {
        Cursor {
            open: vec![OpenBlock { body: self.clone(), next: 0, passes: 0 }],
            cycle: 0,
            is_new_cycle: true,
        }
    }
}

/// A place in a protocol. It gives each step in the order of running, with its cycle, from 1. A
/// cycle is one pass of an outermost block, or one stretch of steps that are outside every block.
#[derive(Clone, Debug)]
pub struct Cursor {
    /// The protocol itself comes first.
    open: Vec<OpenBlock>,
    cycle: usize,
    is_new_cycle: bool,
}

#[derive(Clone, Debug)]
struct OpenBlock {
    body: Protocol,
    next: usize,
    /// Those that are still to start.
    passes: usize,
}

impl Iterator for Cursor {
    type Item = (usize, Arc<Step>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let depth = self.open.len();
            let block = self.open.last_mut()?;
            block.next += 1;
            match block.body.items.get(block.next - 1) {
                Some(Item::Step(step)) => {
                    self.cycle += usize::from(std::mem::take(&mut self.is_new_cycle));
                    return Some((self.cycle, Arc::clone(step)));
                }
                Some(Item::Repeat(count, body)) => {
                    let inner = OpenBlock { body: body.clone(), next: 0, passes: count - 1 };
                    self.open.push(inner);
                    self.is_new_cycle |= depth == 1;
                }
                None => {
                    match block.passes {
                        0 => drop(self.open.pop()),
                        _ => (block.next, block.passes) = (0, block.passes - 1),
                    }
                    self.is_new_cycle |= depth == 2;
                }
            }
        }
    }
}
