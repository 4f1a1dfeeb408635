//! What can be said of a node's values whatever the arrays hold: interval arithmetic.

use super::{Binary, Op, Rate, Unary};

/// Beyond this an exponential is about to overflow.
const LARGEST_EXPONENT: f64 = 700.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    pub low: f64,
    pub high: f64,
    /// Whether ordinary values of the unknowns can make it infinite, by an exponential or a pole.
    pub may_overflow: bool,
}

impl Enclosure {
    const ANY: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);

    const fn between(low: f64, high: f64) -> Self {
        Self { low, high, may_overflow: false }
    }

    /// Each operand comes with how often it changes.
    pub fn of(op: Op, operands: &[(Self, Rate)]) -> Self {
        let values = match (op, operands) {
            (Op::Const(bits), _) => Self::between(f64::from_bits(bits), f64::from_bits(bits)),
            (Op::Unary(op), [(a, _)]) => a.mapped(op),
            (Op::Binary(op), [(a, _), (b, _)]) => a.combined(op, *b),
            (Op::Sum(_, over), [(a, _)]) => {
                Self::between(a.low * over.len() as f64, a.high * over.len() as f64)
            }
            (Op::View(_) | Op::Cases(..), _) => {
                Self::around(operands.iter().flat_map(|(a, _)| [a.low, a.high]))
            }
            _ => Self::ANY,
        };
        let values = if values.low <= values.high { values } else { Self::ANY };
        let overflows = match (op, operands) {
            (Op::Unary(Unary::Exp), [(a, Rate::Step)]) => a.high > LARGEST_EXPONENT,
            (Op::Unary(Unary::Sinh | Unary::Cosh), [(a, Rate::Step)]) => {
                a.size().high > LARGEST_EXPONENT
            }
            (Op::Binary(Binary::Div), [_, (divisor, Rate::Step)]) => divisor.size().low == 0.0,
            (Op::Binary(Binary::Pow), [(_, Rate::Step), _] | [_, (_, Rate::Step)]) => true,
            _ => false,
        };
        let inherits = operands.iter().any(|(a, _)| a.may_overflow);
        Self { may_overflow: (overflows || inherits) && values.size().high.is_infinite(), ..values }
    }

    /// Of a value times itself.
    pub fn without_negatives(self) -> Self {
        Self { low: self.low.max(0.0), ..self }
    }

    fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self::between(f64::INFINITY, f64::NEG_INFINITY);
        values.into_iter().fold(empty, |all, x| Self::between(all.low.min(x), all.high.max(x)))
    }

    fn size(self) -> Self {
        Self::between(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    fn mapped(self, op: Unary) -> Self {
        let rising = match op {
            Unary::Sin | Unary::Cos => return Self::between(-1.0, 1.0),
            Unary::Abs | Unary::Cosh => self.size(),
            Unary::Sqrt | Unary::Ln => self.without_negatives(),
            Unary::Step | Unary::Exp | Unary::Tanh | Unary::Sinh | Unary::Asinh | Unary::Atan => {
                self
            }
        };
        Self::between(op.apply(rising.low), op.apply(rising.high))
    }

    fn combined(self, op: Binary, other: Self) -> Self {
        match op {
            Binary::Add | Binary::Min | Binary::Max => {
                Self::between(op.apply(self.low, other.low), op.apply(self.high, other.high))
            }
            Binary::Sub => Self::between(self.low - other.high, self.high - other.low),
            Binary::Mul => {
                // An infinite end stands for values that are finite, which zero makes zero.
                let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
                let ends = [self.low, self.high].into_iter();
                Self::around(ends.flat_map(|a| [times(a, other.low), times(a, other.high)]))
            }
            Binary::Div if other.size().low > 0.0 => {
                self.combined(Binary::Mul, Self::between(other.high.recip(), other.low.recip()))
            }
            Binary::Pow if self.low >= 0.0 => Self::ANY.without_negatives(),
            Binary::Div | Binary::Pow => Self::ANY,
        }
    }
}
