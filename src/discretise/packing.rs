//! How arrays lie in a vector.
//!
//! Where a model is replicated over a plane, an array that has further axes is cut into tiles of
//! [`LANES`] points, and each tile's arrays lie together. One tile then fits in cache, and threads
//! can share the tiles out. The last tile is filled up with copies of the last point.

use std::ops::Range;

use super::loops::{Buffer, BufferSize, Storage};
use crate::parallel::LANES;
use crate::symbolic::{Axis, AxisSet, Bounds, Interval};

/// The points that are cut into tiles. With no axes, nothing is.
#[derive(Clone, Debug)]
pub struct Tiling {
    pub plane: Bounds,
    pub lane: Axis,
}

impl Tiling {
    pub fn none() -> Self {
        Self { plane: Bounds::default(), lane: Axis(0) }
    }

    pub fn tiles(&self) -> usize {
        if self.plane.axes().is_empty() { 0 } else { self.plane.size().div_ceil(LANES) }
    }

    /// Whether something with these axes varies both over the plane and within each point.
    pub fn is_deep(&self, axes: AxisSet) -> bool {
        axes.meets(self.plane.axes()) && !axes.is_within(self.plane.axes())
    }

    /// The part of `bounds` within one point.
    pub fn inner(&self, bounds: &Bounds) -> Bounds {
        bounds.only(bounds.axes().minus(self.plane.axes()))
    }

    /// `bounds` as one tile sees them.
    pub fn in_tile(&self, bounds: &Bounds) -> Bounds {
        self.inner(bounds).with(self.lane, Interval::new(0, LANES as i32))
    }
}

#[derive(Clone, Debug)]
pub struct Slot {
    /// From the start of the tile, or of the whole vector if it is not tiled.
    pub offset: usize,
    pub bounds: Bounds,
    pub is_tiled: bool,
}

/// All tiles, and then the arrays that are not tiled.
#[derive(Clone, Debug)]
pub struct Packing {
    pub tiling: Tiling,
    pub slots: Vec<Slot>,
    pub tile_length: usize,
    /// A multiple of [`LANES`].
    pub length: usize,
}

impl Packing {
    /// Each array has its bounds and whether it is tiled. `spare` values per point end each tile.
    pub fn new(
        tiling: &Tiling,
        arrays: impl IntoIterator<Item = (Bounds, bool)>,
        spare: usize,
    ) -> Self {
        let (mut in_tile, mut after) = (0, 0);
        let slots = arrays.into_iter().map(|(bounds, is_tiled)| {
            let (used, size) = if is_tiled {
                (&mut in_tile, tiling.in_tile(&bounds).size())
            } else {
                (&mut after, bounds.size())
            };
            *used += size;
            Slot { offset: *used - size, bounds, is_tiled }
        });
        let mut slots: Vec<_> = slots.collect();
        let tile_length = in_tile + spare * LANES;
        let tiled = tile_length * tiling.tiles();
        slots.iter_mut().filter(|slot| !slot.is_tiled).for_each(|slot| slot.offset += tiled);
        Self {
            tiling: tiling.clone(),
            slots,
            tile_length,
            length: (tiled + after).next_multiple_of(LANES),
        }
    }

    /// With each array tiled if it is deep.
    pub fn of(tiling: &Tiling, arrays: impl IntoIterator<Item = Bounds>, spare: usize) -> Self {
        Self::new(
            tiling,
            arrays.into_iter().map(|bounds| (bounds.clone(), tiling.is_deep(bounds.axes()))),
            spare,
        )
    }

    /// Where the tiles end.
    pub fn tiled_length(&self) -> usize {
        self.tile_length * self.tiling.tiles()
    }

    pub fn buffer_size(&self) -> BufferSize {
        BufferSize { length: self.length, tile: self.tile_length, period: self.length }
    }

    /// A slot as a kernel sees it, if this is the packing of `buffer`.
    pub fn storage(&self, slot: usize, buffer: Buffer, name: &str) -> Storage {
        let Slot { offset, bounds, is_tiled } = &self.slots[slot];
        let (buffer, bounds) = if *is_tiled {
            (buffer.in_tile(), self.tiling.in_tile(bounds))
        } else {
            (buffer, bounds.clone())
        };
        Storage { buffer, offset: *offset, bounds, name: name.into() }
    }

    pub fn index(&self, slot: usize, point: &Bounds) -> usize {
        let Slot { offset, bounds, is_tiled } = &self.slots[slot];
        let along = |axis| point.start(axis);
        if !is_tiled {
            return offset + bounds.position(along);
        }
        let in_plane = self.tiling.plane.position(along);
        let within = self.tiling.inner(bounds).position(along);
        in_plane / LANES * self.tile_length + offset + within * LANES + in_plane % LANES
    }

    /// The place of each of a slot's elements, in the order of its bounds.
    pub fn indices(&self, slot: usize) -> Vec<usize> {
        let mut indices = Vec::with_capacity(self.slots[slot].bounds.size());
        self.slots[slot].bounds.for_each_point(|point| indices.push(self.index(slot, point)));
        indices
    }

    /// Writes a slot's elements, given in the order of its bounds, and the copies that fill its last tile.
    pub fn scatter(&self, slot: usize, values: &[f64], vector: &mut [f64]) {
        self.indices(slot).into_iter().zip(values).for_each(|(i, value)| vector[i] = *value);
        let last = self.whole_ranges(slot).last().filter(|_| self.slots[slot].is_tiled);
        for lanes in vector[last.unwrap_or_default()].chunks_mut(LANES) {
            let real = (self.tiling.plane.size() - 1) % LANES;
            let copy = lanes[real];
            lanes[real..].fill(copy);
        }
    }

    /// Ranges that hold all of `part` of a slot, and the copies that fill its last tile.
    pub fn ranges(&self, slot: usize, part: &Bounds) -> impl Iterator<Item = Range<usize>> + use<> {
        let Slot { offset, bounds, is_tiled } = &self.slots[slot];
        let (bounds, lanes, tiles) = match is_tiled {
            true => (self.tiling.inner(bounds), LANES, self.tiling.tiles()),
            false => (bounds.clone(), 1, 1),
        };
        let along = |axis| part.get(axis).expect("a part has all of a slot's axes");
        let first = offset + lanes * bounds.position(|axis| along(axis).start);
        let end = offset + lanes * (bounds.position(|axis| along(axis).end - 1) + 1);
        let tile_length = self.tile_length;
        (0..tiles).map(move |tile| tile * tile_length + first..tile * tile_length + end)
    }

    pub fn whole_ranges(&self, slot: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        self.ranges(slot, &self.slots[slot].bounds)
    }

    /// The slot and point that an element belongs to, if it is no padding.
    pub fn locate(&self, index: usize) -> Option<(usize, Bounds)> {
        let is_tiled = index < self.tiled_length();
        let local = if is_tiled { index % self.tile_length } else { index };
        let slot = self
            .slots
            .iter()
            .rposition(|slot| slot.is_tiled == is_tiled && slot.offset <= local)?;
        let (bounds, position) = (&self.slots[slot].bounds, local - self.slots[slot].offset);
        if !is_tiled {
            return (position < bounds.size()).then(|| (slot, bounds.point(position)));
        }
        let (plane, inner) = (&self.tiling.plane, self.tiling.inner(bounds));
        let in_plane = index / self.tile_length * LANES + position % LANES;
        let is_real = position / LANES < inner.size() && in_plane < plane.size();
        is_real.then(|| (slot, inner.point(position / LANES).overlap(&plane.point(in_plane))))
    }
}
