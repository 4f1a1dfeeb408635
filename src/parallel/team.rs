//! Shares a list of independent items among threads, always in the same contiguous parts, so that
//! each part stays in one core's cache.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rayon::{ThreadPool, Yield};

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

/// One thread's items: each one's place in that thread's part of the data, and its number among all.
pub struct Share {
    first: usize,
    places: Range<usize>,
    is_reversed: bool,
}

impl Share {
    /// A thread goes through its items from each end in turn, so it starts with those still in cache.
    #[inline]
    fn of(items: Range<usize>) -> Self {
        thread_local!(static IS_REVERSED: Cell<bool> = const { Cell::new(false) });
        let is_reversed = IS_REVERSED.replace(!IS_REVERSED.get());
        Self { first: items.start, places: 0..items.len(), is_reversed }
    }
}

impl Iterator for Share {
    type Item = (usize, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let place = if self.is_reversed { self.places.next_back() } else { self.places.next() }?;
        Some((place, self.first + place))
    }
}

impl Team {
    /// Calls `work` with each thread's items and its part of `data`.
    #[inline]
    pub fn share<D: Divisible>(self, items: usize, data: D, work: &(impl Fn(Share, D) + Sync)) {
        match self.0.min(items) {
            _ if items == 0 => {}
            0 | 1 => work(Share::of(0..items), data),
            threads => split(threads, 0..items, data, work),
        }
    }
}

fn split<D: Divisible>(
    threads: usize,
    items: Range<usize>,
    mut data: D,
    work: &(impl Fn(Share, D) + Sync),
) {
    if threads <= 1 {
        return work(Share::of(items), data);
    }
    let half = threads / 2;
    let middle = items.start + items.len() * half / threads;
    let first = data.cut(middle - items.start, half);
    let is_busy = AtomicBool::new(false);
    rayon::join(
        || {
            split(half, items.start..middle, first, work);
            // Left to wait in `join`, this thread would fall asleep.
            let mut wait = Wait::default();
            while is_busy.load(Ordering::Relaxed) {
                wait.pause();
            }
        },
        || {
            let _busy = Raised::new(&is_busy);
            split(threads - half, middle..items.end, data, work);
        },
    );
}

/// Runs `work` in a pool whose other threads keep looking for shares of it. A share may take ten
/// microseconds, and waking a thread that has gone to sleep takes longer.
pub fn with_team_awake<R: Send>(pool: &ThreadPool, work: impl FnOnce() -> R + Send) -> R {
    let is_running = &AtomicBool::new(false);
    pool.scope(|scope| {
        let (_running, leader) = (Raised::new(is_running), rayon::current_thread_index());
        scope.spawn_broadcast(move |_, thread| {
            let mut wait = Wait::default();
            while Some(thread.index()) != leader && is_running.load(Ordering::Relaxed) {
                match rayon::yield_now() {
                    Some(Yield::Executed) => wait = Wait::default(),
                    _ => wait.pause(),
                }
            }
        });
        work()
    })
}

/// Holds a flag up until it is dropped, by a panic too.
struct Raised<'a>(&'a AtomicBool);

impl<'a> Raised<'a> {
    fn new(flag: &'a AtomicBool) -> Self {
        flag.store(true, Ordering::Relaxed);
        Self(flag)
    }
}

impl Drop for Raised<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

/// Spins at first, then lets other programs have the core, and at last sleeps.
#[derive(Default)]
struct Wait {
    pauses: u32,
}

impl Wait {
    fn pause(&mut self) {
        self.pauses = self.pauses.saturating_add(1);
        match self.pauses {
            ..200 => std::hint::spin_loop(),
            200..10_000 => std::thread::yield_now(),
            _ => std::thread::sleep(Duration::from_micros(100)),
        }
    }
}
