//! Checks that the algebraic equations can determine the algebraic unknowns: that the index is 1.

use super::jacobian::{BlockKind, Entry, UnknownBlock};
use crate::diagnostic::{Diagnostic, list};
use crate::language::{Model, Unknown};

/// Shares each block's equations out among the unknowns that they read, as a flow.
struct Matching {
    reads: Vec<Vec<usize>>,
    /// `flow[row][column]` equations of the one block are given to unknowns of the other.
    flow: Vec<rustc_hash::FxHashMap<usize, usize>>,
    free_columns: Vec<usize>,
    visited: Vec<bool>,
}

impl Matching {
    /// Finds unknowns for up to `wanted` equations of a block, moving others aside. Returns how many.
    fn assign(&mut self, row: usize, wanted: usize) -> usize {
        if std::mem::replace(&mut self.visited[row], true) {
            return 0;
        }
        let free = self.reads[row].iter().copied().find(|&column| self.free_columns[column] > 0);
        if let Some(column) = free {
            let count = wanted.min(self.free_columns[column]);
            self.free_columns[column] -= count;
            *self.flow[row].entry(column).or_default() += count;
            return count;
        }
        for column in self.reads[row].clone() {
            for other in 0..self.flow.len() {
                let held = self.flow[other].get(&column).copied().unwrap_or(0);
                let count = if held > 0 { self.assign(other, wanted.min(held)) } else { 0 };
                if count > 0 {
                    *self.flow[other].entry(column).or_default() -= count;
                    *self.flow[row].entry(column).or_default() += count;
                    return count;
                }
            }
        }
        0
    }
}

pub fn check_index(
    model: &Model,
    blocks: &[UnknownBlock],
    entries: &[Entry],
) -> Result<(), Diagnostic> {
    let is_algebraic = |block: usize| !matches!(blocks[block].kind, BlockKind::Differential(_));
    let sizes: Vec<_> = (0..blocks.len())
        .map(|i| if is_algebraic(i) { blocks[i].bounds.size() } else { 0 })
        .collect();
    let mut reads = vec![Vec::new(); blocks.len()];
    for entry in entries.iter().filter(|entry| is_algebraic(entry.column)) {
        reads[entry.row].push(entry.column);
    }
    let flow = vec![Default::default(); blocks.len()];
    let mut matching = Matching { reads, flow, free_columns: sizes.clone(), visited: Vec::new() };
    let mut stuck = Vec::new();
    for (row, mut left) in sizes.into_iter().enumerate() {
        while left > 0 {
            matching.visited = vec![false; blocks.len()];
            match matching.assign(row, left) {
                0 => {
                    stuck.extend((0..blocks.len()).filter(|&block| matching.visited[block]));
                    break;
                }
                count => left -= count,
            }
        }
    }
    if stuck.is_empty() {
        return Ok(());
    }
    stuck.sort_unstable();
    stuck.dedup();
    let unknown = |block: usize| blocks[block].unknown(model);
    let loose: Vec<_> = (0..blocks.len())
        .filter(|&block| matching.free_columns[block] > 0)
        .filter_map(unknown)
        .collect();
    let read =
        entries.iter().filter(|entry| stuck.contains(&entry.row) && !is_algebraic(entry.column));
    let mut states: Vec<_> = read.map(|entry| &blocks[entry.column].name).collect();
    states.sort_unstable();
    states.dedup();
    Err(explain(&stuck.into_iter().filter_map(unknown).collect::<Vec<_>>(), &loose, &states))
}

fn explain(stuck: &[&Unknown], loose: &[&Unknown], states: &[&String]) -> Diagnostic {
    let names = list(loose.iter().map(|unknown| &unknown.name));
    let mut error = Diagnostic::error(format!("the equations do not determine {names}"));
    for unknown in stuck {
        let label = if stuck.len() == 1 {
            "this has no unknown to solve for"
        } else {
            "these are more equations than they have unknowns"
        };
        error = error.at(&unknown.equation_span, label);
    }
    for unknown in loose {
        error = error.at(&unknown.span, "no equation is left for this");
    }
    if states.is_empty() {
        return error
            .note("the system is structurally singular")
            .help(format!("make an equation depend on {names}"));
    }
    let states = list(states);
    error
        .note(format!("this constrains {states}, which `d/dt` already moves, so the system has an index above 1"))
        .help("differentiate the constraint in time until the unknown appears; `d/dt` of a state may be used in it")
}
