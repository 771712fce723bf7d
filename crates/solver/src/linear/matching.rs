//! An order of elimination in which each equality stands beside an unknown that it can pivot with
//! (Duff and Pralet, "Strategies for scaling and pivoting for sparse symmetric indefinite
//! problems", 2005).
//!
//! An equality has no diagonal, so alone in its front it would be delayed, and the factor would
//! grow far beyond what the order foresaw.

use super::pattern::Pattern;
use super::symbolic::minimum_degree;

/// Minimum degree on the graph in which the two indices of each pair are one.
pub(super) fn order_in_pairs(upper: &Pattern, pairs: &[[u32; 2]]) -> Vec<u32> {
    let mut leaders: Vec<u32> = (0..upper.size() as u32).collect();
    for &[leader, follower] in pairs {
        leaders[follower as usize] = leader;
    }
    let (merged, _) = Pattern::collect(upper.size(), |visit| {
        for (row, column) in upper.places() {
            let (a, b) = (leaders[row], leaders[column]);
            visit(a.min(b), a.max(b));
        }
    });
    let ranks = minimum_degree(&merged);
    let mut order: Vec<u32> = (0..upper.size() as u32).collect();
    order.sort_by_key(|&index| ranks[leaders[index as usize] as usize]);
    let mut position = ranks;
    for (&index, place) in order.iter().zip(0..) {
        position[index as usize] = place;
    }
    position
}
