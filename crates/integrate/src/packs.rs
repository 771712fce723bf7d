//! Short vectors of real and complex numbers. Every function here must be inlined into
//! [`knotwork_diff::vectorised`], or it loses the machine's instructions.

use knotwork_diff::{LANES, Lanes, Simd};
use num_complex::Complex64;

pub(crate) const ZERO: Lanes = Lanes([0.0; LANES]);

/// `sum + factor * other`
#[inline(always)]
pub(crate) fn plus(simd: Simd, sum: Lanes, factor: f64, other: &Lanes) -> Lanes {
    Lanes(simd.plus_product(sum.0, [factor; LANES], other.0))
}

/// `sum` and a weighted sum of `terms`.
#[inline(always)]
pub(crate) fn combine(simd: Simd, mut sum: Lanes, weights: &[f64], terms: &[Lanes]) -> Lanes {
    for (weight, term) in weights.iter().zip(terms) {
        sum = plus(simd, sum, *weight, term);
    }
    sum
}

/// `work` on each lane of two.
#[inline(always)]
pub(crate) fn pairwise(mut a: Lanes, b: &Lanes, work: impl Fn(f64, f64) -> f64) -> Lanes {
    for lane in 0..LANES {
        a.0[lane] = work(a.0[lane], b.0[lane]);
    }
    a
}

/// The largest number that each lane has had.
pub(crate) struct Worst {
    largest: Lanes,
    /// It remembers any NaN, which a comparison would lose.
    sum: Lanes,
}

impl Worst {
    pub(crate) const NONE: Self = Self {
        largest: ZERO,
        sum: ZERO,
    };

    #[inline(always)]
    pub(crate) fn note(&mut self, simd: Simd, values: Lanes) {
        self.largest = pairwise(self.largest, &values, |a, b| if a > b { a } else { b });
        self.sum = plus(simd, self.sum, 1.0, &values);
    }

    /// Of all lanes, or NaN if there has been one.
    #[inline(always)]
    pub(crate) fn value(&self) -> f64 {
        let (mut largest, mut is_defined) = (0.0, true);
        for lane in 0..LANES {
            largest = if largest > self.largest.0[lane] {
                largest
            } else {
                self.largest.0[lane]
            };
            is_defined &= !self.sum.0[lane].is_nan();
        }
        if is_defined { largest } else { f64::NAN }
    }
}

/// `W` complex numbers, for a multiple of four.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Complexes<const W: usize> {
    pub(crate) re: [f64; W],
    pub(crate) im: [f64; W],
}

impl<const W: usize> Complexes<W> {
    pub(crate) const ZERO: Self = Self {
        re: [0.0; W],
        im: [0.0; W],
    };

    #[inline(always)]
    pub(crate) fn splat(value: Complex64) -> Self {
        Self {
            re: [value.re; W],
            im: [value.im; W],
        }
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    /// `self + a * b`
    #[inline(always)]
    pub(crate) fn plus(self, simd: Simd, a: &Self, b: &Self) -> Self {
        let re = simd.plus_product(simd.times(a.re, b.re), a.negated().im, b.im);
        let im = simd.plus_product(simd.times(a.re, b.im), a.im, b.re);
        Self {
            re: simd.plus_product(self.re, [1.0; W], re),
            im: simd.plus_product(self.im, [1.0; W], im),
        }
    }

    #[inline(always)]
    pub(crate) fn negated(mut self) -> Self {
        for lane in 0..W {
            (self.re[lane], self.im[lane]) = (-self.re[lane], -self.im[lane]);
        }
        self
    }

    /// The square of each one's size, once it is weighted.
    #[inline(always)]
    pub(crate) fn squares(&self, simd: Simd, weights: [f64; W]) -> [f64; W] {
        let (re, im) = (simd.times(self.re, weights), simd.times(self.im, weights));
        simd.plus_product(simd.times(re, re), im, im)
    }

    #[inline(always)]
    pub(crate) fn reciprocal(mut self, simd: Simd) -> Self {
        let squares = self.squares(simd, [1.0; W]);
        for (lane, square) in squares.into_iter().enumerate() {
            (self.re[lane], self.im[lane]) = (self.re[lane] / square, -self.im[lane] / square);
        }
        self
    }
}
