//! The analysis of a Newton matrix, done once and shared between threads.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};
use knotwork_diff::Coupling;

use super::pattern::Pattern;
use crate::Functions;

/// Up to this size, a constrained problem of unknown shape gets a dense factor with full pivoting.
const MAX_DENSE_SIZE: usize = 700;

/// Dense blocks pay from about 18 operations for each entry of the factor; faer's own choice is 40.
const SUPERNODAL_THRESHOLD: SupernodalThreshold = SupernodalThreshold(0.45);

/// Blocks of up to so many columns are merged if at most this share of the result is zeros.
const MERGING: [(usize, f64); 4] = [(4, 1.0), (24, 0.8), (48, 0.1), (usize::MAX, 0.05)];

/// In what order to eliminate the unknowns.
#[derive(Clone, Debug)]
pub enum Ordering {
    /// Nothing is known of the shape.
    Automatic,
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

/// Functions, with the pattern, order and symbolic factor of their Newton matrix.
pub struct Structure {
    pub(crate) functions: Arc<dyn Functions>,
    pub(crate) unknowns: usize,
    /// The kept rows. The `k`th has the index `unknowns + k`.
    pub(crate) kept: Vec<u32>,
    /// Where each index stands in the order of elimination.
    pub(crate) position: Vec<u32>,
    pub(crate) pattern: Pattern,
    pub(crate) slots: Vec<u32>,
    /// The slot of each index's diagonal entry.
    pub(crate) diagonal: Vec<u32>,
    /// `None` for a dense factor.
    pub(crate) symbolic: Option<Arc<SymbolicCholesky<u32>>>,
    pub(crate) needs_refinement: bool,
    /// Whether a row may be eliminated before its unknowns, and so needs a diagonal that is safely nonzero.
    pub(crate) rows_may_lead: bool,
}

impl Structure {
    /// Analyses the Newton matrix of `functions`.
    pub fn analyse(functions: Arc<dyn Functions>, ordering: &Ordering) -> Arc<Self> {
        let (unknowns, couplings) = (functions.unknowns(), functions.couplings());
        let kept: Vec<u32> = (0..couplings.len() as u32).filter(|&row| couplings[row as usize].is_kept()).collect();
        let size = unknowns + kept.len();
        let (mut pattern, mut slots) = upper_pattern(&*functions, &kept);
        let is_automatic = matches!(ordering, Ordering::Automatic);
        let is_dense = is_automatic && size <= MAX_DENSE_SIZE && !kept.is_empty();
        let is_local: Vec<bool> = kept.iter().map(|&row| couplings[row as usize] == Coupling::FoldedAndKept).collect();
        let position = match ordering {
            Ordering::Automatic if is_dense => (0..size as u32).collect(),
            Ordering::Automatic => minimum_degree(&pattern),
            Ordering::Banded { border } => {
                rows_after_unknowns(&pattern, (0..unknowns as u32).collect(), border, &is_local)
            }
            Ordering::Wide { border } => {
                let mut rank = minimum_degree(&pattern);
                rank.truncate(unknowns);
                rows_after_unknowns(&pattern, rank, border, &is_local)
            }
        };
        if !position.is_sorted() {
            pattern = pattern.rearranged(&mut slots, |a, b| upper(position[a as usize], position[b as usize]));
        }
        let symbolic = (!is_dense).then(|| Arc::new(symbolic_factor(&pattern)));
        if symbolic.as_ref().is_some_and(|symbolic| matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_))) {
            // faer analyses the upper triangle, but its supernodal factorisation reads the lower.
            pattern = pattern.rearranged(&mut slots, |row, column| (column, row));
        }
        let diagonal = slots.split_off(slots.len() - size);
        let needs_refinement = is_local.contains(&true) || (is_automatic && !kept.is_empty());
        let rows_may_lead = is_automatic && !is_dense;
        Arc::new(Self {
            functions,
            unknowns,
            kept,
            position,
            pattern,
            slots,
            diagonal,
            symbolic,
            needs_refinement,
            rows_may_lead,
        })
    }

    /// The number of rows of the Newton matrix.
    pub fn size(&self) -> usize {
        self.position.len()
    }

    /// The row and column of each entry of the triangular factor, in the order of elimination.
    pub fn factor_pattern(&self) -> Vec<(usize, usize)> {
        let upper = self.pattern.rearranged(&mut [], upper);
        let simplicial = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let symbolic = analyse_with(&upper, simplicial);
        let SymbolicCholeskyRaw::Simplicial(factor) = symbolic.raw() else { return Vec::new() };
        Pattern::new(factor.col_ptr().to_vec(), factor.row_idx().to_vec()).places().collect()
    }
}

