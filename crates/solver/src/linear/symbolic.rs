//! faer's orderings and symbolic factors, with the settings that suit a KKT matrix.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial::{
    prefactorize_symbolic_cholesky, prefactorize_symbolic_cholesky_scratch,
};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};

use super::pattern::Pattern;

/// Dense blocks pay from about 18 operations for each entry of the factor; faer's own choice is 40.
const SUPERNODAL_THRESHOLD: SupernodalThreshold = SupernodalThreshold(0.45);

/// Blocks of up to so many columns are merged if at most this fraction of the result is zeros.
const MERGING: [(usize, f64); 4] = [(4, 1.0), (24, 0.8), (48, 0.1), (usize::MAX, 0.05)];

pub(super) fn minimum_degree(pattern: &Pattern) -> Vec<u32> {
    let (mut order, mut position) = (vec![0; pattern.size()], vec![0; pattern.size()]);
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<u32>(
        pattern.size(),
        pattern.rows().len(),
    ));
    let ordered = amd::order_maybe_unsorted(
        &mut order,
        &mut position,
        pattern.as_faer(),
        amd::Control::default(),
        MemStack::new(&mut memory),
    );
    if ordered.is_ok() {
        position
    } else {
        (0..pattern.size() as u32).collect()
    }
}

/// Which column each is first added to, and how many entries each has in the factor.
pub(super) struct EliminationTree {
    /// A root's is negative.
    pub(super) parents: Vec<i32>,
    pub(super) counts: Vec<u32>,
}

impl EliminationTree {
    pub(super) fn new(upper: &Pattern) -> Self {
        let size = upper.size();
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let scratch = prefactorize_symbolic_cholesky_scratch::<u32>(size, upper.rows().len());
        prefactorize_symbolic_cholesky(
            &mut parents,
            &mut counts,
            upper.as_faer(),
            MemStack::new(&mut MemBuffer::new(scratch)),
        );
        Self { parents, counts }
    }

    pub(super) fn parent(&self, index: usize) -> Option<usize> {
        usize::try_from(self.parents[index]).ok()
    }
}

pub(super) fn factor(upper: &Pattern) -> SymbolicCholesky<u32> {
    let params = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SUPERNODAL_THRESHOLD,
        supernodal_params: SymbolicSupernodalParams {
            relax: Some(&MERGING),
        },
        ..Default::default()
    };
    analyse_with(upper, params)
}

fn analyse_with(upper: &Pattern, params: CholeskySymbolicParams<'_>) -> SymbolicCholesky<u32> {
    factorize_symbolic_cholesky(
        upper.as_faer(),
        faer::Side::Upper,
        SymmetricOrdering::Identity,
        params,
    )
    .expect("problems too large to factor are refused before they are built")
}

/// The row and column of each entry of the triangular factor.
pub(super) fn factor_pattern(upper: &Pattern) -> Vec<(usize, usize)> {
    let simplicial = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
        ..Default::default()
    };
    let symbolic = analyse_with(upper, simplicial);
    let SymbolicCholeskyRaw::Simplicial(factor) = symbolic.raw() else {
        return Vec::new();
    };
    Pattern::new(factor.col_ptr().to_vec(), factor.row_idx().to_vec())
        .places()
        .collect()
}
