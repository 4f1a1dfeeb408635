//! What can be asked of a quantity over time: its least, greatest, mean or integral.

use crate::diagnostic::{Choice, Diagnostic, Span};
use crate::language::{Dimension, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Least,
    Greatest,
    Mean,
    Integral,
}

impl Reduction {
    pub(super) const NAMES: [(&str, Self); 4] = [
        ("min", Self::Least),
        ("max", Self::Greatest),
        ("mean", Self::Mean),
        ("integral", Self::Integral),
    ];

    /// The factor that makes an extreme the greatest, if it is one.
    pub fn sign(self) -> Option<f64> {
        match self {
            Self::Least => Some(-1.0),
            Self::Greatest => Some(1.0),
            Self::Mean | Self::Integral => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub reduction: Reduction,
    /// The one step that counts, if not all do.
    pub step: Option<usize>,
}

impl Measure {
    /// The quantity in `min(V)`, or else the text itself.
    pub fn subject(text: &str) -> &str {
        text.split_once('(')
            .and_then(|(_, rest)| rest.split_once(')'))
            .map_or(text, |(it, _)| it.trim())
    }

    /// Reads `min(V)` or `min(V) in step 2`. A plain name is none.
    pub fn parse(text: &str) -> Result<Option<Self>, Diagnostic> {
        let Some((name, rest)) = text.split_once('(') else { return Ok(None) };
        let read = || {
            let &(_, reduction) = Reduction::NAMES.iter().find(|(own, _)| *own == name.trim())?;
            let step = match rest.split_once(')')?.1.split_whitespace().collect::<Vec<_>>()[..] {
                [] => None,
                ["in", "step", number] => Some(number.parse().ok().filter(|it| *it > 0)?),
                _ => return None,
            };
            Some(Self { reduction, step })
        };
        read().map(Some).ok_or_else(|| {
            Diagnostic::error("expected `min`, `max`, `mean` or `integral` of a quantity")
                .at(&Span::of(Choice::Measure, text), "")
                .help("for example, `max(T)` or `min(V) in step 2`")
        })
    }

    pub fn unit(self, own: &Unit) -> Unit {
        if self.reduction != Reduction::Integral {
            return own.clone();
        }
        let si = Unit::si(own.dimension * Dimension::TIME);
        match own.text.as_str() {
            text if own.offset != 0.0 || text == "1" || text.contains('/') => si,
            text => Unit { factor: own.factor, text: format!("{text}*s"), ..si },
        }
    }
}

/// What one step came to in one measure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// As it was asked for, such as `max(T)`.
    pub name: String,
    /// The unit of the value.
    pub unit: String,
    /// NaN for a step that was skipped.
    pub value: f64,
    /// Which cell of a pack had an extreme, such as `group 3, cell 2`.
    pub place: Option<String>,
    pub(crate) reduction: Reduction,
}
