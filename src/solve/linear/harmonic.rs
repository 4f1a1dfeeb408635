//! The response of one scalar to a sine in its own equation: a diagonal element of the inverse of
//! `J - i rate M`. That takes only the scalars' Schur complement, and no triangular solve.

use faer::c64;

use super::dense::Dense;
use super::elimination::Elimination;
use super::general::General;
use super::matrix::Matrix;
use super::plan::EliminationPlan;
use super::tuning::MOST_SCALARS;
use crate::discretise::Layout;
use crate::parallel::LANES;

/// One elimination's matrix, and room for its factors.
struct Level {
    jacobian: Vec<f64>,
    mass: Vec<f64>,
    factors: Vec<c64>,
}

impl Level {
    /// `length` is that of the Jacobian's values which it reads.
    fn new(elimination: &Elimination, length: usize) -> Self {
        let mut mass = vec![0.0; elimination.factors];
        elimination.assembly.assemble(Matrix::Algebraic, &vec![0.0; length], &mut mass);
        Self { jacobian: mass.clone(), factors: vec![c64::ZERO; mass.len()], mass }
    }

    fn load(&mut self, elimination: &Elimination, jacobian: &[f64]) {
        elimination.assembly.assemble(Matrix::Step { rate: 0.0 }, jacobian, &mut self.jacobian);
    }

    fn tune(&mut self, rate: f64) {
        let parts = self.jacobian.iter().zip(&self.mass);
        self.factors
            .iter_mut()
            .zip(parts)
            .for_each(|(own, (&real, mass))| *own = c64::new(real, -rate * mass));
    }
}

pub struct Harmonic<'a> {
    layout: &'a Layout,
    jacobian: &'a [f64],
    /// With the level of a tile and that of the top.
    nested: Option<(&'a EliminationPlan, Level, Level)>,
    general: Option<General>,
}

impl<'a> Harmonic<'a> {
    /// The plan is one [without a band](EliminationPlan::without_band).
    pub fn new(layout: &'a Layout, plan: Option<&'a EliminationPlan>, jacobian: &'a [f64]) -> Self {
        let sparsity = &layout.sparsity;
        let nested = plan.filter(|plan| plan.top.kept.len() <= MOST_SCALARS).map(|plan| {
            let own = &jacobian[sparsity.tiles() * sparsity.tile_values..];
            let mut top = Level::new(&plan.top, own.len());
            top.load(&plan.top, own);
            (plan, Level::new(&plan.tile, sparsity.tile_values), top)
        });
        Self { layout, jacobian, nested, general: None }
    }

    /// `scalar` is a place in the state. `None` if the matrix is singular.
    pub fn response(&mut self, scalar: usize, rate: f64) -> Option<c64> {
        self.by_structure(scalar, rate).or_else(|| {
            let size = self.layout.state.length;
            let general = self.general.get_or_insert_with(|| General::complex(self.layout));
            general.factorise_complex(rate, self.jacobian).then_some(())?;
            let mut vector = vec![0.0; 2 * size];
            vector[scalar] = 1.0;
            general.solve(&mut vector);
            Some(c64::new(vector[scalar], vector[size + scalar]))
        })
    }

    fn by_structure(&mut self, scalar: usize, rate: f64) -> Option<c64> {
        let ((plan, tile, top), sparsity) = (self.nested.as_mut()?, &self.layout.sparsity);
        top.tune(rate);
        for number in 0..sparsity.tiles() {
            tile.load(&plan.tile, &self.jacobian[number * sparsity.tile_values..]);
            tile.tune(rate);
            plan.tile.factorisation.factorise_complex(&mut tile.factors).then_some(())?;
            for (element, places) in
                plan.tile.complement.iter().zip(plan.top.places.chunks(sparsity.points))
            {
                let lanes = &tile.factors[element.source as usize..][..LANES];
                places[number * LANES..]
                    .iter()
                    .zip(lanes)
                    .for_each(|(&place, value)| top.factors[place] += value);
            }
        }
        plan.top.factorisation.factorise_complex(&mut top.factors).then_some(())?;

        let kept = &plan.top.kept;
        let (size, number) = (kept.len(), |unknown: u32| kept.partition_point(|&it| it < unknown));
        let mut dense = Dense::new(2 * size);
        for element in &plan.top.complement {
            let (value, row, column) =
                (top.factors[element.source as usize], number(element.row), number(element.column));
            for (down, right, part) in [
                (0, 0, value.re),
                (0, size, -value.im),
                (size, 0, value.im),
                (size, size, value.re),
            ] {
                dense.values[(row + down) * 2 * size + column + right] = part;
            }
        }
        let own = number((scalar - sparsity.top_start()) as u32);
        let at = |dense: &Dense, row: usize| dense.values[row * 2 * size + own];
        dense.invert().then(|| c64::new(at(&dense, own), at(&dense, size + own)))
    }
}
