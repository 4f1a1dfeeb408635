//! Numbers with units, as users write them.

use crate::diagnostic::{Choice, Span};
use crate::language::{parse_quantity, parse_unit};

/// The value in SI of a number with a unit, if that is of the same kind as `unit`.
///
/// ```
/// assert_eq!(cellc::in_si("5min", "s"), Some(300.0));
/// assert_eq!(cellc::in_si("5 mV", "s"), None);
/// ```
pub fn in_si(quantity: &str, unit: &str) -> Option<f64> {
    let (number, own) = parse_quantity(&Span::of(Choice::Set, quantity)).ok()?;
    let wanted = parse_unit(&Span::of(Choice::Set, unit)).ok()?;
    own.filter(|own| own.dimension == wanted.dimension).map(|own| own.to_si(number))
}
