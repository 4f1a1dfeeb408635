//! Factorisations and triangular solves as lists of [`Operation`]s.

use faer::c64;
use smallvec::SmallVec;

use super::operation::{ElementWidth, Finish, Operand, Operation, SHARINGS};
use super::pivot::is_sound;
use super::player::{Arrays, play};
use crate::parallel::LANES;

/// One element's operation, before it is merged with its neighbours'.
pub struct Update {
    pub target: u32,
    pub terms: SmallVec<[[u32; 2]; 4]>,
    pub finish: Finish,
}

impl Update {
    fn operands(&self) -> impl Iterator<Item = u32> {
        let scale = if let Finish::Scale(factor) = self.finish { Some(factor) } else { None };
        self.terms.iter().flatten().copied().chain(scale)
    }

    /// Whether it is the same operation on the next element.
    pub fn is_next(&self, before: &Self) -> bool {
        before.target + 1 == self.target
            && before.terms.len() == self.terms.len()
            && before.finish.map(drop) == self.finish.map(drop)
    }

    /// How far each operand has moved.
    fn steps(&self, before: &Self) -> impl Iterator<Item = u32> {
        self.operands().zip(before.operands()).map(|(now, then)| now.wrapping_sub(then))
    }
}

/// How many updates from the start have operands that each either stay or move on by one.
fn run_length(updates: &[Update]) -> usize {
    let [first, second, ..] = updates else { return 1 };
    if !second.is_next(first) || second.steps(first).any(|step| step > 1) {
        return 1;
    }
    let goes_on = |[before, update]: &&[Update; 2]| {
        update.is_next(before) && update.steps(before).eq(second.steps(first))
    };
    1 + updates.array_windows().take_while(goes_on).count()
}

pub struct Tape {
    width: ElementWidth,
    operations: Vec<Operation>,
    /// Where each term's factor starts, and its other operand.
    terms: Vec<[u32; 2]>,
}

impl Tape {
    pub fn new(width: ElementWidth) -> Self {
        Self { width, operations: Vec::new(), terms: Vec::new() }
    }

    /// Appends updates that do not depend on each other.
    pub fn extend(&mut self, mut updates: Vec<Update>) {
        updates.retain(|update| !update.terms.is_empty() || update.finish != Finish::Keep);
        let (width, mut rest) = (self.width as u32, &updates[..]);
        while let Some(first) = rest.first() {
            let count = Some(run_length(rest)).filter(|count| count * width as usize >= LANES);
            let count = count.unwrap_or(1);
            let mut operands =
                first.operands().zip(rest[count - 1].steps(first)).map(|(index, moved)| Operand {
                    start: index * width,
                    is_shared: count > 1 && moved == 0,
                });
            let mut next = || operands.next().expect("a run's updates have the same operands");
            let own: SmallVec<[_; 8]> = first.terms.iter().map(|_| [next(), next()]).collect();
            let terms = SHARINGS.map(|sharing| {
                let alike = own.iter().filter(|term| term.map(|it| it.is_shared) == sharing);
                let before = self.terms.len();
                self.terms.extend(alike.map(|term| term.map(|it| it.start)));
                (self.terms.len() - before) as u32
            });
            self.operations.push(Operation {
                target: first.target * width,
                length: count as u32 * width,
                terms,
                finish: first.finish.map(|_| next()),
            });
            rest = &rest[count..];
        }
    }

    /// How many products it takes, and how many of those are done in vectors.
    pub fn products(&self) -> (usize, usize) {
        let count = |operation: &Operation| operation.count() * operation.length as usize;
        (
            self.operations.iter().map(count).sum(),
            self.operations.iter().filter(|o| o.length > 1).map(count).sum(),
        )
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&self, factors: &mut [f64]) -> bool {
        self.run(factors)
    }

    pub fn solve(&self, factors: &[f64], vector: &mut [f64]) {
        self.run((factors, vector));
    }

    /// The same factorisation, of a complex matrix.
    pub fn factorise_complex(&self, factors: &mut [c64]) -> bool {
        let (width, mut rest, mut all_sound) = (self.width as usize, &self.terms[..], true);
        for operation in &self.operations {
            let terms;
            (terms, rest) = rest.split_at(operation.count());
            for i in 0..operation.length as usize {
                let at = |it: Operand| {
                    factors[it.start as usize + if it.is_shared { i & (width - 1) } else { i }]
                };
                let before = factors[operation.target as usize + i];
                let (mut value, mut terms) = (before, terms.iter());
                for (&count, sharing) in operation.terms.iter().zip(SHARINGS) {
                    for term in terms.by_ref().take(count as usize) {
                        let own = |i: usize| at(Operand { start: term[i], is_shared: sharing[i] });
                        value -= own(0) * own(1);
                    }
                }
                factors[operation.target as usize + i] = match operation.finish {
                    Finish::Keep => value,
                    Finish::Scale(factor) => value * at(factor),
                    Finish::Invert => {
                        all_sound &= is_sound(value.l1_norm(), before.l1_norm());
                        value.inv()
                    }
                };
            }
        }
        all_sound
    }

    fn run(&self, arrays: impl Arrays) -> bool {
        self.operations.is_empty() || play(&self.operations, &self.terms, self.width, arrays)
    }
}
