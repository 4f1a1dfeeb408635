//! The solver that follows the nesting of the model: each tile of the plane, then the fields that
//! are left along one axis, then the fields over two axes as a band, and last, with pivoting, the scalars.

use std::sync::Arc;

use super::Matrix;
use super::banded::Banded;
use super::elimination::{Elimination, Fate};
use super::pivoted::Pivoted;
use crate::discretise::{LANES, Sparsity};
use crate::jit::{PerItem, Team, Vector, zeros};

/// What follows from the pattern alone. Simulations of one model share it.
pub struct Plan {
    pub tile: Elimination,
    pub top: Elimination,
    /// Whether each unknown that `top` keeps belongs to a field over two axes.
    kept_fields: Vec<bool>,
    tiles: usize,
    points: usize,
    tile_length: usize,
    tile_values: usize,
    border: Vec<(usize, usize)>,
}

impl Plan {
    /// `None` if a tile has an unknown that no order can eliminate without pivoting.
    pub fn new(sparsity: &Sparsity) -> Option<Self> {
        let Sparsity { border, points, tile_values, .. } = sparsity;
        let inside = sparsity.tile.groups.len() - border.len();
        let tile = Elimination::new(&sparsity.tile, &[], LANES, |i, _| {
            if i < inside { Fate::Eliminated } else { Fate::Borrowed }
        });
        let interior = sparsity.tile.size() - border.len();
        if tile.kept.len() > border.len() {
            return None;
        }
        let outer = |unknown: u32, point: usize| {
            let (start, step) = border[unknown as usize - interior];
            (start + step * point) as u32
        };
        let each_point = (0..*points).flat_map(|point| {
            tile.complement.iter().map(move |n| (outer(n.row, point), outer(n.column, point)))
        });
        let top =
            Elimination::new(&sparsity.top, &each_point.collect::<Vec<_>>(), 1, |_, group| {
                if group.axes == 0 || group.coupled_axes > 1 {
                    Fate::Kept
                } else {
                    Fate::Eliminated
                }
            });
        let is_field =
            |&unknown: &u32| {
                sparsity.top.groups.iter().any(|group| {
                    group.coupled_axes > 1 && group.range.contains(&(unknown as usize))
                })
            };
        let kept_fields = top.kept.iter().map(is_field).collect();
        let (tiles, tile_length) = (sparsity.tiles(), sparsity.tile.size() * LANES);
        Some(Self {
            tile,
            top,
            kept_fields,
            tiles,
            points: *points,
            tile_length,
            tile_values: *tile_values,
            border: border.clone(),
        })
    }
}

/// The solver for what the elimination keeps.
enum Core {
    Banded(Box<Banded>),
    Pivoted(Pivoted),
}

impl Core {
    fn factorise(&mut self, values: impl Iterator<Item = f64>) -> bool {
        match self {
            Self::Banded(solver) => solver.factorise(values),
            Self::Pivoted(solver) => solver.factorise(values),
        }
    }

    fn solve(&mut self, vector: &mut [f64]) {
        match self {
            Self::Banded(solver) => solver.solve(vector),
            Self::Pivoted(solver) => solver.solve(vector),
        }
    }
}

pub struct Nested {
    plan: Arc<Plan>,
    team: Team,
    tile_factors: Vector,
    /// 1 for each tile whose pivots were sound.
    verdicts: Vec<f64>,
    top_factors: Vector,
    core: Core,
    core_vector: Vec<f64>,
}

impl Nested {
    pub fn new(plan: Arc<Plan>, team: Team) -> Self {
        let kept = &plan.top.kept;
        let number = |unknown: u32| kept.partition_point(|&other| other < unknown);
        let elements: Vec<_> = plan
            .top
            .complement
            .iter()
            .map(|nonzero| (number(nonzero.row), number(nonzero.column)))
            .collect();
        Self {
            tile_factors: zeros(plan.tiles * plan.tile.factors),
            verdicts: vec![0.0; plan.tiles],
            top_factors: zeros(plan.top.factors),
            core: Banded::new(&plan.kept_fields, &elements).map_or_else(
                || Core::Pivoted(Pivoted::new(kept.len(), &elements)),
                |band| Core::Banded(band.into()),
            ),
            core_vector: vec![0.0; kept.len()],
            plan,
            team,
        }
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&mut self, matrix: Matrix, jacobian: &[f64]) -> bool {
        let Plan { tile, top, tiles, points, tile_values, .. } = &*self.plan;
        self.team.share(
            *tiles,
            [PerItem(&mut self.tile_factors, tile.factors), PerItem(&mut self.verdicts, 1)],
            &|own, [PerItem(factors, _), PerItem(verdicts, _)]| {
                for (i, number) in own.enumerate() {
                    let factors = &mut factors[i * tile.factors..][..tile.factors];
                    tile.assemble(matrix, &jacobian[number * tile_values..], factors);
                    verdicts[i] = f64::from(tile.factorise(factors));
                }
            },
        );
        top.assemble(matrix, &jacobian[tiles * tile_values..], &mut self.top_factors);
        for (point, places) in (0..*points).zip(top.places.chunks(tile.complement.len().max(1))) {
            let first = point / LANES * tile.factors + point % LANES;
            for (nonzero, &place) in tile.complement.iter().zip(places) {
                self.top_factors[place] += self.tile_factors[first + nonzero.source as usize];
            }
        }
        self.verdicts.iter().all(|&verdict| verdict == 1.0)
            && top.factorise(&mut self.top_factors)
            && self.core.factorise(
                top.complement.iter().map(|nonzero| self.top_factors[nonzero.source as usize]),
            )
    }

    /// The tiles' borders must hold zeros. They are left holding copies of the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Plan { tile, top, tiles, points, tile_length, border, .. } = &*self.plan;
        let (tiled, rest) = vector.split_at_mut(tiles * tile_length);
        let sweep = |tiled: &mut [f64], pass: fn(&Elimination, &[f64], &mut [f64])| {
            self.team.share(*tiles, PerItem(tiled, *tile_length), &|own, PerItem(vector, _)| {
                for (i, number) in own.enumerate() {
                    pass(
                        tile,
                        &self.tile_factors[number * tile.factors..],
                        &mut vector[i * tile_length..],
                    );
                }
            });
        };
        let place = |which: usize, point: usize| {
            (point / LANES + 1) * tile_length - (border.len() - which) * LANES + point % LANES
        };

        sweep(tiled, Elimination::forward);
        for (which, (start, step)) in border.iter().enumerate() {
            (0..*points).for_each(|point| rest[start + step * point] += tiled[place(which, point)]);
        }
        top.forward(&self.top_factors, rest);
        self.core_vector
            .iter_mut()
            .zip(&top.kept)
            .for_each(|(value, &unknown)| *value = rest[unknown as usize]);
        self.core.solve(&mut self.core_vector);
        self.core_vector
            .iter()
            .zip(&top.kept)
            .for_each(|(value, &unknown)| rest[unknown as usize] = *value);
        top.backward(&self.top_factors, rest);
        for (which, (start, step)) in border.iter().enumerate() {
            (0..tiles * LANES).for_each(|point| {
                tiled[place(which, point)] = rest[start + step * point.min(points - 1)]
            });
        }
        sweep(tiled, Elimination::backward);
    }
}
