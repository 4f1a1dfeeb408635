//! What a node of the graph can be, and what its value then varies with.

use super::{Axis, AxisSet, Binary, Bounds, Interval, TableId, TableRead, Unary, typed_id};

typed_id!(
    /// An array that the graph reads but does not define.
    ArrayId
);
typed_id!(
    /// The intervals of the pieces of an [`Op::Cases`].
    PiecesId
);

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rate {
    Never,
    /// With the parameters.
    Setup,
    /// With time or the unknowns.
    Step,
}

/// All that a value varies with. The order puts what is cheaper to compute first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variation {
    pub rate: Rate,
    pub axes: AxisSet,
}

impl Variation {
    pub const NONE: Self = Self { rate: Rate::Never, axes: AxisSet::EMPTY };

    pub fn union(self, other: Self) -> Self {
        Self { rate: self.rate.max(other.rate), axes: self.axes.union(other.axes) }
    }

    /// Sorts values by how often they must be computed.
    pub fn rank(self) -> (Rate, usize) {
        (self.rate, self.axes.len())
    }
}

/// Another way to index the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum View {
    /// `a[i + by]`
    Shift { axis: Axis, by: i32 },
    /// `a[index]`
    Pick { axis: Axis, index: i32 },
    /// `a[to]`, where `a` is indexed by `from`.
    Rename { from: Axis, to: Axis },
}

impl View {
    /// The axis of the operand that it acts on.
    pub fn axis(self) -> Axis {
        match self {
            Self::Shift { axis, .. }
            | Self::Pick { axis, .. }
            | Self::Rename { from: axis, .. } => axis,
        }
    }

    /// The part of the operand that is read to cover `bounds` of the view.
    pub fn source(self, bounds: &Bounds) -> Bounds {
        let along = |axis| bounds.get(axis).expect("a view is bounded along its own axis");
        match self {
            Self::Shift { axis, by } => bounds.with(axis, along(axis).shifted(by)),
            Self::Pick { axis, index } => bounds.with(axis, Interval::point(index)),
            Self::Rename { from, to } => bounds.without(to).with(from, along(to)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Const(u64),
    Read(ArrayId),
    Unary(Unary),
    Binary(Binary),
    Table(TableId, TableRead),
    View(View),
    Sum(Axis, Interval),
    /// One operand for each of some intervals of an axis.
    Cases(Axis, PiecesId),
}

impl Op {
    pub fn is_pointwise(self) -> bool {
        matches!(self, Self::Unary(_) | Self::Binary(_) | Self::Table(..))
    }

    /// Whether it is computed by a routine over whole arrays, not inside a loop.
    pub fn is_call(self) -> bool {
        match self {
            Self::Unary(op) => op.is_transcendental(),
            Self::Binary(op) => op == Binary::Pow,
            Self::Table(..) => true,
            _ => false,
        }
    }

    /// The axis along which it moves or gathers values.
    pub fn axis(self) -> Option<Axis> {
        match self {
            Self::View(view) => Some(view.axis()),
            Self::Sum(axis, _) | Self::Cases(axis, _) => Some(axis),
            _ => None,
        }
    }

    /// What the result varies with, given all that the operands do.
    pub(super) fn variation(self, operands: Variation) -> Variation {
        let Variation { rate, axes } = operands;
        let axes = match self {
            Self::View(View::Pick { axis, .. }) | Self::Sum(axis, _) => axes.without(axis),
            Self::View(View::Rename { from, to }) => axes.without(from).with(to),
            Self::Cases(axis, _) => axes.with(axis),
            _ => axes,
        };
        let least = if matches!(self, Self::Const(_)) { Rate::Never } else { Rate::Setup };
        Variation { rate: rate.max(least), axes }
    }
}
