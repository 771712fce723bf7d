//! Eight numbers at once.
//!
//! The arithmetic is plain Rust over arrays. Inlined into [`vectorised`], it compiles to each instruction set and the
//! best one is picked at run time. Nothing is fused, so every instruction set gives the same bits.

pub(crate) const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; LANES]);

impl Lanes {
    pub(crate) const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub(crate) const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub(crate) fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for (lane, slot) in lanes.0.iter_mut().enumerate() {
            *slot = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub(crate) fn times(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane] * other.0[lane],
        )
    }

    /// `self + a * b`
    #[inline(always)]
    pub(crate) fn plus_product(self, a: Self, b: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane] + a.0[lane] * b.0[lane],
        )
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane].abs(),
        )
    }
}

/// Runs `work`, which must be marked `#[inline(always)]`, with the widest instructions that this machine has.
#[inline(always)]
pub(crate) fn vectorised(work: impl FnOnce()) {
    pulp::Arch::new().dispatch(work);
}
