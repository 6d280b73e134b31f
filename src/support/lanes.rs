//! Eight realizations side by side, in loops that the compiler turns into SIMD.
//!
//! The width is fixed and nothing is fused or reordered, so every instruction set gives the same
//! bits.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub};

pub(crate) const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; WIDTH]);

/// Defines a function that runs `$body`, an `#[inline(always)]` function, compiled for the best
/// instruction set of the processor that it finds itself on.
macro_rules! dispatch {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),*) $(-> $output:ty)? = $body:path) => {
        $(#[$doc])*
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2", "x86_64+sse4.2"))]
        $vis fn $name($($arg: $type),*) $(-> $output)? {
            $body($($arg),*)
        }
    };
}
pub(crate) use dispatch;

impl Lanes {
    pub(crate) const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub(crate) const fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub(crate) fn positive(self) -> Self {
        self.max(Self::ZERO)
    }

    #[inline(always)]
    pub(crate) fn floor(self) -> Self {
        self.zip(self, |a, _| a.floor())
    }

    /// `then` in the lanes where this is below `limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn if_below(self, limit: Self, then: Self, mut otherwise: Self) -> Self {
        for lane in 0..WIDTH {
            otherwise.0[lane] = if self.0[lane] < limit.0[lane] { then.0[lane] } else { otherwise.0[lane] };
        }
        otherwise
    }

    /// `then` in the lanes where this equals `value`, and 0 in the rest.
    #[inline(always)]
    pub(crate) fn if_equal(self, value: f64, then: Self) -> Self {
        self.zip(then, |a, b| if a == value { b } else { 0.0 })
    }

    /// A byte for each lane, the first lane's lowest: 1 if it is above 0. Single bits compile to slower code.
    #[inline(always)]
    pub(crate) fn positive_lanes(self) -> u64 {
        let mut bytes = [0; WIDTH];
        for (byte, lane) in bytes.iter_mut().zip(&self.0) {
            *byte = u8::from(*lane > 0.0);
        }
        u64::from_le_bytes(bytes)
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub(crate) fn largest(self) -> f64 {
        self.0.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.zip(Self::splat(other), f64::$method)
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Index<usize> for Lanes {
    type Output = f64;
    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// The inner product, summed in a fixed order.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}
