//! Runs Rust code with the widest vector instructions that this processor has.
//!
//! The instruction set is a type, and the macros write their code once for each. All that the code
//! calls must be `#[inline(always)]`, or every instruction in it becomes a call.

use std::ops::{Add, Div, Mul, Sub};

#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3 as Avx2, V4 as Avx512};

/// The points of a tile, and the multiple to which the arguments of a call are padded.
pub const LANES: usize = 8;

pub type Lanes = [f64; LANES];

/// From the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(all(test, target_arch = "x86_64")), allow(dead_code))]
pub enum InstructionSet {
    Baseline,
    Avx2,
    Avx512,
}

#[cfg(test)]
thread_local! {
    /// Lets a test take the part of an older processor.
    pub(super) static WIDEST: std::cell::Cell<InstructionSet> =
        const { std::cell::Cell::new(InstructionSet::Avx512) };
}

#[cfg_attr(debug_assertions, allow(dead_code))]
impl InstructionSet {
    /// The widest that may be used, if the processor has it.
    #[inline(always)]
    pub fn widest() -> Self {
        #[cfg(test)]
        return WIDEST.get();
        #[cfg(not(test))]
        Self::Avx512
    }

    pub fn has_avx2() -> bool {
        #[cfg(target_arch = "x86_64")]
        return Self::avx2().is_some();
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn avx512() -> Option<Avx512> {
        Avx512::try_new().filter(|_| Self::widest() >= Self::Avx512)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn avx2() -> Option<Avx2> {
        Avx2::try_new().filter(|_| Self::widest() >= Self::Avx2)
    }
}

/// Evaluates an expression with the best [`Isa`] that this processor has.
#[cfg(all(target_arch = "x86_64", any(test, not(debug_assertions))))]
macro_rules! with_isa {
    (|$isa:ident| $body:expr $(,)?) => {
        if let Some($isa) = $crate::parallel::InstructionSet::avx512() {
            $body
        } else if let Some($isa) = $crate::parallel::InstructionSet::avx2() {
            $body
        } else {
            let $isa = $crate::parallel::Baseline;
            $body
        }
    };
}

/// The solver's loops are most of the time that the crate takes to compile, so a debug build has
/// them once. The unit tests have them all.
#[cfg(not(all(target_arch = "x86_64", any(test, not(debug_assertions)))))]
macro_rules! with_isa {
    (|$isa:ident| $body:expr $(,)?) => {{
        let $isa = $crate::parallel::Baseline;
        $body
    }};
}

/// The same, and compiled for that instruction set.
macro_rules! vectorised {
    (|$isa:ident| $body:expr $(,)?) => {
        $crate::parallel::with_isa!(|$isa| $crate::parallel::Isa::run(
            $isa,
            #[inline(always)]
            || $body
        ))
    };
}

pub(crate) use {vectorised, with_isa};

/// An instruction set. A value of it is the proof that this processor has it.
pub trait Isa: Copy + Send + Sync {
    /// Whether `a * b + c` is one instruction. Elsewhere `f64::mul_add` is a slow call.
    const FUSES: bool;

    /// Compiles `work` for this instruction set, if it is `#[inline(always)]`.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;

    fn add(self, a: Lanes, b: Lanes) -> Lanes;
    fn sub(self, a: Lanes, b: Lanes) -> Lanes;
    fn mul(self, a: Lanes, b: Lanes) -> Lanes;
    fn div(self, a: Lanes, b: Lanes) -> Lanes;
    fn abs(self, a: Lanes) -> Lanes;
    /// `c + a * b` and `c - a * b`.
    fn add_product(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes;
    fn sub_product(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes;

    /// `a * b + c`
    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if Self::FUSES { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    fn wide(self, lanes: Lanes) -> Wide<Self> {
        Wide { isa: self, lanes }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Wide<Self> {
        self.wide([value; LANES])
    }

    /// The first [`LANES`] of `values`.
    #[inline(always)]
    fn load(self, values: &[f64]) -> Wide<Self> {
        self.wide(*values.first_chunk().expect("a whole vector"))
    }
}

/// What every processor of the target has. Its vectors are left to the compiler.
#[derive(Clone, Copy)]
pub struct Baseline;

macro_rules! lane_by_lane {
    ($($method:ident($($operand:ident),+) = $value:expr;)+) => {$(
        #[inline(always)]
        fn $method(self, $($operand: Lanes),+) -> Lanes {
            std::array::from_fn(|lane| {
                $(let $operand = $operand[lane];)+
                $value
            })
        }
    )+};
}

impl Isa for Baseline {
    const FUSES: bool = cfg!(target_arch = "aarch64");

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    lane_by_lane! {
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        abs(a) = a.abs();
        add_product(a, b, c) = Self.mul_add(a, b, c);
        sub_product(a, b, c) = Self.mul_add(-a, b, c);
    }
}

/// Both of x86's sets, from each operation's name for eight numbers and for four.
macro_rules! x86 {
    ($($method:ident($($operand:ident),+) = $eight:ident, $four:ident;)+) => {
        #[cfg(target_arch = "x86_64")]
        impl Isa for Avx512 {
            const FUSES: bool = true;

            #[inline(always)]
            fn run<R>(self, work: impl FnOnce() -> R) -> R {
                self.vectorize(work)
            }

            $(#[inline(always)]
            fn $method(self, $($operand: Lanes),+) -> Lanes {
                pulp::cast(self.$eight($(pulp::cast($operand)),+))
            })+
        }

        #[cfg(target_arch = "x86_64")]
        impl Isa for Avx2 {
            const FUSES: bool = true;

            #[inline(always)]
            fn run<R>(self, work: impl FnOnce() -> R) -> R {
                self.vectorize(work)
            }

            $(#[inline(always)]
            fn $method(self, $($operand: Lanes),+) -> Lanes {
                $(let $operand: [pulp::f64x4; 2] = pulp::cast($operand);)+
                pulp::cast([self.$four($($operand[0]),+), self.$four($($operand[1]),+)])
            })+
        }
    };
}

x86! {
    add(a, b) = add_f64x8, add_f64x4;
    sub(a, b) = sub_f64x8, sub_f64x4;
    mul(a, b) = mul_f64x8, mul_f64x4;
    div(a, b) = div_f64x8, div_f64x4;
    abs(a) = abs_f64x8, abs_f64x4;
    add_product(a, b, c) = mul_add_f64x8, mul_add_f64x4;
    sub_product(a, b, c) = negate_mul_add_f64x8, negate_mul_add_f64x4;
}

/// [`LANES`] numbers, with arithmetic that takes them all at once.
#[derive(Clone, Copy)]
pub struct Wide<I> {
    isa: I,
    pub lanes: Lanes,
}

macro_rules! operators {
    ($($trait:ident::$method:ident),+) => {$(
        impl<I: Isa> $trait for Wide<I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.isa.wide(self.isa.$method(self.lanes, other.lanes))
            }
        }
    )+};
}

operators!(Add::add, Sub::sub, Mul::mul, Div::div);

impl<I: Isa> Wide<I> {
    /// `self + a * b`
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        self.isa.wide(self.isa.add_product(a.lanes, b.lanes, self.lanes))
    }

    /// `self - a * b`
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        self.isa.wide(self.isa.sub_product(a.lanes, b.lanes, self.lanes))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.isa.wide(self.isa.abs(self.lanes))
    }

    /// In the same order on every processor.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let s = self.lanes;
        ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
    }
}
