//! The analysis of a KKT matrix, done once and shared between threads.

use std::sync::Arc;

use knotwork_diff::{Coupling, Slots};

use super::storage::{Arrangement, Entries, Storage, upper};
use super::symbolic::{self, minimum_degree};
use crate::functions::Functions;

/// Rows that are kept to the end each span the whole envelope, so more than these call for a sparse
/// factor.
const MAX_LAST_ROWS: usize = 32;

/// In what order to eliminate the unknowns.
#[derive(Clone, Debug)]
pub enum Ordering {
    /// Nothing is known of the shape: use approximate minimum degree, and pivot.
    Pivoted {
        /// Equalities, each by its row, with an unknown on which it depends strongly.
        pairs: Vec<(usize, usize)>,
    },
    /// The unknowns are a band in their own order, but for these few that touch many rows.
    Banded {
        /// The unknowns of the border, in increasing order.
        border: Vec<usize>,
    },
    /// As `Banded`, but the band is too wide to fill: use approximate minimum degree.
    Wide {
        /// The unknowns of the border, in increasing order.
        border: Vec<usize>,
    },
}

/// Functions, with the pattern, order and symbolic factor of their KKT matrix.
pub struct Structure {
    pub(crate) functions: Arc<dyn Functions>,
    pub(crate) unknowns: usize,
    /// The kept rows. The `k`th has the index `unknowns + k`.
    pub(crate) kept: Vec<u32>,
    /// Where each index stands in the order of elimination.
    pub(crate) position: Vec<u32>,
    pub(crate) storage: Storage,
    pub(crate) slots: Slots,
    /// The slot of each index's diagonal entry.
    pub(crate) diagonal: Vec<u32>,
    pub(crate) needs_refinement: bool,
}

impl Structure {
    /// Analyses the KKT matrix of `functions`.
    pub fn analyse(functions: Arc<dyn Functions>, ordering: &Ordering) -> Arc<Self> {
        let (unknowns, couplings) = (functions.unknowns(), functions.couplings());
        let kept: Vec<u32> = (0..couplings.len() as u32)
            .filter(|&row| couplings[row as usize].is_kept())
            .collect();
        let entries = Entries::new(&*functions, &kept);

        let is_local: Vec<bool> = kept
            .iter()
            .map(|&row| couplings[row as usize] == Coupling::FoldedAndKept)
            .collect();
        let Arrangement {
            position,
            storage,
            mut slots,
        } = arrange(&entries, ordering, &is_local);
        let diagonal = slots.split_off(slots.len() - entries.size);
        let needs_refinement =
            is_local.contains(&true) || (storage.is_pivoted() && entries.size > unknowns);
        Arc::new(Self {
            slots: functions.slots(slots),
            functions,
            unknowns,
            kept,
            position,
            storage,
            diagonal,
            needs_refinement,
        })
    }

    /// The number of rows of the KKT matrix, but for the auxiliary ones.
    pub fn size(&self) -> usize {
        self.unknowns + self.kept.len()
    }

    /// About how many entries the factor will have. None of them is stored yet.
    pub fn factor_entries(&self) -> u64 {
        self.storage.factor_entries()
    }

    /// How many kept rows come before this row: its own place among them, if it is kept.
    pub(crate) fn kept_before(&self, row: usize) -> usize {
        self.kept.partition_point(|&kept| (kept as usize) < row)
    }

    /// The row and column of each entry of the triangular factor, in the order of elimination.
    pub fn factor_pattern(&self) -> Vec<(usize, usize)> {
        // A twisted band leaves a few positions unused.
        let mut used = self.position.clone();
        used.sort_unstable();
        let rank =
            |index: u32| used.partition_point(|&at| at < self.position[index as usize]) as u32;
        let place = |a: u32, b: u32| upper(rank(a), rank(b));
        let (pattern, _) = Entries::new(&*self.functions, &self.kept).upper_pattern();
        symbolic::factor_pattern(&pattern.rearranged(&mut [], place))
    }
}

/// Chooses the order and the storage. `is_local` says which kept rows are folded as well.
fn arrange(entries: &Entries<'_>, ordering: &Ordering, is_local: &[bool]) -> Arrangement {
    let unknowns = entries.size - is_local.len();
    match ordering {
        Ordering::Pivoted { pairs } => entries.multifrontal(pairs),
        Ordering::Banded { border } => {
            let natural = (0..unknowns as u32).collect();
            let position = entries.rows_after_unknowns(natural, border, is_local);
            let last_rows = is_local.iter().filter(|&&is_local| !is_local).count();
            // A local row must follow its unknowns, so such a band cannot be reversed.
            let last = (last_rows == is_local.len()).then_some(border.len() + last_rows);
            if last_rows <= MAX_LAST_ROWS
                && let Some(tiled) = entries.tiled(&position, last)
            {
                return tiled;
            }
            entries.sparse(|_| position)
        }
        Ordering::Wide { border } => entries.sparse(|pattern| {
            let rank = minimum_degree(pattern)[..unknowns].to_vec();
            entries.rows_after_unknowns(rank, border, is_local)
        }),
    }
}
