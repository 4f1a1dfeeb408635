//! A sequence of steps, with repeats that are never expanded.

mod file;
mod step;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Diagnostics, Source};
use crate::language::read_text;
use crate::measured::Columns;
pub use step::{Current, Direction, Drive, Step, Until};

const MOST_BYTES: u64 = 4_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    items: Arc<[Item]>,
}

#[derive(Debug, PartialEq)]
enum Item {
    Step(Step),
    /// The count is at least 1, and the body has a step.
    Repeat(usize, Protocol),
}

impl Protocol {
    /// With every repeat counted.
    pub const MOST_STEPS: usize = 1_000_000_000;

    pub fn from_steps(steps: Vec<Step>) -> Self {
        Self { items: steps.into_iter().map(Item::Step).collect() }
    }

    /// Reads a protocol file and the profiles that it names, and reports every bad line.
    #[cfg(any(test, fuzzing))]
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        Self::parse(&Self::text(path)?, path.parent().unwrap_or(Path::new("")), &Columns::default())
    }

    pub fn text(path: &Path) -> Result<Arc<Source>, Diagnostic> {
        read_text(path, MOST_BYTES)
    }

    /// The profiles that the text names are in `folder`.
    pub fn parse(
        text: &Arc<Source>,
        folder: &Path,
        columns: &Columns,
    ) -> Result<Self, Diagnostics> {
        file::parse(text, folder, columns)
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
            Item::Step(step) => vec![step],
            Item::Repeat(_, body) => body.written(),
        });
        steps.collect()
    }

    /// Each step in the order of running, with its cycle, from 1. A cycle is one pass of an
    /// outermost block, or one stretch of steps that are outside every block.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Step)> {
        let stretches =
            self.items.chunk_by(|a, b| matches!((a, b), (Item::Step(_), Item::Step(_))));
        let cycles = stretches.flat_map(|stretch| match stretch {
            [Item::Repeat(count, body)] => std::iter::repeat_n(&*body.items, *count),
            steps => std::iter::repeat_n(steps, 1),
        });
        (1..).zip(cycles).flat_map(|(cycle, items)| steps(items).map(move |step| (cycle, step)))
    }
}

fn steps(items: &[Item]) -> impl Iterator<Item = &Step> {
    // Each open block: its items, the index of the next, and the passes that are still to start.
    let mut open = vec![(items, 0, 0)];
    std::iter::from_fn(move || {
        loop {
            let (items, next, passes) = open.last_mut()?;
            let item = items.get(*next);
            *next += 1;
            match item {
                Some(Item::Step(step)) => return Some(step),
                Some(Item::Repeat(count, body)) => open.push((&body.items, 0, count - 1)),
                None if *passes > 0 => (*next, *passes) = (0, *passes - 1),
                None => drop(open.pop()),
            }
        }
    })
}
