//! The solver that follows the nesting of the model: each tile of the plane, then the batches that
//! are left, then the fields as a band, and last, with pivoting, the scalars.

use std::sync::Arc;

use super::bordered::Bordered;
use super::matrix::Matrix;
use super::plan::EliminationPlan;
use super::sparse::Sparse;
use super::tape::Tape;
use crate::discretise::Sparsity;
use crate::jit::{Vector, zeros};
use crate::parallel::LANES;
use crate::parallel::{PerItem, Team};

/// The solver for what the eliminations keep.
enum Core {
    Bordered(Bordered),
    /// With room for the kept unknowns side by side.
    Sparse(Box<Sparse>, Vec<f64>),
}

pub struct Nested {
    plan: Arc<EliminationPlan>,
    team: Team,
    tile_factors: Vector,
    /// 1 for each tile whose pivots were sound.
    verdicts: Vec<f64>,
    top_factors: Vector,
    core: Core,
}

impl Nested {
    pub fn new(plan: Arc<EliminationPlan>, sparsity: &Sparsity, team: Team) -> Self {
        let core = match &plan.band {
            Some(layout) => Core::Bordered(Bordered::new(layout)),
            None => {
                let (kept, complement) = (&plan.top.kept, plan.top.complement.iter());
                let number = |unknown: u32| kept.partition_point(|&other| other < unknown);
                let elements: Vec<_> =
                    complement.map(|it| (number(it.row), number(it.column))).collect();
                Core::Sparse(Sparse::new(kept.len(), &elements).into(), vec![0.0; kept.len()])
            }
        };
        Self {
            tile_factors: zeros(sparsity.tiles() * plan.tile.factors),
            verdicts: vec![0.0; sparsity.tiles()],
            top_factors: zeros(plan.top.factors),
            core,
            plan,
            team,
        }
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&mut self, sparsity: &Sparsity, matrix: Matrix, jacobian: &[f64]) -> bool {
        let (EliminationPlan { tile, top, .. }, tiles) = (&*self.plan, sparsity.tiles());
        self.team.share(
            tiles,
            [PerItem(&mut self.tile_factors, tile.factors), PerItem(&mut self.verdicts, 1)],
            &|own, [PerItem(factors, _), PerItem(verdicts, _)]| {
                for (i, number) in own {
                    let factors = &mut factors[i * tile.factors..][..tile.factors];
                    tile.assembly.assemble(
                        matrix,
                        &jacobian[number * sparsity.tile_values..],
                        factors,
                    );
                    verdicts[i] = f64::from(tile.factorisation.factorise(factors));
                }
            },
        );
        let (tile_factors, factors) = (&*self.tile_factors, &mut *self.top_factors);
        top.assembly.assemble(matrix, &jacobian[tiles * sparsity.tile_values..], factors);
        for (element, places) in tile.complement.iter().zip(top.places.chunks(sparsity.points)) {
            for (point, &place) in places.iter().enumerate() {
                factors[place] += tile_factors
                    [point / LANES * tile.factors + element.source as usize + point % LANES];
            }
        }
        self.verdicts.iter().all(|&verdict| verdict == 1.0)
            && top.factorisation.factorise(factors)
            && match &mut self.core {
                Core::Bordered(core) => core.factorise(factors),
                Core::Sparse(core, _) => {
                    core.factorise(top.complement.iter().map(|it| factors[it.source as usize]))
                }
            }
    }

    /// The tiles' borders must hold zeros. They are left holding copies of the solution.
    pub fn solve(&mut self, sparsity: &Sparsity, vector: &mut [f64]) {
        let (Sparsity { points, border, .. }, length) = (sparsity, sparsity.tile.size() * LANES);
        let (tiled, rest) = vector.split_at_mut(sparsity.top_start());
        let place = |which: usize, point: usize| {
            (point / LANES + 1) * length - (border.len() - which) * LANES + point % LANES
        };
        self.sweep(sparsity, &self.plan.tile.forward, tiled);
        for (which, (start, step)) in border.iter().enumerate() {
            (0..*points).for_each(|point| rest[start + step * point] += tiled[place(which, point)]);
        }
        self.solve_top(rest);
        for (which, (start, step)) in border.iter().enumerate() {
            for point in 0..points.next_multiple_of(LANES) {
                tiled[place(which, point)] = rest[start + step * point.min(points - 1)];
            }
        }
        self.sweep(sparsity, &self.plan.tile.backward, tiled);
    }

    fn sweep(&self, sparsity: &Sparsity, tape: &Tape, tiled: &mut [f64]) {
        let (length, factors) = (sparsity.tile.size() * LANES, self.plan.tile.factors);
        self.team.share(sparsity.tiles(), PerItem(tiled, length), &|own, PerItem(vector, _)| {
            for (i, number) in own {
                tape.solve(&self.tile_factors[number * factors..], &mut vector[i * length..]);
            }
        });
    }

    fn solve_top(&mut self, vector: &mut [f64]) {
        let top = &self.plan.top;
        top.forward.solve(&self.top_factors, vector);
        match &mut self.core {
            Core::Bordered(core) => core.solve(vector),
            Core::Sparse(core, own) => {
                own.iter_mut().zip(&top.kept).for_each(|(value, &i)| *value = vector[i as usize]);
                core.solve(own);
                own.iter().zip(&top.kept).for_each(|(value, &i)| vector[i as usize] = *value);
            }
        }
        top.backward.solve(&self.top_factors, vector);
    }
}
