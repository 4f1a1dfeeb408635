//! Adds the Jacobian's values and the mass matrix up, in the places where the factors will be.

use std::ops::Range;

use super::Matrix;
use crate::discretise::LANES;
use crate::jit::vectorised;

/// Neighbouring values that go to neighbouring places.
struct Run {
    source: usize,
    targets: Range<usize>,
}

/// Sums of values: whole vectors, and the sources and targets that are left over.
#[derive(Default)]
struct Additions {
    runs: Vec<Run>,
    singles: Vec<[u32; 2]>,
}

impl Additions {
    /// Each source and each target stands for `width` values.
    fn new(pairs: &[[usize; 2]], width: usize) -> Self {
        let mut this = Self::default();
        for run in pairs.chunk_by(|a, b| a.map(|index| index + width) == *b) {
            let ([source, target], length) = (run[0], run.len() * width);
            let whole = length - length % LANES;
            this.runs.extend((whole > 0).then(|| Run { source, targets: target..target + whole }));
            this.singles
                .extend((whole..length).map(|i| [source + i, target + i].map(|i| i as u32)));
        }
        this
    }

    fn apply(&self, values: &[f64], factors: &mut [f64]) {
        vectorised(
            #[inline(always)]
            |isa| {
                for Run { source, targets } in &self.runs {
                    let targets = factors[targets.clone()].as_chunks_mut().0.iter_mut();
                    for (target, value) in targets.zip(values[*source..].as_chunks().0) {
                        *target = (isa.wide(*target) + isa.wide(*value)).lanes;
                    }
                }
            },
        );
        for &[source, target] in &self.singles {
            factors[target as usize] += values[source as usize];
        }
    }
}

pub struct Assembly {
    algebraic_rows: Additions,
    differential_rows: Additions,
    masses: Vec<Range<usize>>,
}

impl Assembly {
    /// `rows` has the sources and targets in algebraic rows, and then those in differential ones.
    pub fn new(rows: [Vec<[usize; 2]>; 2], mut masses: Vec<usize>, width: usize) -> Self {
        let [algebraic_rows, differential_rows] = rows.map(|pairs| Additions::new(&pairs, width));
        masses.sort_unstable();
        let masses = masses.chunk_by(|a, b| a + width == *b);
        let masses = masses.map(|run| run[0]..run[0] + run.len() * width).collect();
        Self { algebraic_rows, differential_rows, masses }
    }

    pub fn assemble(&self, matrix: Matrix, jacobian: &[f64], factors: &mut [f64]) {
        factors.fill(0.0);
        self.masses.iter().for_each(|run| factors[run.clone()].fill(matrix.mass()));
        self.algebraic_rows.apply(jacobian, factors);
        if matrix != Matrix::Algebraic {
            self.differential_rows.apply(jacobian, factors);
        }
    }
}
