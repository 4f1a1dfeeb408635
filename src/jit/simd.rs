//! Runs Rust code with the widest vector instructions that this processor has.

use aligned_vec::{AVec, ConstAlign};
use pulp::{Arch, Simd, WithSimd};

/// Aligned to a cache line, so that no wide load straddles two.
pub type Vector = AVec<f64, ConstAlign<64>>;

pub fn zeros(length: usize) -> Vector {
    let mut vector = Vector::with_capacity(64, length);
    vector.resize(length, 0.0);
    vector
}

/// Multiplies and adds in one instruction where there is one. Elsewhere `f64::mul_add` is a slow call.
#[derive(Clone, Copy)]
pub struct Fma(bool);

impl Fma {
    /// `a * b + c`
    #[inline(always)]
    pub fn of(self, a: f64, b: f64, c: f64) -> f64 {
        if self.0 { a.mul_add(b, c) } else { a * b + c }
    }
}

/// `work` is compiled once for each instruction set. It must be `#[inline(always)]`, as must all
/// that it calls, or it gets the baseline set.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Fma) -> R) -> R {
    struct Work<F>(F);

    impl<R, F: FnOnce(Fma) -> R> WithSimd for Work<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> R {
            self.0(Fma(!S::IS_SCALAR))
        }
    }

    Arch::new().dispatch(Work(work))
}

/// Ends the body of a loop over whole vectors. Without it the compiler may vectorise that loop as
/// well, across vectors, with gathers.
#[inline(always)]
pub fn end_of_vector() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}
