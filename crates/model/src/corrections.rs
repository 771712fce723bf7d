//! Running totals that fall, because a later one corrects an earlier.

use crate::{Family, Version};

/// Leaves out the fewest totals that let the rest rise to the last one, and gives their times. Of
/// two that disagree, the later is believed.
///
/// What is kept is a longest rising subsequence, found by patience sorting.
pub(crate) fn drop_corrected(cells: &mut Vec<Version>, family: Family) -> Vec<f64> {
    let may_follow = |earlier: f64, later: f64| family.allows_increment(later - earlier);
    // The least total that ends a rising run of each length.
    let mut ends: Vec<f64> = Vec::new();
    // For each cell, how many can be kept before it.
    let mut ranks = Vec::new();
    for cell in cells.iter() {
        let rank = ends.partition_point(|&end| may_follow(end, cell.value));
        match ends.get_mut(rank) {
            Some(end) => *end = cell.value,
            None => ends.push(cell.value),
        }
        ranks.push(rank);
    }
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    let mut wanted = ranks.last().copied();
    for (cell, &rank) in cells.iter().zip(&ranks).rev() {
        if wanted == Some(rank) {
            kept.push(*cell);
            wanted = rank.checked_sub(1);
        } else {
            dropped.push(cell.time);
        }
    }
    kept.reverse();
    dropped.reverse();
    *cells = kept;
    dropped
}
