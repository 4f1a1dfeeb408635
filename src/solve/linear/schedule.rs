//! Writes the tapes for an order of elimination, and gives each element its place among the factors.
//!
//! The places follow the order in which a solve reads them, so that it streams through memory, and
//! the pivots of one round have theirs side by side, so that they can be done in vectors.

use smallvec::SmallVec;

use super::operation::{ElementWidth, Finish};
use super::order::{Element, Order, Pivot, Products};
use super::tape::{Tape, Update};
use crate::parallel::LANES;

pub struct Tapes {
    pub factorisation: Tape,
    pub forward: Tape,
    pub backward: Tape,
    /// `None` for an element whose leader stands for it.
    pub places: Vec<Option<u32>>,
    pub length: u32,
}

struct Writer<'a> {
    order: &'a Order,
    products: &'a Products,
    leaders: &'a [Element],
    places: Vec<Option<u32>>,
    used: u32,
    width: ElementWidth,
}

impl Tapes {
    /// `left` are the elements among the unknowns that stay, which get places in that order.
    pub fn new(
        order: &Order,
        products: &Products,
        leaders: &[Element],
        left: &[Element],
        width: ElementWidth,
    ) -> Self {
        let mut writer =
            Writer { order, products, leaders, places: vec![None; leaders.len()], used: 0, width };
        let (forward, backward) = (writer.forward(), writer.backward());
        left.iter().for_each(|&element| _ = writer.place(element));
        let factorisation = writer.factorisation(left);
        Self { factorisation, forward, backward, places: writer.places, length: writer.used }
    }
}

impl Writer<'_> {
    fn place(&mut self, element: Element) -> u32 {
        *self.places[self.leaders[element as usize] as usize].get_or_insert_with(|| {
            self.used += 1;
            self.used - 1
        })
    }

    /// Appends updates whose factors are still elements, and gives those their places.
    fn append(&mut self, tape: &mut Tape, mut updates: Vec<Update>) {
        for run in updates.chunk_by_mut(|before, update| update.is_next(before)) {
            for position in 0..run[0].terms.len() {
                for update in run.iter_mut() {
                    update.terms[position][0] = self.place(update.terms[position][0]);
                }
            }
            for update in run {
                update.finish = update.finish.map(|diagonal| self.place(diagonal));
            }
        }
        tape.extend(updates);
    }

    fn forward(&mut self) -> Tape {
        let mut tape = Tape::new(self.width);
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
        let mut tape = Tape::new(self.width);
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
    fn factorisation(&mut self, left: &[Element]) -> Tape {
        let mut tape = Tape::new(self.width);
        for round in self.order.levels.iter().flatten() {
            self.work_out(&mut tape, round.iter().map(|pivot| (pivot.diagonal, Finish::Invert)));
            let longest = round.iter().map(|pivot| pivot.upper.len().max(pivot.lower.len())).max();
            for i in 0..longest.unwrap_or(0) {
                let upper = |pivot: &Pivot| Some((pivot.upper.get(i)?.1, Finish::Keep));
                let lower = |it: &Pivot| Some((it.lower.get(i)?.1, Finish::Scale(it.diagonal)));
                self.work_out(&mut tape, round.iter().filter_map(upper));
                self.work_out(&mut tape, round.iter().filter_map(lower));
            }
        }
        self.work_out(&mut tape, left.iter().map(|&element| (element, Finish::Keep)));
        tape
    }

    fn work_out(&mut self, tape: &mut Tape, elements: impl Iterator<Item = (Element, Finish)>) {
        let Self { products, leaders, .. } = *self;
        let own = elements.filter(|&(element, _)| leaders[element as usize] == element);
        let updates = own.map(|(element, finish)| {
            let products = products.of(element).iter();
            Update {
                target: self.place(element),
                terms: products.map(|pair| pair.map(|factor| self.place(factor))).collect(),
                finish: finish.map(|diagonal| self.place(diagonal)),
            }
        });
        tape.extend(updates.collect());
    }
}
