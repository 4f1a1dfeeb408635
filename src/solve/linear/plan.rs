//! Decides, from the pattern alone, which solver takes which unknowns.

use std::sync::Arc;

use super::bordered::BorderedLayout;
use super::elimination::{Elimination, Fate};
use super::operation::ElementWidth;
use crate::discretise::{Group, Sparsity};

/// Simulations of one model share it.
pub struct EliminationPlan {
    pub tile: Elimination,
    pub top: Elimination,
    /// For what `top` keeps. Without it that goes to the sparse solver.
    pub band: Option<Arc<BorderedLayout>>,
}

impl EliminationPlan {
    /// `None` if a tile has an unknown that no order can eliminate without pivoting.
    pub fn new(sparsity: &Sparsity) -> Option<Self> {
        // Lines that make no narrow band are eliminated after all, in an order that suits them.
        Self::keeping(sparsity, &[|it| it.coupled_axes >= it.axes.min(2), |it| it.coupled_axes > 1])
    }

    /// One that leaves only the scalars.
    pub fn without_band(sparsity: &Sparsity) -> Option<Self> {
        Self::keeping(sparsity, &[|_| false])
    }

    /// Each of the `choices` says which groups are fields of a band. The first that gives one holds.
    fn keeping(sparsity: &Sparsity, choices: &[fn(&Group) -> bool]) -> Option<Self> {
        let Sparsity { border, points, .. } = sparsity;
        let inside = sparsity.tile.groups.len() - border.len();
        let tile = Elimination::new(&sparsity.tile, &[], ElementWidth::Tile, |i, _| {
            if i < inside { Fate::Eliminated } else { Fate::Borrowed }
        });
        if tile.kept.len() > border.len() {
            return None;
        }
        let interior = sparsity.tile.size() - border.len();
        let outer = |unknown: u32, point: usize| {
            let (start, step) = border[unknown as usize - interior];
            (start + step * point) as u32
        };
        let from_tiles = tile.complement.iter().flat_map(|it| {
            (0..*points).map(move |point| (outer(it.row, point), outer(it.column, point)))
        });
        let from_tiles: Vec<_> = from_tiles.collect();
        let keeping = |is_field: fn(&Group) -> bool| {
            let top =
                Elimination::new(&sparsity.top, &from_tiles, ElementWidth::Number, |_, group| {
                    if group.axes == 0 || is_field(group) { Fate::Kept } else { Fate::Eliminated }
                });
            let band = BorderedLayout::new(&sparsity.top, &top.kept, &top.complement);
            (top, band)
        };
        let (last, others) = choices.split_last()?;
        let banded = others.iter().map(|&it| keeping(it)).find(|(_, band)| band.is_some());
        let (top, band) = banded.unwrap_or_else(|| keeping(*last));
        Some(Self { tile, top, band: band.map(Arc::new) })
    }
}
