//! The analysis of a Newton matrix, done once and shared between threads.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};
use knotwork_diff::Coupling;

use super::envelope::Envelope;
use super::pattern::Pattern;
use crate::Functions;

/// Up to this size, a constrained problem of unknown shape gets a dense factor with full pivoting.
const MAX_DENSE_SIZE: usize = 700;

/// Dense blocks pay from about 18 operations for each entry of the factor; faer's own choice is 40.
const SUPERNODAL_THRESHOLD: SupernodalThreshold = SupernodalThreshold(0.45);

/// Blocks of up to so many columns are merged if at most this share of the result is zeros.
const MERGING: [(usize, f64); 4] = [(4, 1.0), (24, 0.8), (48, 0.1), (usize::MAX, 0.05)];

/// Rows that are kept to the end each span the whole envelope, so more than these call for a sparse factor.
const MAX_LAST_ROWS: usize = 32;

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

/// How the matrix is stored, which decides how it is factored.
#[derive(Clone)]
pub(crate) enum Storage {
    Dense(Arc<Pattern>),
    Sparse(Arc<Pattern>, Arc<SymbolicCholesky<u32>>),
    Tiled(Arc<Envelope>),
}

/// Functions, with the pattern, order and symbolic factor of their Newton matrix.
pub struct Structure {
    pub(crate) functions: Arc<dyn Functions>,
    pub(crate) unknowns: usize,
    /// The kept rows. The `k`th has the index `unknowns + k`.
    pub(crate) kept: Vec<u32>,
    /// Where each index stands in the order of elimination.
    pub(crate) position: Vec<u32>,
    pub(crate) storage: Storage,
    pub(crate) slots: Vec<u32>,
    /// The slot of each index's diagonal entry.
    pub(crate) diagonal: Vec<u32>,
    pub(crate) needs_refinement: bool,
    /// Whether a row may be eliminated before its unknowns, and so needs a diagonal that is safely nonzero.
    pub(crate) rows_may_lead: bool,
}

