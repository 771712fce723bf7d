//! The nearest point within limits on linear forms.

use crate::numbers::add_multiple;
use knotwork_solver::trust_region::dot;

/// Far more than uncorrelated limits need. The caller clamps whatever is left.
const MAX_SWEEPS: usize = 500;

/// `lower <= normal . point <= upper`
pub(super) struct Slab {
    pub(super) normal: Vec<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// Moves a point to the nearest one that lies in all slabs, by Hildreth's method (1957).
pub(super) fn project(point: &mut [f64], slabs: &[Slab]) {
    let mut multipliers = vec![0.0; slabs.len()];
    for _ in 0..MAX_SWEEPS {
        let mut moved = 0.0;
        for (slab, multiplier) in slabs.iter().zip(&mut multipliers) {
            let square = dot(&slab.normal, &slab.normal);
            if square == 0.0 {
                continue;
            }
            let released = dot(&slab.normal, point) - *multiplier * square;
            let next = (released.max(slab.lower).min(slab.upper) - released) / square;
            add_multiple(point, next - *multiplier, &slab.normal);
            moved += (next - *multiplier).powi(2) * square;
            *multiplier = next;
        }
        if moved < 1e-20 {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_that_another_makes_needless_is_released() {
        let slab = |normal: [f64; 2], upper| Slab {
            normal: normal.to_vec(),
            lower: f64::NEG_INFINITY,
            upper,
        };
        let mut point = [2.0, 2.0];
        project(&mut point, &[slab([1.0, 0.0], 1.0), slab([1.0, 1.0], 0.0)]);
        assert!(point[0].abs() < 1e-8 && point[1].abs() < 1e-8, "{point:?}");
    }
}