fn upper(a: u32, b: u32) -> (u32, u32) {
    (a.min(b), a.max(b))
}

/// The pattern in natural order. The last slots are those of the diagonal.
fn upper_pattern(functions: &dyn Functions, kept: &[u32]) -> (Pattern, Vec<u32>) {
    let unknowns = functions.unknowns();
    let mut kept_index = vec![0u32; kept.last().map_or(0, |&row| row as usize + 1)];
    kept.iter().zip(unknowns as u32..).for_each(|(&row, index)| kept_index[row as usize] = index);
    let size = unknowns + kept.len();
    Pattern::collect(size, |visit| {
        functions.visit_entries(&mut |a, b| {
            let (row, column) = upper(a as u32, if b < unknowns { b as u32 } else { kept_index[b - unknowns] });
            visit(row, column);
        });
        (0..size as u32).for_each(|index| visit(index, index));
    })
}

fn minimum_degree(pattern: &Pattern) -> Vec<u32> {
    let (mut order, mut position) = (vec![0; pattern.size()], vec![0; pattern.size()]);
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<u32>(pattern.size(), pattern.rows().len()));
    let ordered = amd::order_maybe_unsorted(
        &mut order,
        &mut position,
        pattern.as_faer(),
        amd::Control::default(),
        MemStack::new(&mut memory),
    );
    if ordered.is_ok() { position } else { (0..pattern.size() as u32).collect() }
}

/// Puts each local row just after the last of its unknowns outside the border, and every other row at the end.
///
/// A local row's `J'J` is in the matrix, so its unknowns have positive pivots; once they are gone, the row has a
/// negative one. No pivoting is then needed.
fn rows_after_unknowns(pattern: &Pattern, rank: Vec<u32>, border: &[usize], is_local: &[bool]) -> Vec<u32> {
    let unknowns = rank.len();
    let mut keys = rank;
    for (index, &is_local) in (unknowns..).zip(is_local) {
        let entries = pattern.rows()[pattern.starts()[index] as usize..pattern.starts()[index + 1] as usize]
            .iter()
            .map(|&row| row as usize);
        let inner = entries.filter(|unknown| is_local && *unknown < unknowns && border.binary_search(unknown).is_err());
        keys.push(inner.map(|unknown| keys[unknown]).max().unwrap_or(u32::MAX));
    }
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.sort_by_key(|&index| keys[index as usize]);
    order.iter().zip(0..).for_each(|(&index, position)| keys[index as usize] = position);
    keys
}

fn symbolic_factor(upper: &Pattern) -> SymbolicCholesky<u32> {
    let params = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SUPERNODAL_THRESHOLD,
        supernodal_params: SymbolicSupernodalParams { relax: Some(&MERGING) },
        ..Default::default()
    };
    analyse_with(upper, params)
}

fn analyse_with(upper: &Pattern, params: CholeskySymbolicParams<'_>) -> SymbolicCholesky<u32> {
    factorize_symbolic_cholesky(upper.as_faer(), faer::Side::Upper, SymmetricOrdering::Identity, params)
        .expect("problems too large to factor are refused before they are built")
}
