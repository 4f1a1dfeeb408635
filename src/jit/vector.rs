//! Arrays of numbers, placed in memory to suit the cache.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::parallel::LANES;

/// Numbers this far apart compete for one set of the first cache.
const PAGE: usize = 512;
/// An array that is too long for the caches is read far sooner from pages of this size.
const HUGE_PAGE: usize = PAGE * 512;
/// A number of cache lines that has no factor in common with those in a page.
const STAGGER: usize = 5;

/// It begins on a cache line, so that no wide load straddles two. Long ones begin at different
/// places in a page, since a pass reads a dozen of them in step and a set holds eight lines.
#[derive(Debug, Default)]
pub struct Vector {
    storage: Vec<f64>,
    start: usize,
}

pub fn zeros(length: usize) -> Vector {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    let period = [HUGE_PAGE, PAGE].into_iter().find(|&page| length >= page).unwrap_or(LANES);
    let mut storage = vec![0.0; length + period + PAGE.min(length)];
    let aligned = (storage.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % period;
    let start = aligned + MADE.fetch_add(STAGGER * LANES, Ordering::Relaxed) % period.min(PAGE);
    storage.truncate(start + length);
    #[cfg(target_os = "linux")]
    if period == HUGE_PAGE {
        let pages = &mut storage[aligned..];
        // SAFETY: the range is ours and begins on a page, and this advice leaves its contents alone.
        unsafe {
            libc::madvise(pages.as_mut_ptr().cast(), size_of_val(pages), libc::MADV_HUGEPAGE)
        };
    }
    Vector { storage, start }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl DerefMut for Vector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}
