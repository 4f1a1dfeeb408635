//! Chooses an order of elimination from the pattern alone, and finds the fill.
//!
//! Groups with more axes go first, so particles go before the cell that holds them. Among those,
//! pivots are taken in rounds: all that cost about the least and do not touch each other. Copies of
//! one component then move in step, and their operations can be done side by side.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::tuning::ROUND_SLACK;

/// An element of the matrix or of its fill, by number.
pub type Element = u32;

pub struct Pivot {
    pub unknown: u32,
    pub diagonal: Element,
    /// The rest of its column and of its row, each with the other unknown.
    pub lower: Vec<(u32, Element)>,
    pub upper: Vec<(u32, Element)>,
}

#[derive(Default)]
pub struct Order {
    pub elements: FxHashMap<(u32, u32), Element>,
    /// Each product that is subtracted from an element: the element, and the two factors.
    products: Vec<(Element, [Element; 2])>,
    /// For each level, its rounds of independent pivots.
    pub levels: Vec<Vec<Vec<Pivot>>>,
    pub is_eliminated: Vec<bool>,
    rows: Vec<Vec<(u32, Element)>>,
    columns: Vec<Vec<(u32, Element)>>,
    /// How many unknowns that are left each row and each column has, apart from its own.
    counts: Vec<[u64; 2]>,
    has_diagonal: Vec<bool>,
    /// For each column, the last row that was spread out here and has it, with the element.
    spread: Vec<(u32, Element)>,
}

/// For each element, the pairs whose products are subtracted from it, in the order of the pivots.
pub struct Products {
    ends: Vec<usize>,
    pairs: Vec<[Element; 2]>,
}

impl Products {
    pub fn new(order: &Order) -> Self {
        let (mut ends, mut start) = (vec![0; order.elements.len()], 0);
        order.products.iter().for_each(|&(target, _)| ends[target as usize] += 1);
        ends.iter_mut().for_each(|count| start += std::mem::replace(count, start));
        let mut pairs = vec![[0; 2]; start];
        for &(target, pair) in &order.products {
            pairs[ends[target as usize]] = pair;
            ends[target as usize] += 1;
        }
        Self { ends, pairs }
    }

    pub fn of(&self, element: Element) -> &[[Element; 2]] {
        let start = element.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.pairs[start..self.ends[element as usize]]
    }
}

impl Order {
    pub fn new(size: usize) -> Self {
        let (rows, columns) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        Self {
            is_eliminated: vec![false; size],
            has_diagonal: vec![false; size],
            rows,
            columns,
            counts: vec![[0; 2]; size],
            spread: vec![(u32::MAX, 0); size],
            ..Self::default()
        }
    }

    pub fn element(&mut self, row: u32, column: u32) -> Element {
        let new = self.elements.len() as Element;
        *self.elements.entry((row, column)).or_insert_with(|| {
            self.has_diagonal[row as usize] |= row == column;
            if row != column {
                self.rows[row as usize].push((column, new));
                self.columns[column as usize].push((row, new));
                self.counts[row as usize][0] += 1;
                self.counts[column as usize][1] += 1;
            }
            new
        })
    }

    /// Markowitz's count of the operations for a pivot, if its diagonal is there to divide by.
    fn cost(&self, unknown: u32) -> Option<u64> {
        let [row, column] = self.counts[unknown as usize];
        self.has_diagonal[unknown as usize].then_some(row * column)
    }

    /// Eliminates those of `unknowns` that have, or come to have, a diagonal.
    pub fn eliminate_level(&mut self, unknowns: impl Iterator<Item = u32>) {
        // The cost under which each unknown of this level stands in the queue, if it has one yet.
        let mut queued = vec![None; self.counts.len()];
        unknowns.for_each(|unknown| queued[unknown as usize] = Some(self.cost(unknown)));
        let mut queue: BTreeSet<_> = queued
            .iter()
            .zip(0..)
            .filter_map(|(cost, unknown)| Some((cost.flatten()?, unknown)))
            .collect();
        let mut touched_in = vec![0; self.counts.len()];
        let mut rounds = Vec::new();
        while let Some(&(least, _)) = queue.first() {
            let candidates: Vec<_> =
                queue.range(..(least + least / ROUND_SLACK + 1, 0)).copied().collect();

            let (mut round, mut touched) = (Vec::new(), Vec::new());
            for (cost, unknown) in candidates {
                if touched_in[unknown as usize] == rounds.len() + 1 {
                    continue;
                }
                queue.remove(&(cost, unknown));
                queued[unknown as usize] = None;
                let pivot = self.eliminate(unknown);
                for &(other, _) in pivot.lower.iter().chain(&pivot.upper) {
                    if std::mem::replace(&mut touched_in[other as usize], rounds.len() + 1)
                        != rounds.len() + 1
                    {
                        touched.push(other);
                    }
                }
                round.push(pivot);
            }
            for unknown in touched {
                if let Some(cost) = &mut queued[unknown as usize] {
                    cost.map(|old| queue.remove(&(old, unknown)));
                    *cost = self.cost(unknown);
                    queue.extend(cost.map(|new| (new, unknown)));
                }
            }
            round.sort_unstable_by_key(|pivot| pivot.unknown);
            rounds.push(round);
        }
        self.levels.push(rounds);
    }

    fn eliminate(&mut self, unknown: u32) -> Pivot {
        self.is_eliminated[unknown as usize] = true;
        let [upper, lower] = [&mut self.rows, &mut self.columns].map(|all| {
            let mut own = std::mem::take(&mut all[unknown as usize]);
            own.retain(|&(other, _)| !self.is_eliminated[other as usize]);
            own.sort_unstable();
            own
        });
        lower.iter().for_each(|&(row, _)| self.counts[row as usize][0] -= 1);
        upper.iter().for_each(|&(column, _)| self.counts[column as usize][1] -= 1);
        for &(row, left) in &lower {
            // Spreading a row out is quicker than hashing, unless it is far longer than the pivot's.
            if self.rows[row as usize].len() <= 4 * upper.len() {
                for &(column, element) in &self.rows[row as usize] {
                    self.spread[column as usize] = (row, element);
                }
            }
            for &(column, right) in &upper {
                let target = match self.spread[column as usize] {
                    (own, element) if own == row => element,
                    _ => self.element(row, column),
                };
                self.products.push((target, [left, right]));
            }
        }
        Pivot { unknown, diagonal: self.elements[&(unknown, unknown)], lower, upper }
    }
}
