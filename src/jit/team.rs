//! Shares a list of independent items among threads, always in the same contiguous parts, so that
//! each part stays in one core's cache.

use std::ops::Range;

/// A number of threads of the current rayon pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Team(pub usize);

/// What can be cut in two, after some of its items or after some threads' shares.
pub trait Divisible: Send + Sized {
    fn cut(&mut self, items: usize, threads: usize) -> Self;
}

/// An array, with its length for each item. The last part takes whatever is left over.
pub struct PerItem<'a>(pub &'a mut [f64], pub usize);

/// An array, with its length for each thread.
pub struct PerThread<'a>(pub &'a mut [f64], pub usize);

fn front<'a>(array: &mut &'a mut [f64], length: usize) -> &'a mut [f64] {
    let (front, rest) = std::mem::take(array).split_at_mut(length);
    *array = rest;
    front
}

impl Divisible for PerItem<'_> {
    fn cut(&mut self, items: usize, _: usize) -> Self {
        Self(front(&mut self.0, items * self.1), self.1)
    }
}

impl Divisible for PerThread<'_> {
    fn cut(&mut self, _: usize, threads: usize) -> Self {
        Self(front(&mut self.0, threads * self.1), self.1)
    }
}

impl<A: Divisible, B: Divisible> Divisible for (A, B) {
    fn cut(&mut self, items: usize, threads: usize) -> Self {
        (self.0.cut(items, threads), self.1.cut(items, threads))
    }
}

impl<A: Divisible, const N: usize> Divisible for [A; N] {
    fn cut(&mut self, items: usize, threads: usize) -> Self {
        self.each_mut().map(|each| each.cut(items, threads))
    }
}

impl Team {
    /// Calls `work` with each thread's items and its part of `data`.
    #[inline]
    pub fn share<D: Divisible>(
        self,
        items: usize,
        data: D,
        work: &(impl Fn(Range<usize>, D) + Sync),
    ) {
        split(self.0.min(items), 0..items, data, work);
    }
}

fn split<D: Divisible>(
    threads: usize,
    items: Range<usize>,
    mut data: D,
    work: &(impl Fn(Range<usize>, D) + Sync),
) {
    if threads <= 1 {
        return work(items, data);
    }
    let half = threads / 2;
    let middle = items.start + items.len() * half / threads;
    let first = data.cut(middle - items.start, half);
    rayon::join(
        || split(half, items.start..middle, first, work),
        || split(threads - half, middle..items.end, data, work),
    );
}
