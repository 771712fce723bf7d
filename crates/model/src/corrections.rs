//! Running totals that fall, because a later one corrects an earlier.

use crate::{Censored, Family, Version};

/// Leaves out the fewest totals that let the rest rise to the last one, and gives their times. Of
/// two that disagree, the later is believed.
///
/// The increase across each gap may still hold the correction. So the total that ends the gap gets
/// the range of every possible increase, which says nothing of the model.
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
    let (mut kept, mut dropped) = (Vec::<Version>::new(), Vec::new());
    let (mut wanted, mut is_before_gap) = (ranks.last().copied(), false);
    for (cell, &rank) in cells.iter().zip(&ranks).rev() {
        let is_kept = wanted == Some(rank);
        if is_kept {
            if let Some(next) = kept.last_mut().filter(|_| is_before_gap) {
                next.range = Some(Censored::at_least(0.0));
            }
            kept.push(*cell);
            wanted = rank.checked_sub(1);
        } else {
            dropped.push(cell.time);
        }
        is_before_gap = !is_kept;
    }
    kept.reverse();
    dropped.reverse();
    *cells = kept;
    dropped
}
