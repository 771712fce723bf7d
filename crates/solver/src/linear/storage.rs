//! From the entries of a KKT matrix to the slots in which they are stored.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymbolicCholeskyRaw};
use knotwork_diff::Part;
use knotwork_diff::threads::share_loop;

use super::envelope::Envelope;
use super::matching::order_in_pairs;
use super::pattern::Pattern;
use super::symbolic::{self, EliminationTree};
use super::tree::AssemblyTree;
use super::twist::Twist;
use crate::functions::Functions;

/// How the matrix is stored, which decides how it is factored.
#[derive(Clone)]
pub(crate) enum Storage {
    Multifrontal(Arc<Pattern>, Arc<AssemblyTree>),
    Sparse(Arc<Pattern>, Arc<SymbolicCholesky<u32>>),
    Tiled(Arc<Envelope>),
    Twisted(Arc<Twist>),
}

impl Storage {
    /// Whether its factorisation chooses pivots by their values.
    pub(crate) fn is_pivoted(&self) -> bool {
        matches!(self, Self::Multifrontal(..))
    }

    pub(crate) fn slots(&self) -> usize {
        match self {
            Self::Multifrontal(pattern, _) | Self::Sparse(pattern, _) => pattern.rows().len(),
            Self::Tiled(envelope) => envelope.slots(),
            Self::Twisted(twist) => twist.slots(),
        }
    }

    pub(crate) fn factor_entries(&self) -> u64 {
        match self {
            Self::Multifrontal(_, tree) => tree.entries,
            Self::Sparse(_, symbolic) => symbolic.len_val() as u64,
            Self::Tiled(_) | Self::Twisted(_) => self.slots() as u64,
        }
    }

    /// The length of the vectors that its factor works on.
    pub(crate) fn padded_size(&self) -> usize {
        match self {
            Self::Multifrontal(pattern, _) | Self::Sparse(pattern, _) => pattern.size(),
            Self::Tiled(envelope) => envelope.padded_size(),
            Self::Twisted(twist) => twist.offset() + twist.halves[1].padded_size(),
        }
    }

    /// Visits the slot of each entry, and its two positions.
    pub(crate) fn for_places(&self, mut visit: impl FnMut(usize, usize, usize)) {
        match self {
            Self::Multifrontal(pattern, _) | Self::Sparse(pattern, _) => {
                pattern
                    .places()
                    .enumerate()
                    .for_each(|(slot, (row, column))| visit(slot, row, column));
            }
            Self::Tiled(envelope) => envelope.for_places(visit),
            Self::Twisted(twist) => twist.for_places(visit),
        }
    }
}

/// An order of elimination, and the storage that goes with it.
pub(super) struct Arrangement {
    /// Where each index stands in the order.
    pub(super) position: Vec<u32>,
    pub(super) storage: Storage,
    /// The slot of each entry, and then of each index's diagonal.
    pub(super) slots: Vec<u32>,
}

pub(super) fn upper(a: u32, b: u32) -> (u32, u32) {
    (a.min(b), a.max(b))
}

/// The places of a KKT matrix's entries, in natural order.
pub(super) struct Entries<'a> {
    functions: &'a dyn Functions,
    unknowns: usize,
    /// The index of each kept row, and then each auxiliary one.
    indices: Vec<u32>,
    pub(super) size: usize,
}

impl<'a> Entries<'a> {
    pub(super) fn new(functions: &'a dyn Functions, kept: &[u32]) -> Self {
        let first_auxiliary = functions.unknowns() + kept.len();
        let size = first_auxiliary + 2 * functions.intermediates();
        let mut indices = Vec::new();
        if size > functions.unknowns() {
            indices.resize(functions.couplings().len(), 0);
        }
        for (&row, index) in kept.iter().zip(functions.unknowns() as u32..) {
            indices[row as usize] = index;
        }
        indices.extend(first_auxiliary as u32..size as u32);
        Self {
            functions,
            unknowns: functions.unknowns(),
            indices,
            size,
        }
    }

    /// The index of what the functions number so.
    #[inline(always)]
    fn index(&self, own: usize) -> u32 {
        match own.checked_sub(self.unknowns) {
            Some(row) => self.indices[row],
            None => own as u32,
        }
    }

    /// Visits the two indices of each entry, with repeats, and last those of the diagonal. A row's
    /// index comes second.
    fn walk(&self, mut visit: impl FnMut(u32, u32)) {
        self.functions
            .visit_entries(&mut |a, b| visit(self.index(a), self.index(b)));
        (0..self.size as u32).for_each(|index| visit(index, index));
    }

    pub(super) fn upper_pattern(&self) -> (Pattern, Vec<u32>) {
        Pattern::collect(self.size, |visit| {
            self.walk(|a, b| {
                let (row, column) = upper(a, b);
                visit(row, column);
            });
        })
    }

