//! Takes values from places in one array to places in another, in vectors where both run on.

use std::ops::Range;

use crate::parallel::LANES;
use crate::parallel::{Isa, vectorised};

struct Transfer {
    source: usize,
    targets: Range<usize>,
}

#[derive(Default)]
pub struct Moves {
    /// Of whole vectors.
    runs: Vec<Transfer>,
    /// The sources and targets that are left over.
    singles: Vec<[u32; 2]>,
}

impl Moves {
    /// Each source and each target stands for `width` values.
    pub fn new(pairs: &[[usize; 2]], width: usize) -> Self {
        let mut this = Self::default();
        for run in pairs.chunk_by(|a, b| a.map(|index| index + width) == *b) {
            let ([source, target], length) = (run[0], run.len() * width);
            let whole = length - length % LANES;
            this.runs
                .extend((whole > 0).then(|| Transfer { source, targets: target..target + whole }));
            this.singles
                .extend((whole..length).map(|i| [source + i, target + i].map(|i| i as u32)));
        }
        this
    }

    #[inline]
    pub fn add(&self, from: &[f64], to: &mut [f64]) {
        self.each_single(from, to, |target, value| *target += value);
        vectorised!(|isa| {
            for Transfer { source, targets } in &self.runs {
                let targets = to[targets.clone()].as_chunks_mut().0.iter_mut();
                for (target, value) in targets.zip(from[*source..].as_chunks().0) {
                    *target = (isa.wide(*target) + isa.wide(*value)).lanes;
                }
            }
        });
    }

    #[inline]
    pub fn copy(&self, from: &[f64], to: &mut [f64]) {
        self.each_single(from, to, |target, value| *target = value);
        for Transfer { source, targets } in &self.runs {
            to[targets.clone()].copy_from_slice(&from[*source..][..targets.len()]);
        }
    }

    #[inline(always)]
    fn each_single(&self, from: &[f64], to: &mut [f64], put: impl Fn(&mut f64, f64)) {
        let mut one =
            |[source, target]: [u32; 2]| put(&mut to[target as usize], from[source as usize]);
        // The compiler does not unroll a loop whose bounds checks may leave it.
        let (fours, rest) = self.singles.as_chunks::<4>();
        fours.iter().for_each(|&four| four.into_iter().for_each(&mut one));
        rest.iter().copied().for_each(one);
    }
}
