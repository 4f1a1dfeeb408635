//! The Jacobian's pattern, element by element, for the linear solver.
//!
//! All points of a tiled plane have the same pattern, so it is listed for one of them only.

use std::ops::Range;

use super::jacobian::{BlockKind, Entry, UnknownBlock};
use super::packing::{Packing, Tiling};
use crate::parallel::LANES;
use crate::symbolic::{Bounds, Index};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nonzero {
    pub row: u32,
    pub column: u32,
    /// Its place among the Jacobian's values.
    pub source: u32,
}

/// Neighbouring unknowns that are one block.
#[derive(Clone, Debug)]
pub struct Group {
    pub block: usize,
    pub range: Range<usize>,
    pub is_differential: bool,
    /// Groups with more axes are eliminated first.
    pub axes: usize,
    /// The number of axes along which its equations read their neighbours.
    pub coupled_axes: usize,
}

/// Rows, columns and sources count from the start of a tile, in lanes, or from the end of the tiles.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub groups: Vec<Group>,
    pub nonzeros: Vec<Nonzero>,
}

impl Pattern {
    pub fn size(&self) -> usize {
        self.groups.last().map_or(0, |group| group.range.end)
    }

    pub fn group_of(&self, unknown: u32) -> &Group {
        &self.groups[self.groups.partition_point(|group| group.range.end <= unknown as usize)]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sparsity {
    /// One point of the plane. Its last groups are the border: unknowns of `top` that it meets.
    pub tile: Pattern,
    /// For each unknown of the border, its place in `top` at the first point, and the step to the next.
    pub border: Vec<(usize, usize)>,
    pub points: usize,
    /// The Jacobian's values in each tile.
    pub tile_values: usize,
    pub top: Pattern,
}

pub fn is_tiled(tiling: &Tiling, blocks: &[UnknownBlock], entry: &Entry) -> bool {
    [entry.row, entry.column].iter().any(|&block| tiling.is_deep(blocks[block].bounds.axes()))
}

/// Whether each point's unknowns meet only each other, the plane's at that point, and scalars.
pub fn can_tile(tiling: &Tiling, blocks: &[UnknownBlock], entries: &[Entry]) -> bool {
    let plane = tiling.plane.axes();
    let spans = |block: usize| blocks[block].bounds.only(plane) == tiling.plane;
    let is_pointwise = |entry: &Entry| {
        let mut indices = entry.indices.iter().filter(|(own, _)| plane.has(*own));
        let column_fits = spans(entry.column) || blocks[entry.column].bounds.axes().is_empty();
        entry.support.only(plane) == tiling.plane
            && column_fits
            && indices.all(|&(axis, index)| index == Index::Along { axis, offset: 0 })
    };
    let mut deep =
        (0..blocks.len()).filter(|&block| tiling.is_deep(blocks[block].bounds.axes())).peekable();
    deep.peek().is_some()
        && deep.all(spans)
        && entries.iter().filter(|e| is_tiled(tiling, blocks, e)).all(is_pointwise)
}

/// The blocks outside the tiles that meet blocks inside them.
pub fn border(tiling: &Tiling, blocks: &[UnknownBlock], entries: &[Entry]) -> Vec<usize> {
    let met = entries
        .iter()
        .filter(|entry| is_tiled(tiling, blocks, entry))
        .flat_map(|entry| [entry.row, entry.column]);
    let mut border: Vec<_> =
        met.filter(|&block| !tiling.is_deep(blocks[block].bounds.axes())).collect();
    border.sort_unstable();
    border.dedup();
    border
}

impl Sparsity {
    pub fn new(
        blocks: &[UnknownBlock],
        entries: &[Entry],
        state: &Packing,
        values: &Packing,
    ) -> Self {
        let tiling = &state.tiling;
        let group = |block: usize, start: usize, bounds: &Bounds| {
            let own = entries.iter().filter(|entry| entry.row == block);
            let reads = own.flat_map(|entry| entry.indices.iter().map(|it| (entry.column, it)));
            let shifts = reads.filter(|(column, (axis, index))| match index {
                Index::Along { offset: 0, .. } => false,
                // A conserved amount reads the neighbours of the field that is solved from it.
                Index::Along { .. } if bounds.axes().len() == 1 && bounds.axes().has(*axis) => true,
                _ => *column == block,
            });
            Group {
                block,
                range: start..start + bounds.size(),
                is_differential: matches!(blocks[block].kind, BlockKind::Differential(_)),
                axes: bounds.axes().len(),
                coupled_axes: shifts
                    .map(|(_, (axis, _))| *axis)
                    .collect::<crate::symbolic::AxisSet>()
                    .len(),
            }
        };
        let mut this = Self {
            points: tiling.plane.size(),
            tile_values: values.tile_length,
            ..Self::default()
        };
        for (block, slot) in state.slots.iter().enumerate() {
            match slot.is_tiled {
                true => this.tile.groups.push(group(
                    block,
                    slot.offset / LANES,
                    &tiling.inner(&slot.bounds),
                )),
                false => this.top.groups.push(group(
                    block,
                    slot.offset - state.tiled_length(),
                    &slot.bounds,
                )),
            }
        }
        for block in border(tiling, blocks, entries) {
            let slot = &state.slots[block];
            this.border.push((
                slot.offset - state.tiled_length(),
                usize::from(!slot.bounds.axes().is_empty()),
            ));
            this.tile.groups.push(group(block, this.tile.size(), &Bounds::default()));
        }
        for (entry, slot) in entries.iter().zip(&values.slots) {
            let (pattern, first) = match slot.is_tiled {
                true => (&mut this.tile, slot.offset / LANES),
                false => (&mut this.top, slot.offset - values.tiled_length()),
            };
            let local =
                |bounds: &Bounds| if slot.is_tiled { tiling.inner(bounds) } else { bounds.clone() };
            let [(row_start, rows), (column_start, columns)] =
                [entry.row, entry.column].map(|block| {
                    let group = pattern.groups.iter().find(|group| group.block == block);
                    (
                        group.expect("an entry joins blocks of its own pattern").range.start,
                        local(&blocks[block].bounds),
                    )
                });
            let stored = local(&slot.bounds);
            local(&entry.support).for_each_point(|point| {
                pattern.nonzeros.push(Nonzero {
                    row: (row_start + rows.position(|axis| point.start(axis))) as u32,
                    column: (column_start
                        + columns.position(|axis| entry.column_index(axis, point)))
                        as u32,
                    source: (first + stored.position(|axis| point.start(axis))) as u32,
                });
            });
        }
        this
    }

    pub fn tiles(&self) -> usize {
        if self.tile.groups.is_empty() { 0 } else { self.points.div_ceil(LANES) }
    }

    /// The place in the state of a tile's unknown at a point of the plane, which may be padding.
    fn index_of(&self, unknown: usize, point: usize) -> usize {
        match unknown.checked_sub(self.tile.size() - self.border.len()).map(|i| self.border[i]) {
            Some((start, step)) => self.top_start() + start + step * point.min(self.points - 1),
            None => (point / LANES * self.tile.size() + unknown) * LANES + point % LANES,
        }
    }

    pub fn top_start(&self) -> usize {
        self.tiles() * self.tile.size() * LANES
    }

    /// Visits every nonzero with its row and column in the state and its place among the values.
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let interior = self.tile.size() - self.border.len();
        for point in 0..self.tiles() * LANES {
            // The copies that fill the last tile follow the plane, but do not act on it.
            for nonzero in self
                .tile
                .nonzeros
                .iter()
                .filter(|n| point < self.points || (n.row as usize) < interior)
            {
                let source = point / LANES * self.tile_values
                    + nonzero.source as usize * LANES
                    + point % LANES;
                visit(
                    self.index_of(nonzero.row as usize, point),
                    self.index_of(nonzero.column as usize, point),
                    source,
                );
            }
        }
        let (start, first) = (self.top_start(), self.tiles() * self.tile_values);
        for nonzero in &self.top.nonzeros {
            visit(
                start + nonzero.row as usize,
                start + nonzero.column as usize,
                first + nonzero.source as usize,
            );
        }
    }
}