    pub(super) fn multifrontal(&self, pairs: &[(usize, usize)]) -> Arrangement {
        let given = pairs
            .iter()
            .map(|&(row, unknown)| [unknown as u32, self.indices[row]]);
        let count = self.functions.intermediates();
        let intermediates = self.size - 2 * count..self.size - count;
        let defined = intermediates.map(|own| [own as u32, (own + count) as u32]);
        let pairs: Vec<[u32; 2]> = given.chain(defined).collect();
        let (natural, mut slots) = self.upper_pattern();
        let position = order_in_pairs(&natural, &pairs);
        let place = |a: u32, b: u32| upper(position[a as usize], position[b as usize]);
        let elimination = EliminationTree::new(&natural.rearranged(&mut [], place));
        let lower = natural.rearranged(&mut slots, |a, b| {
            let (column, row) = place(a, b);
            (row, column)
        });
        let placed: Vec<(u32, u32)> = pairs.iter().map(|&[a, b]| place(a, b)).collect();
        let tree = AssemblyTree::new(&lower, &elimination, &placed);
        Arrangement {
            position,
            storage: Storage::Multifrontal(Arc::new(lower), Arc::new(tree)),
            slots,
        }
    }

    pub(super) fn sparse(&self, order: impl FnOnce(&Pattern) -> Vec<u32>) -> Arrangement {
        let (mut pattern, mut slots) = self.upper_pattern();
        let position = order(&pattern);
        if !position.is_sorted() {
            pattern = pattern.rearranged(&mut slots, |a, b| {
                upper(position[a as usize], position[b as usize])
            });
        }
        let symbolic = Arc::new(symbolic::factor(&pattern));
        if matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)) {
            // faer analyses the upper triangle, but its supernodal factorisation reads the lower.
            pattern = pattern.rearranged(&mut slots, |row, column| (column, row));
        }
        Arrangement {
            position,
            storage: Storage::Sparse(Arc::new(pattern), symbolic),
            slots,
        }
    }

    /// A band in tiles. Given how many `last` rows must stay last, it may be eliminated from both
    /// ends.
    pub(super) fn tiled(&self, position: &[u32], last: Option<usize>) -> Option<Arrangement> {
        let parts = self.functions.parts()?;
        let firsts = self.firsts(&parts, position);
        let envelope = Envelope::around(&firsts)?;
        let Some((twist, moved)) = last.and_then(|last| Twist::of(&envelope, &firsts, last)) else {
            return Some(Arrangement {
                slots: self.slots(&parts, position, |row, column| envelope.slot(row, column)),
                position: position.to_vec(),
                storage: Storage::Tiled(Arc::new(envelope)),
            });
        };
        let position: Vec<u32> = position.iter().map(|&at| moved[at as usize]).collect();
        Some(Arrangement {
            slots: self.slots(&parts, &position, |row, column| twist.slot(row, column)),
            position,
            storage: Storage::Twisted(Arc::new(twist)),
        })
    }

    /// The column at which each row of the lower triangle begins.
    fn firsts(&self, parts: &[Part<'_>], position: &[u32]) -> Vec<u32> {
        let at = |own: usize| position[self.index(own) as usize];
        let entries = parts.iter().map(|part| part.entries).sum();
        let firsts: Vec<AtomicU32> = (0..self.size as u32).map(AtomicU32::new).collect();
        share_loop(entries, parts.iter(), |part| {
            part.visit(|a, b| {
                let (column, row) = upper(at(a), at(b));
                if column < firsts[row as usize].load(Relaxed) {
                    firsts[row as usize].fetch_min(column, Relaxed);
                }
            });
        });
        firsts.into_iter().map(AtomicU32::into_inner).collect()
    }

    /// `slot(row, column)` of each entry in the lower triangle, and then of each index's diagonal.
    fn slots(
        &self,
        parts: &[Part<'_>],
        position: &[u32],
        slot: impl Fn(u32, u32) -> u32 + Sync,
    ) -> Vec<u32> {
        let at = |own: usize| position[self.index(own) as usize];
        let entries = parts.iter().map(|part| part.entries).sum();
        let mut slots = vec![0; entries + self.size];
        let (mut rest, diagonal) = slots.split_at_mut(entries);
        for (entry, &own) in diagonal.iter_mut().zip(position) {
            *entry = slot(own, own);
        }
        let stretches = parts
            .iter()
            .map(|part| (part, rest.split_off_mut(..part.entries)));
        share_loop(entries, stretches, |(part, slots)| {
            let mut slots = slots.unwrap_or_default().iter_mut();
            part.visit(|a, b| {
                let (column, row) = upper(at(a), at(b));
                if let Some(entry) = slots.next() {
                    *entry = slot(row, column);
                }
            });
        });
        slots
    }

    /// Puts each local row just after the last of its unknowns outside the border, and every other
    /// row at the end.
    ///
    /// A local row's `J'J` is in the matrix, so its unknowns have positive pivots; once they are
    /// gone, the row has a negative one. No pivoting is then needed.
    pub(super) fn rows_after_unknowns(
        &self,
        rank: Vec<u32>,
        border: &[usize],
        is_local: &[bool],
    ) -> Vec<u32> {
        let (unknowns, mut lasts) = (rank.len(), vec![None; is_local.len()]);
        if is_local.contains(&true) {
            self.walk(|a, b| {
                if let Some(row) = (b as usize)
                    .checked_sub(unknowns)
                    .filter(|&row| is_local[row] && a != b)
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
        order
            .iter()
            .zip(0..)
            .for_each(|(&index, position)| keys[index as usize] = position);
        keys
    }
}
