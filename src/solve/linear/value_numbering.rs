//! Finds the elements of the factors that must come out equal, by numbering their values.
//!
//! A Jacobian entry is stored only along the axes on which it varies. So where particles have the
//! same diffusivity, their rows have the same sources, and one particle's factors serve them all.

use rustc_hash::FxHashMap;

use super::operation::Finish;
use super::order::{Element, Order, Products};

/// One of the things that are added up to make an element of the matrix.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Summand {
    Jacobian {
        source: u32,
    },
    Mass,
    /// Whatever the caller adds to this element.
    Further(Element),
}

/// For each element its *leader*: the first element that is worked out to the same value. It may be the element itself.
pub fn find_leaders(
    order: &Order,
    products: &Products,
    summands: impl Iterator<Item = (Element, Summand)>,
) -> Vec<Element> {
    let mut sum_of = vec![0; order.elements.len()];
    let mut sums = FxHashMap::default();
    for (element, summand) in summands {
        let (sum, new) = (&mut sum_of[element as usize], sums.len() as u32 + 1);
        *sum = *sums.entry((*sum, summand)).or_insert(new);
    }
    let mut leaders: Vec<_> = (0..order.elements.len() as Element).collect();
    let (mut first, mut key) = (FxHashMap::<Vec<u32>, Element>::default(), Vec::new());
    let mut number = |element: Element, finish: Finish| {
        let leader = |&element: &Element| leaders[element as usize];
        let finish = match finish {
            Finish::Keep => [0, 0],
            Finish::Invert => [1, 0],
            Finish::Scale(diagonal) => [2, leader(&diagonal)],
        };
        key.clear();
        key.extend([sum_of[element as usize], finish[0], finish[1]]);
        key.extend(products.of(element).as_flattened().iter().map(leader));
        match first.get(&key) {
            Some(&leader) => leaders[element as usize] = leader,
            None => _ = first.insert(key.clone(), element),
        }
    };
    for pivot in order.levels.iter().flatten().flatten() {
        number(pivot.diagonal, Finish::Invert);
        pivot.upper.iter().for_each(|&(_, element)| number(element, Finish::Keep));
        pivot.lower.iter().for_each(|&(_, element)| number(element, Finish::Scale(pivot.diagonal)));
    }
    leaders
}
