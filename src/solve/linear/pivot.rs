//! Whether a pivot that was taken in a fixed order can be trusted.

use super::tuning::{LEAST_PIVOT, MOST_GROWTH};

#[inline(always)]
pub fn is_sound(pivot: f64, original: f64) -> bool {
    let (pivot, original) = (pivot.abs(), original.abs());
    (pivot > LEAST_PIVOT * original) & ((pivot < MOST_GROWTH * original) | (original == 0.0))
}
