//! The nearest point within limits on linear forms.

use knotwork_solver::trust_region::{Triangle, dot};

use crate::numbers::add_multiple;

/// A limit that is passed by less than this distance is met. It also keeps parallel limits apart.
const ROUNDING: f64 = 1e-10;

/// `lower <= normal . point <= upper`
pub(super) struct Slab {
    pub(super) normal: Vec<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// `normal . point <= limit`, with a normal of unit length.
struct Wall {
    normal: Vec<f64>,
    limit: f64,
}

impl Wall {
    fn excess(&self, point: &[f64]) -> f64 {
        dot(&self.normal, point) - self.limit
    }
}

fn walls(slabs: &[Slab]) -> Vec<Wall> {
    let mut walls = Vec::new();
    for slab in slabs {
        let length = dot(&slab.normal, &slab.normal).sqrt();
        for (sign, limit) in [(-1.0, slab.lower), (1.0, slab.upper)] {
            if length > 0.0 && limit.is_finite() {
                walls.push(Wall {
                    normal: slab
                        .normal
                        .iter()
                        .map(|entry| sign * entry / length)
                        .collect(),
                    limit: sign * limit / length,
                });
            }
        }
    }
    walls
}

/// How hard each of these walls must push for the point to lie on them all.
fn multipliers(active: &[(&Wall, f64)], point: &[f64]) -> Vec<f64> {
    let mut factor = Triangle::diagonal(&vec![ROUNDING; active.len()]);
    for k in 0..point.len() {
        let mut row: Vec<f64> = active.iter().map(|(wall, _)| wall.normal[k]).collect();
        factor.add_row(&mut row);
    }
    let excesses = active.iter().map(|(wall, _)| wall.excess(point));
    factor.solve(factor.solve_transposed(excesses.collect()))
}

/// Moves the multipliers to their best, and releases each wall that would have to pull.
fn balance(active: &mut Vec<(&Wall, f64)>, point: &[f64]) {
    loop {
        let wanted = multipliers(active, point);
        let pulling = (0..active.len()).filter(|&k| wanted[k] < 0.0);
        let reaches = pulling.map(|k| (k, active[k].1 / (active[k].1 - wanted[k])));
        let first = reaches.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first.map_or(1.0, |(_, reach)| reach);
        for ((_, multiplier), wanted) in active.iter_mut().zip(wanted) {
            *multiplier += share * (wanted - *multiplier);
        }
        let Some((released, _)) = first else { return };
        active.remove(released);
    }
}

/// Moves a point to the nearest one that lies in all slabs, by the active-set method of Lawson and
/// Hanson (1974) on the dual.
pub(super) fn project(point: &mut [f64], slabs: &[Slab]) {
    let (walls, start) = (walls(slabs), point.to_vec());
    let mut active = Vec::new();
    // Only rounding, or slabs with no common point, can use up these turns. The caller clamps
    // whatever is left.
    for _ in 0..3 * walls.len() {
        let worst = walls
            .iter()
            .max_by(|a, b| a.excess(point).total_cmp(&b.excess(point)));
        let Some(wall) = worst.filter(|wall| wall.excess(point) > ROUNDING) else {
            return;
        };
        active.push((wall, 0.0));
        balance(&mut active, &start);
        point.copy_from_slice(&start);
        for (wall, multiplier) in &active {
            add_multiple(point, -multiplier, &wall.normal);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_that_others_make_needless_is_released() {
        let slab = |normal: [f64; 2], upper| Slab {
            normal: normal.to_vec(),
            lower: f64::NEG_INFINITY,
            upper,
        };
        // The first is passed furthest, and so is taken first. The other two meet far beyond it.
        let slabs = [
            slab([0.0, -1.0], -1.0),
            slab([-1.0, -0.1], -0.9),
            slab([1.0, -0.1], -0.9),
        ];
        let mut point = [0.0, 0.0];
        project(&mut point, &slabs);
        assert!(
            point[0].abs() < 1e-8 && (point[1] - 9.0).abs() < 1e-8,
            "{point:?}"
        );
    }

    #[test]
    fn limits_that_are_nearly_opposed_meet_at_their_corner() {
        let slab = |normal: [f64; 2]| Slab {
            normal: normal.to_vec(),
            lower: 0.0,
            upper: f64::INFINITY,
        };
        let mut point = [-1.0, 0.3];
        project(&mut point, &[slab([1e-3, 1.0]), slab([1e-3, -1.0])]);
        assert!(point[0].abs() < 1e-8 && point[1].abs() < 1e-8, "{point:?}");
    }
}
