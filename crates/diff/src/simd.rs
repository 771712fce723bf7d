//! Vector arithmetic, with the instruction set chosen at run time.
//!
//! The compiler vectorises plain loops over arrays well, but often not sums that stay in registers,
//! which can then take several times as long. So those name their instructions. Nothing is fused:
//! every set gives the same bits.

use pulp::{Arch, Scalar};

/// The instructions in use. Inside [`vectorised`] it is a constant, and every choice on it is made
/// by the compiler.
#[derive(Clone, Copy, Debug)]
pub struct Simd(Arch);

/// Runs `work`, which must be marked `#[inline(always)]`, with the widest instructions that this
/// machine has.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce(Simd) -> T) -> T {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(set) => set.vectorize(
            #[inline(always)]
            || work(Simd(Arch::V4(set))),
        ),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(set) => set.vectorize(
            #[inline(always)]
            || work(Simd(Arch::V3(set))),
        ),
        _ => work(Simd::PORTABLE),
    }
}

impl Simd {
    /// What every machine of this architecture has.
    pub const PORTABLE: Self = Self(Arch::Scalar);

    /// `a * b`, for a multiple of four numbers.
    #[inline(always)]
    pub fn times<const N: usize>(self, a: [f64; N], b: [f64; N]) -> [f64; N] {
        self.apply::<N, false>(a, a, b)
    }

    /// `sum + a * b`, for a multiple of four numbers.
    #[inline(always)]
    pub fn plus_product<const N: usize>(self, sum: [f64; N], a: [f64; N], b: [f64; N]) -> [f64; N] {
        self.apply::<N, true>(sum, a, b)
    }

    #[inline(always)]
    fn apply<const N: usize, const ADDS: bool>(
        self,
        sum: [f64; N],
        a: [f64; N],
        b: [f64; N],
    ) -> [f64; N] {
        const { assert!(N.is_multiple_of(4)) };
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(set) if N.is_multiple_of(8) => apply::<_, N, ADDS>(set, sum, a, b),
            #[cfg(target_arch = "x86_64")]
            Arch::V4(set) => apply::<_, N, ADDS>(*set, sum, a, b),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(set) => apply::<_, N, ADDS>(set, sum, a, b),
            _ => apply::<_, N, ADDS>(Scalar, sum, a, b),
        }
    }
}

#[inline(always)]
fn apply<S: pulp::Simd, const N: usize, const ADDS: bool>(
    set: S,
    mut sum: [f64; N],
    a: [f64; N],
    b: [f64; N],
) -> [f64; N] {
    let (sums, a, b) = (
        S::as_mut_simd_f64s(&mut sum).0,
        S::as_simd_f64s(&a).0,
        S::as_simd_f64s(&b).0,
    );
    for k in 0..N / S::F64_LANES {
        let product = set.mul_f64s(a[k], b[k]);
        sums[k] = if ADDS {
            set.add_f64s(sums[k], product)
        } else {
            product
        };
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_machine_gives_the_portable_bits() {
        let draw =
            |seed: f64| std::array::from_fn::<f64, 8, _>(|k| (seed * (k as f64 + 1.0)).tan());
        let (sum, a, b) = (draw(1.0), draw(2.0), draw(3.0));
        let expected: [f64; 8] = std::array::from_fn(|k| sum[k] + a[k] * b[k]);
        assert_eq!(Simd::PORTABLE.plus_product(sum, a, b), expected);
        assert_eq!(vectorised(|simd| simd.plus_product(sum, a, b)), expected);
        assert_eq!(
            vectorised(|simd| simd.times([a[0]; 4], [b[0]; 4])),
            [a[0] * b[0]; 4]
        );
    }
}
