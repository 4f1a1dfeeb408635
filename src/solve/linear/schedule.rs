//! Writes the tapes for an order of elimination, and gives each element its place among the factors.
//!
//! The places follow the order in which a solve reads them, so that it streams through memory, and
//! the pivots of one round have theirs side by side, so that they can be done in vectors.

use smallvec::SmallVec;

use super::order::{Element, Order, Pivot};
use super::tape::{Finish, Tape, Update};
use crate::discretise::{LANES, Nonzero};

pub struct Schedule {
    pub factorisation: Tape,
    pub forward: Tape,
    pub backward: Tape,
    /// The elements among the unknowns that are left, with their places as sources.
    pub complement: Vec<Nonzero>,
    pub places: Vec<u32>,
}

struct Writer<'a> {
    order: &'a Order,
    places: Vec<u32>,
    used: u32,
    lanes: u32,
}

impl Schedule {
    pub fn new(order: &Order, lanes: u32) -> Self {
        let mut writer = Writer { order, places: vec![0; order.products.len()], used: 0, lanes };
        let (forward, backward) = (writer.forward(), writer.backward());
        let is_left = |unknown: u32| !order.is_eliminated[unknown as usize];
        let left =
            order.elements.iter().filter(|((row, column), _)| is_left(*row) && is_left(*column));
        let mut left: Vec<_> = left.map(|(&key, &element)| (key, element)).collect();
        left.sort_unstable();
        let complement = left.iter().map(|&((row, column), element)| Nonzero {
            row,
            column,
            source: writer.settle(element) * lanes,
        });
        let complement = complement.collect();
        let factorisation = writer.factorisation(left.into_iter().map(|(_, element)| element));
        Self { factorisation, forward, backward, complement, places: writer.places }
    }
}

impl Writer<'_> {
    fn settle(&mut self, element: Element) -> u32 {
        self.places[element as usize] = self.used;
        self.used += 1;
        self.used - 1
    }

    /// Appends updates whose factors are still elements, and gives those their places.
    fn append(&mut self, tape: &mut Tape, mut updates: Vec<Update>) {
        let is_alike =
            |a: &Update, b: &Update| a.target + 1 == b.target && a.terms.len() == b.terms.len();
        for run in updates.chunk_by_mut(is_alike) {
            for position in 0..run[0].terms.len() {
                run.iter_mut().for_each(|update| {
                    update.terms[position][0] = self.settle(update.terms[position][0])
                });
            }
            for update in run {
                if let Finish::Scale(diagonal) = &mut update.finish {
                    *diagonal = self.settle(*diagonal);
                }
            }
        }
        tape.extend(updates.into_iter(), self.lanes);
    }

    fn forward(&mut self) -> Tape {
        let mut tape = Tape::default();
        for level in &self.order.levels {
            let mut owed = vec![SmallVec::new(); self.order.is_eliminated.len()];
            let update = |target, terms| Update { target, terms, finish: Finish::Keep };
            for round in level {
                let updates = round.iter().map(|pivot| {
                    update(pivot.unknown, std::mem::take(&mut owed[pivot.unknown as usize]))
                });
                self.append(&mut tape, updates.collect());
                for Pivot { unknown, lower, .. } in round {
                    lower
                        .iter()
                        .for_each(|&(row, element)| owed[row as usize].push([element, *unknown]));
                }
            }
            // The later levels' rows are settled with now, while neighbours' terms still line up.
            let later = (0..).zip(owed).filter(|(_, terms)| !terms.is_empty());
            self.append(&mut tape, later.map(|(target, terms)| update(target, terms)).collect());
        }
        tape
    }

    fn backward(&mut self) -> Tape {
        let mut tape = Tape::default();
        let mut found_in = vec![0; self.order.is_eliminated.len()];
        for (round, number) in self.order.levels.iter().flatten().rev().zip(1..) {
            let updates = round.iter().map(|pivot| {
                let mut terms: SmallVec<_> =
                    pivot.upper.iter().map(|&(column, element)| [element, column]).collect();
                // In a chain, the unknown that was found last comes last, so the others need not wait for it.
                if round.len() < LANES {
                    terms.sort_by_key(|[_, column]: &[u32; 2]| found_in[*column as usize]);
                }
                Update { target: pivot.unknown, terms, finish: Finish::Scale(pivot.diagonal) }
            });
            self.append(&mut tape, updates.collect());
            round.iter().for_each(|pivot| found_in[pivot.unknown as usize] = number);
        }
        tape
    }

    /// Crout's form: each element is worked out in one go, when its pivot's round comes.
    fn factorisation(&self, left: impl Iterator<Item = Element>) -> Tape {
        let place = |element: Element| self.places[element as usize];
        let update = |element: Element, finish| {
            let terms = self.order.products[element as usize].iter().map(|pair| pair.map(place));
            Update { target: place(element), terms: terms.collect(), finish }
        };
        let mut tape = Tape::default();
        for round in self.order.levels.iter().flatten() {
            tape.extend(
                round.iter().map(|pivot| update(pivot.diagonal, Finish::Invert)),
                self.lanes,
            );
            for position in 0..round.iter().map(|pivot| pivot.upper.len()).max().unwrap_or(0) {
                let elements = round.iter().filter_map(|pivot| pivot.upper.get(position));
                tape.extend(
                    elements.map(|&(_, element)| update(element, Finish::Keep)),
                    self.lanes,
                );
            }
            for position in 0..round.iter().map(|pivot| pivot.lower.len()).max().unwrap_or(0) {
                let elements = round
                    .iter()
                    .filter_map(|pivot| Some((pivot.lower.get(position)?.1, pivot.diagonal)));
                tape.extend(
                    elements
                        .map(|(element, diagonal)| update(element, Finish::Scale(place(diagonal)))),
                    self.lanes,
                );
            }
        }
        tape.extend(left.map(|element| update(element, Finish::Keep)), self.lanes);
        tape
    }
}
