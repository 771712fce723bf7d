//! Eight numbers at once.

use bytemuck::{Pod, Zeroable};

use crate::Simd;
use crate::threads::zeros;

/// How many numbers are worked on at once.
pub const LANES: usize = 8;

/// As many numbers as fill a cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// Zeros.
    pub const ZERO: Self = Self::splat(0.0);

    /// One value in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// A value for each lane.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for (lane, slot) in lanes.0.iter_mut().enumerate() {
            *slot = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub(crate) fn times(self, simd: Simd, other: Self) -> Self {
        Self(simd.times(self.0, other.0))
    }

    /// `self + a * b`
    #[inline(always)]
    pub fn plus_product(self, simd: Simd, a: Self, b: Self) -> Self {
        Self(simd.plus_product(self.0, a.0, b.0))
    }

    /// The sum of the lanes, in pairs.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The size of each.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane].abs(),
        )
    }
}

/// Numbers that start on a cache line, inside an ordinary allocation.
///
/// The GNU allocator is slow to reuse aligned blocks. With a `Vec<Lanes>` for each of thousands of
/// short solves, the process grows by most of their sum.
#[derive(Clone, Debug, Default)]
pub struct Aligned(Vec<f64>);

impl Aligned {
    /// Makes room for at least this many numbers. If it has to grow, all become zero.
    pub fn reserve(&mut self, count: usize) {
        let needed = count.next_multiple_of(LANES) + LANES;
        if self.0.len() < needed {
            self.0 = zeros(needed);
        }
    }

    /// The numbers.
    #[inline(always)]
    pub fn numbers(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self.lanes())
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &Lanes {
        &bytemuck::pod_align_to(&self.0).1[index]
    }

    #[inline(always)]
    pub(crate) fn lanes(&mut self) -> &mut [Lanes] {
        bytemuck::pod_align_to_mut(&mut self.0).1
    }
}