impl Structure {
    /// Analyses the Newton matrix of `functions`.
    pub fn analyse(functions: Arc<dyn Functions>, ordering: &Ordering) -> Arc<Self> {
        let (unknowns, couplings) = (functions.unknowns(), functions.couplings());
        let kept: Vec<u32> = (0..couplings.len() as u32).filter(|&row| couplings[row as usize].is_kept()).collect();
        let entries = Entries::new(&*functions, &kept);
        let is_automatic = matches!(ordering, Ordering::Automatic);
        let is_local: Vec<bool> = kept.iter().map(|&row| couplings[row as usize] == Coupling::FoldedAndKept).collect();
        let natural = |count: usize| (0..count as u32).collect::<Vec<u32>>();
        let (position, (storage, mut slots)) = match ordering {
            Ordering::Automatic if entries.size <= MAX_DENSE_SIZE && !kept.is_empty() => {
                let (pattern, slots) = entries.upper_pattern();
                (natural(entries.size), (Storage::Dense(Arc::new(pattern)), slots))
            }
            Ordering::Automatic => entries.sparse(minimum_degree),
            Ordering::Banded { border } => {
                let position = entries.rows_after_unknowns(natural(unknowns), border, &is_local);
                let is_narrow = is_local.iter().filter(|is_local| !**is_local).count() <= MAX_LAST_ROWS;
                match is_narrow.then(|| entries.tiled(&position)).flatten() {
                    Some(tiled) => (position, tiled),
                    None => entries.sparse(|_| position),
                }
            }
            Ordering::Wide { border } => entries.sparse(|pattern| {
                entries.rows_after_unknowns(minimum_degree(pattern)[..unknowns].to_vec(), border, &is_local)
            }),
        };
        let diagonal = slots.split_off(slots.len() - entries.size);
        let needs_refinement = is_local.contains(&true) || (is_automatic && !kept.is_empty());
        let rows_may_lead = is_automatic && !matches!(storage, Storage::Dense(_));
        Arc::new(Self {
            functions,
            unknowns,
            kept,
            position,
            storage,
            slots,
            diagonal,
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
        let place = |a: u32, b: u32| upper(self.position[a as usize], self.position[b as usize]);
        let upper = Entries::new(&*self.functions, &self.kept).upper_pattern().0.rearranged(&mut [], place);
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

impl Storage {
    pub(crate) fn slots(&self) -> usize {
        match self {
            Self::Dense(pattern) | Self::Sparse(pattern, _) => pattern.rows().len(),
            Self::Tiled(envelope) => envelope.slots(),
        }
    }

    /// The length of the vectors that its factor works on.
    pub(crate) fn padded_size(&self) -> usize {
        match self {
            Self::Dense(pattern) | Self::Sparse(pattern, _) => pattern.size(),
            Self::Tiled(envelope) => envelope.rows() * envelope.side,
        }
    }

    /// Visits the slot of each entry, and its two positions.
    pub(crate) fn for_places(&self, mut visit: impl FnMut(usize, usize, usize)) {
        match self {
            Self::Dense(pattern) | Self::Sparse(pattern, _) => {
                pattern.places().enumerate().for_each(|(slot, (row, column))| visit(slot, row, column));
            }
            Self::Tiled(envelope) => envelope.for_places(visit),
        }
    }
}

/// The places of a Newton matrix's entries, in natural order.
struct Entries<'a> {
    functions: &'a dyn Functions,
    /// The index of each kept row.
    indices: Vec<u32>,
    size: usize,
}

impl<'a> Entries<'a> {
    fn new(functions: &'a dyn Functions, kept: &[u32]) -> Self {
        let mut indices = vec![0u32; kept.last().map_or(0, |&row| row as usize + 1)];
        kept.iter().zip(functions.unknowns() as u32..).for_each(|(&row, index)| indices[row as usize] = index);
        Self { functions, indices, size: functions.unknowns() + kept.len() }
    }

    /// Visits the two indices of each entry, with repeats, and last those of the diagonal. A row's index comes second.
    fn walk(&self, mut visit: impl FnMut(u32, u32)) {
        let unknowns = self.functions.unknowns();
        self.functions.visit_entries(&mut |a, b| {
            visit(a as u32, if b < unknowns { b as u32 } else { self.indices[b - unknowns] });
        });
        (0..self.size as u32).for_each(|index| visit(index, index));
    }

    fn upper_pattern(&self) -> (Pattern, Vec<u32>) {
        Pattern::collect(self.size, |visit| {
            self.walk(|a, b| {
                let (row, column) = upper(a, b);
                visit(row, column);
            });
        })
    }

    fn sparse(&self, order: impl FnOnce(&Pattern) -> Vec<u32>) -> (Vec<u32>, (Storage, Vec<u32>)) {
        let (mut pattern, mut slots) = self.upper_pattern();
        let position = order(&pattern);
        if !position.is_sorted() {
            pattern = pattern.rearranged(&mut slots, |a, b| upper(position[a as usize], position[b as usize]));
        }
        let symbolic = Arc::new(symbolic_factor(&pattern));
        if matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)) {
            // faer analyses the upper triangle, but its supernodal factorisation reads the lower.
            pattern = pattern.rearranged(&mut slots, |row, column| (column, row));
        }
        (position, (Storage::Sparse(Arc::new(pattern), symbolic), slots))
    }

    fn tiled(&self, position: &[u32]) -> Option<(Storage, Vec<u32>)> {
        let place = |a: u32, b: u32| upper(position[a as usize], position[b as usize]);
        let (mut firsts, mut visits) = (vec![u32::MAX; self.size], 0);
        self.walk(|a, b| {
            let (column, row) = place(a, b);
            firsts[row as usize] = firsts[row as usize].min(column);
            visits += 1;
        });
        let (envelope, mut slots) = (Envelope::around(&firsts)?, Vec::with_capacity(visits));
        self.walk(|a, b| {
            let (column, row) = place(a, b);
            slots.push(envelope.slot(row, column));
        });
        Some((Storage::Tiled(Arc::new(envelope)), slots))
    }

    /// Puts each local row just after the last of its unknowns outside the border, and every other row at the end.
    ///
    /// A local row's `J'J` is in the matrix, so its unknowns have positive pivots; once they are gone, the row has a
    /// negative one. No pivoting is then needed.
    fn rows_after_unknowns(&self, rank: Vec<u32>, border: &[usize], is_local: &[bool]) -> Vec<u32> {
        let (unknowns, mut lasts) = (rank.len(), vec![None; is_local.len()]);
        if is_local.contains(&true) {
            self.walk(|a, b| {
                if let Some(row) = (b as usize).checked_sub(unknowns).filter(|&row| is_local[row] && a != b)
                    && border.binary_search(&(a as usize)).is_err()
                {
                    lasts[row] = lasts[row].max(Some(rank[a as usize]));
                }
            });
        }
        let mut keys = rank;
        keys.extend(lasts.into_iter().map(|last| last.unwrap_or(u32::MAX)));
        let mut order: Vec<u32> = (0..keys.len() as u32).collect();
        order.sort_by_key(|&index| keys[index as usize]);
        order.iter().zip(0..).for_each(|(&index, position)| keys[index as usize] = position);
        keys
    }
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
