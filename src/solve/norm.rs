//! Adds the squares of weighted errors up to a norm in which no part of a model hides behind another.
//!
//! Each variable counts with its own mean square, whatever its size and that of the others. Where a
//! component is replicated or an axis is counted, each copy is summed alone and only the worst counts.

use std::ops::Range;

use crate::discretise::System;
use crate::parallel::LANES;

/// The most norms that one pass takes.
pub const MOST_NORMS: usize = 2;

pub struct Copies {
    count: usize,
    /// For each group of [`LANES`] copies, for each norm, the sum of each copy.
    pub sums: Vec<f64>,
    /// For each norm, the square of each element after the tiles.
    pub squares: Vec<f64>,
    /// Among those elements, the variables with one for each copy, and those that all copies share.
    own: Vec<Range<usize>>,
    shared: Vec<Range<usize>>,
    /// The elements of variables that have several for each copy, each with its copy.
    scattered: Vec<[usize; 2]>,
}

impl Copies {
    /// `None` if nothing is replicated.
    pub fn new(system: &System) -> Option<Self> {
        let (state, plane) = (&system.layout.state, &system.copies);
        let start = state.tiled_length();
        let (mut own, mut shared, mut scattered) = (Vec::new(), Vec::new(), Vec::new());
        let slots = &state.slots[..system.equations.unknowns().len()];
        for slot in slots.iter().filter(|slot| !slot.is_tiled) {
            let (first, bounds) = (slot.offset - start, &slot.bounds);
            let mut elements = first..first + bounds.size();
            if plane.axes().is_empty() || bounds.only(plane.axes()) != *plane {
                shared.push(elements);
            } else if bounds == plane {
                own.push(elements);
            } else {
                bounds.for_each_point(|point| {
                    let copy = plane.position(|axis| point.start(axis));
                    scattered.extend(elements.next().map(|element| [element, copy]));
                });
            }
        }
        (!plane.axes().is_empty()).then(|| Self {
            count: plane.size(),
            sums: vec![0.0; MOST_NORMS * plane.size().next_multiple_of(LANES)],
            squares: vec![0.0; MOST_NORMS * (state.length - start)],
            own,
            shared,
            scattered,
        })
    }

    /// The square of one norm. It leaves that norm's sums at 0.
    pub fn total(&mut self, norm: usize) -> f64 {
        let squares = &self.squares[norm * self.squares.len() / MOST_NORMS..];
        for &[element, copy] in &self.scattered {
            self.sums[(copy / LANES * MOST_NORMS + norm) * LANES + copy % LANES] +=
                squares[element];
        }
        let (mut worst, mut all) = ([0.0; LANES], [0.0; LANES]);
        let groups = self.sums.as_chunks_mut::<LANES>().0.iter_mut().skip(norm).step_by(MOST_NORMS);
        for (first, sums) in (0..self.count).step_by(LANES).zip(groups) {
            let mut sums = std::mem::take(sums);
            for variable in &self.own {
                let own = &squares[variable.start + first..variable.end];
                match own.first_chunk::<LANES>() {
                    Some(own) => (0..LANES).for_each(|i| sums[i] += own[i]),
                    None => sums.iter_mut().zip(own).for_each(|(sum, square)| *sum += square),
                }
            }
            for i in 0..LANES {
                worst[i] = if sums[i] > worst[i] { sums[i] } else { worst[i] };
                all[i] += sums[i];
            }
        }
        let shared: f64 = self.shared.iter().flat_map(|range| &squares[range.clone()]).sum();
        let has_nan = all.iter().sum::<f64>().is_nan();
        if has_nan { f64::NAN } else { shared + worst.into_iter().fold(0.0, f64::max) }
    }
}

/// The number of a variable's elements over which its mean square is taken.
pub fn elements_per_copy(system: &System, block: usize) -> usize {
    let slot = &system.layout.state.slots[block];
    let is_replicated = slot.is_tiled || slot.bounds.only(system.copies.axes()) == system.copies;
    slot.bounds.size() / if is_replicated { system.copies.size() } else { 1 }
}
