//! A sequence of steps, with repeats that are never expanded.

use std::sync::Arc;

use super::step::{Drive, Flows, Step};

#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    pub(super) items: Arc<[Item]>,
    flows: Flows,
    /// Whether some block within it both charges and discharges.
    pub(super) has_two_way_block: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Item {
    Step(Arc<Step>),
    /// The count is at least 1, and the body has a step.
    Repeat(usize, Protocol),
}

impl Item {
    pub fn only_sets(&self) -> bool {
        match self {
            Self::Step(step) => matches!(step.drive, Drive::Set(_)),
            Self::Repeat(_, body) => body.items.iter().all(Self::only_sets),
        }
    }
}

impl Protocol {
    /// With every repeat counted.
    pub const MOST_STEPS: usize = 1_000_000_000;

    pub fn from_steps(steps: Vec<Step>) -> Self {
        Self::of(steps.into_iter().map(|step| Item::Step(step.into())).collect())
    }

    pub(super) fn of(items: Vec<Item>) -> Self {
        let flows = items.iter().map(|item| match item {
            Item::Step(step) => step.drive.flows(),
            Item::Repeat(_, body) => body.flows,
        });
        let is_two_way_block =
            |item: &Item| matches!(item, Item::Repeat(_, body) if body.is_two_way());
        Self {
            flows: flows.fold(Flows::default(), Flows::and),
            has_two_way_block: items.iter().any(is_two_way_block),
            items: items.into(),
        }
    }

    pub(super) fn is_two_way(&self) -> bool {
        self.flows.charges && self.flows.discharges
    }

    /// The whole protocol `count` times, as a block. A count of 1 changes nothing.
    pub fn repeated(self, count: usize) -> Self {
        match count {
            0 => Self::from_steps(Vec::new()),
            _ if count == 1 || self.is_empty() => self,
            _ => Self::of(vec![Item::Repeat(count, self)]),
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
}
