//! Runs Rust code with the widest vector instructions that this processor has.

use std::ops::{Add, Div, Mul, Sub};

#[cfg(target_arch = "x86_64")]
use pulp::{
    cast, f64x4,
    x86::{V3, V4},
};

use crate::discretise::LANES;

pub type Lanes = [f64; LANES];

/// An instruction set, with the proof that this processor has it.
#[derive(Clone, Copy)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(V3),
    Baseline,
}

/// `work` is compiled once for each instruction set, with its [`Isa`] as a constant. It must be
/// `#[inline(always)]`, as must all that it calls, or every instruction becomes a call.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Isa) -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = V4::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || work(Isa::Avx512(simd)),
        );
    } else if let Some(simd) = V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || work(Isa::Avx2(simd)),
        );
    }
    work(Isa::Baseline)
}

impl Isa {
    /// `a * b + c`, in one instruction where there is one. Elsewhere `f64::mul_add` is a slow call.
    #[inline(always)]
    pub fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        let is_fused = cfg!(target_arch = "aarch64") || !matches!(self, Self::Baseline);
        if is_fused { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    pub fn wide(self, lanes: Lanes) -> Wide {
        Wide { isa: self, lanes }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Wide {
        self.wide([value; LANES])
    }

    /// The first [`LANES`] of `values`.
    #[inline(always)]
    pub fn load(self, values: &[f64]) -> Wide {
        self.wide(*values.first_chunk().expect("a whole vector"))
    }
}

/// [`LANES`] numbers, with arithmetic that takes them all at once.
#[derive(Clone, Copy)]
pub struct Wide {
    isa: Isa,
    pub lanes: Lanes,
}

/// One operation: by its names in AVX-512 and in AVX2, and for one number.
macro_rules! lanewise {
    ($isa:expr, $avx512:ident, $avx2:ident, |$($operand:ident),+| $scalar:expr) => {
        $isa.wide(match $isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => cast(simd.$avx512($(cast($operand.lanes)),+)),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => {
                $(let $operand: [f64x4; 2] = cast($operand.lanes);)+
                cast([simd.$avx2($($operand[0]),+), simd.$avx2($($operand[1]),+)])
            }
            Isa::Baseline => std::array::from_fn(|lane| {
                $(let $operand = $operand.lanes[lane];)+
                $scalar
            }),
        })
    };
}

macro_rules! operator {
    ($trait:ident, $method:ident, $avx512:ident, $avx2:ident) => {
        impl $trait for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, b: Self) -> Self {
                let a = self;
                lanewise!(self.isa, $avx512, $avx2, |a, b| a.$method(b))
            }
        }
    };
}

operator!(Add, add, add_f64x8, add_f64x4);
operator!(Sub, sub, sub_f64x8, sub_f64x4);
operator!(Mul, mul, mul_f64x8, mul_f64x4);
operator!(Div, div, div_f64x8, div_f64x4);

impl Wide {
    /// `self + a * b`
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        let (c, isa) = (self, self.isa);
        lanewise!(isa, mul_add_f64x8, mul_add_f64x4, |a, b, c| isa.mul_add(a, b, c))
    }

    /// `self - a * b`
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        let (c, isa) = (self, self.isa);
        lanewise!(isa, negate_mul_add_f64x8, negate_mul_add_f64x4, |a, b, c| isa.mul_add(-a, b, c))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let a = self;
        lanewise!(self.isa, abs_f64x8, abs_f64x4, |a| a.abs())
    }

    /// In the same order on every processor.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let s = self.lanes;
        ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
    }
}
