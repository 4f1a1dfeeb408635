//! LU factorisation in a fixed order, of all but some unknowns. What it leaves of those is their
//! Schur complement, for the next solver up.

use super::assembly::Assembly;
use super::operation::ElementWidth;
use super::order::{Element, Order, Products};
use super::schedule::Tapes;
use super::tape::Tape;
use super::value_numbering::{Summand, find_leaders};
use crate::discretise::{Group, Nonzero, Pattern};

pub struct Elimination {
    pub assembly: Assembly,
    pub factorisation: Tape,
    /// Leaves the right side of the complement in the places of the kept unknowns.
    pub forward: Tape,
    /// Needs the solution for the kept unknowns in their places.
    pub backward: Tape,
    /// The unknowns that are left, and their complement. Its sources are places among the factors.
    pub kept: Vec<u32>,
    pub complement: Vec<Nonzero>,
    /// The place among the factors of each of the further elements that it was given.
    pub places: Vec<usize>,
    pub factors: usize,
    pub levels: Vec<LevelSummary>,
}

/// For `cellc inspect`.
pub struct LevelSummary {
    pub blocks: Vec<usize>,
    pub pivots: usize,
    pub rounds: usize,
}

/// What is to become of a group of unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Eliminated,
    Kept,
    /// Kept, and with its mass left to the solver that it belongs to.
    Borrowed,
}

impl Elimination {
    /// `further` elements get their values from the caller.
    pub fn new(
        pattern: &Pattern,
        further: &[(u32, u32)],
        width: ElementWidth,
        fate: impl Fn(usize, &Group) -> Fate,
    ) -> Self {
        let groups: Vec<_> =
            pattern.groups.iter().enumerate().map(|(i, group)| (group, fate(i, group))).collect();
        let mut order = Order::new(pattern.size());
        let given: Vec<_> =
            pattern.nonzeros.iter().map(|it| (order.element(it.row, it.column), it)).collect();
        let further: Vec<_> =
            further.iter().map(|&(row, column)| order.element(row, column)).collect();
        let masses: Vec<_> = groups
            .iter()
            .filter(|(group, fate)| group.is_differential && *fate != Fate::Borrowed)
            .flat_map(|(group, _)| group.range.clone())
            .map(|i| order.element(i as u32, i as u32))
            .collect();
        let levels = eliminate_by_axes(&mut order, &groups);

        let summands = given
            .iter()
            .map(|&(element, it)| (element, Summand::Jacobian { source: it.source }))
            .chain(masses.iter().map(|&element| (element, Summand::Mass)))
            .chain(further.iter().map(|&element| (element, Summand::Further(element))));
        let products = Products::new(&order);
        let (leaders, left) =
            (find_leaders(&order, &products, summands), left_by_diagonals(&order, pattern));
        let elements: Vec<_> = left.iter().map(|&(.., element)| element).collect();
        let Tapes { factorisation, forward, backward, places, length } =
            Tapes::new(&order, &products, &leaders, &elements, width);

        let width = width as usize;
        let place = |element: Element| Some(places[element as usize]? as usize * width);
        let mut rows = [Vec::new(), Vec::new()];
        for (element, nonzero) in given {
            rows[usize::from(pattern.group_of(nonzero.row).is_differential)]
                .extend(place(element).map(|target| [nonzero.source as usize * width, target]));
        }
        let complement = left.into_iter().filter_map(|(row, column, element)| {
            Some(Nonzero { row, column, source: place(element)? as u32 })
        });
        Self {
            assembly: Assembly::new(rows, masses.into_iter().filter_map(place).collect(), width),
            factorisation,
            forward,
            backward,
            kept: (0..pattern.size() as u32)
                .filter(|&unknown| !order.is_eliminated[unknown as usize])
                .collect(),
            complement: complement.collect(),
            places: further.into_iter().filter_map(place).collect(),
            factors: length as usize * width,
            levels,
        }
    }
}

fn eliminate_by_axes(order: &mut Order, groups: &[(&Group, Fate)]) -> Vec<LevelSummary> {
    let mut doomed: Vec<_> =
        groups.iter().filter(|(_, fate)| *fate == Fate::Eliminated).map(|(it, _)| it).collect();
    doomed.sort_by_key(|group| std::cmp::Reverse(group.axes));
    let levels = doomed.chunk_by(|a, b| a.axes == b.axes).enumerate().map(|(number, level)| {
        order.eliminate_level(level.iter().flat_map(|group| group.range.clone()).map(|i| i as u32));
        let rounds = &order.levels[number];
        LevelSummary {
            blocks: level.iter().map(|group| group.block).collect(),
            pivots: rounds.iter().map(Vec::len).sum(),
            rounds: rounds.len(),
        }
    });
    levels.collect()
}

/// The elements among the unknowns that stay. Those of one stencil entry come one after another, so
/// that they are updated in vectors: along a diagonal, or along a scalar's row or column.
fn left_by_diagonals(order: &Order, pattern: &Pattern) -> Vec<(u32, u32, Element)> {
    let is_left = |unknown: u32| !order.is_eliminated[unknown as usize];
    let all = order.elements.iter().map(|(&(row, column), &element)| (row, column, element));
    let mut left: Vec<_> =
        all.filter(|&(row, column, _)| is_left(row) && is_left(column)).collect();
    left.sort_by_cached_key(|&(row, column, _)| {
        match [row, column].map(|unknown| pattern.group_of(unknown).axes) {
            [0, _] => (0, row, column),
            [_, 0] => (1, column, row),
            _ => (2, column.wrapping_sub(row), row),
        }
    });
    left
}
