//! Index variables, and boxes of their values.

use smallvec::SmallVec;

/// An index variable. Arrays are laid out with the lowest-numbered axis outermost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Axis(pub u8);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AxisSet(u128);

impl AxisSet {
    pub const EMPTY: Self = Self(0);

    pub fn has(self, axis: Axis) -> bool {
        self.0 >> axis.0 & 1 == 1
    }

    pub fn with(self, axis: Axis) -> Self {
        Self(self.0 | 1 << axis.0)
    }

    pub fn without(self, axis: Axis) -> Self {
        Self(self.0 & !(1 << axis.0))
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn minus(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.minus(other).is_empty()
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }
}

impl FromIterator<Axis> for AxisSet {
    fn from_iter<I: IntoIterator<Item = Axis>>(axes: I) -> Self {
        axes.into_iter().fold(Self::EMPTY, Self::with)
    }
}

/// The indices `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    pub start: i32,
    pub end: i32,
}

impl Interval {
    pub fn new(start: i32, end: i32) -> Self {
        Self { start, end }
    }

    pub fn point(index: i32) -> Self {
        Self::new(index, index + 1)
    }

    pub fn len(self) -> usize {
        (self.end - self.start).max(0) as usize
    }

    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    pub fn contains(self, index: i32) -> bool {
        self.start <= index && index < self.end
    }

    pub fn shifted(self, by: i32) -> Self {
        Self::new(self.start + by, self.end + by)
    }

    pub fn overlap(self, other: Self) -> Self {
        Self::new(self.start.max(other.start), self.end.min(other.end))
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.start.min(other.start), self.end.max(other.end))
    }
}

/// An interval for each of some axes, outermost first. Other axes are unrestricted.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bounds(SmallVec<[(Axis, Interval); 4]>);

impl Bounds {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Axis, Interval)> + '_ {
        self.0.iter().copied()
    }

    pub fn axes(&self) -> AxisSet {
        self.iter().map(|(axis, _)| axis).collect()
    }

    pub fn get(&self, axis: Axis) -> Option<Interval> {
        self.iter().find(|(a, _)| *a == axis).map(|(_, interval)| interval)
    }

    /// The number of points, which saturates.
    pub fn size(&self) -> usize {
        self.iter().fold(1, |size, (_, interval)| size.saturating_mul(interval.len()))
    }

    pub fn is_empty(&self) -> bool {
        self.iter().any(|(_, interval)| interval.is_empty())
    }

    pub fn with(&self, axis: Axis, interval: Interval) -> Self {
        let mut all = self.0.clone();
        match all.binary_search_by_key(&axis, |(a, _)| *a) {
            Ok(i) => all[i].1 = interval,
            Err(i) => all.insert(i, (axis, interval)),
        }
        Self(all)
    }

    pub fn without(&self, axis: Axis) -> Self {
        Self(self.iter().filter(|(a, _)| *a != axis).collect())
    }

    pub fn only(&self, axes: AxisSet) -> Self {
        Self(self.iter().filter(|(axis, _)| axes.has(*axis)).collect())
    }

    pub fn narrowed(&self, axis: Axis, interval: Interval) -> Self {
        self.with(axis, self.get(axis).map_or(interval, |old| old.overlap(interval)))
    }

    pub fn overlap(&self, other: &Self) -> Self {
        other.iter().fold(self.clone(), |all, (axis, interval)| all.narrowed(axis, interval))
    }

    pub fn hull(&self, other: &Self) -> Self {
        let shared = self.iter().filter_map(|(axis, a)| Some((axis, a.hull(other.get(axis)?))));
        Self(shared.collect())
    }

    /// How far apart neighbours along `axis` are in a dense array over these bounds.
    pub fn stride(&self, axis: Axis) -> usize {
        let inner = self.iter().filter(|(other, _)| *other > axis);
        self.get(axis).map_or(0, |_| inner.map(|(_, along)| along.len()).product())
    }

    /// The place in a dense array over these bounds of the point with the given indices.
    pub fn position(&self, index: impl Fn(Axis) -> i32) -> usize {
        let step = |position, (axis, along): (Axis, Interval)| {
            position * along.len() + (index(axis) - along.start) as usize
        };
        self.iter().fold(0, step)
    }

    /// The point at a place in a dense array over these bounds.
    pub fn point(&self, mut position: usize) -> Self {
        let mut point = self.clone();
        for (_, along) in point.0.iter_mut().rev() {
            (*along, position) = (
                Interval::point(along.start + (position % along.len()) as i32),
                position / along.len(),
            );
        }
        point
    }

    /// The first index along an axis that these bounds have.
    pub fn start(&self, axis: Axis) -> i32 {
        self.get(axis).expect("the bounds have this axis").start
    }

    /// Visits each point in layout order, as bounds that hold it alone.
    pub fn for_each_point(&self, mut visit: impl FnMut(&Self)) {
        if self.is_empty() {
            return;
        }
        let mut point = self.point(0);
        for _ in 0..self.size() {
            visit(&point);
            for ((_, index), (_, along)) in point.0.iter_mut().zip(&self.0).rev() {
                *index =
                    Interval::point(if index.end < along.end { index.end } else { along.start });
                if index.start != along.start {
                    break;
                }
            }
        }
    }
}

impl FromIterator<(Axis, Interval)> for Bounds {
    fn from_iter<I: IntoIterator<Item = (Axis, Interval)>>(intervals: I) -> Self {
        let mut all: SmallVec<_> = intervals.into_iter().collect();
        all.sort_unstable();
        Self(all)
    }
}
