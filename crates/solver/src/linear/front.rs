//! A dense symmetric front, and its partial `L D L'` with threshold pivoting (Duff and Reid, "The
//! multifrontal solution of indefinite sparse symmetric linear equations", 1983).

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use knotwork_diff::Simd;

/// `u`: no entry of `L` may exceed one over this. A smaller one delays fewer pivots.
const THRESHOLD: f64 = 1e-4;
/// In an equilibrated matrix, a column with nothing larger is rounding error.
const ZERO: f64 = 1e-15;
/// Pivots are sought among this many more columns at a time, and the rest are updated after each
/// such panel.
const PANEL: usize = 24;
/// From this many columns and pivots up, an update is a product of matrices.
const BLOCKED: [usize; 2] = [64, 8];
/// Columns are padded to a multiple of this, and updated by as many rows and columns at a time.
const TILE: usize = 4;

/// A block of `D`.
#[derive(Clone, Copy)]
pub(super) enum Pivot {
    /// Zero stands for a column that has vanished.
    Single(f64),
    /// `[a b; b c]`
    Double([f64; 3]),
}

impl Pivot {
    pub(super) fn width(self) -> usize {
        match self {
            Self::Single(_) => 1,
            Self::Double(_) => 2,
        }
    }

    pub(super) fn determinant(self) -> f64 {
        match self {
            Self::Single(d) => d,
            Self::Double([a, b, c]) => a * c - b * b,
        }
    }

    /// How many of its eigenvalues are positive, and how many negative.
    pub(super) fn signs(self) -> [usize; 2] {
        match self {
            Self::Single(d) => [usize::from(d > 0.0), usize::from(d < 0.0)],
            Self::Double(_) if self.determinant() < 0.0 => [1, 1],
            Self::Double([a, ..]) if a > 0.0 => [2, 0],
            Self::Double(_) => [0, 2],
        }
    }

    pub(super) fn inverse(self) -> Self {
        match self {
            Self::Single(0.0) => self,
            Self::Single(d) => Self::Single(d.recip()),
            Self::Double([a, b, c]) => {
                let scale = self.determinant().recip();
                Self::Double([c * scale, -b * scale, a * scale])
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Front {
    /// The matrix's index for each row and column.
    pub(super) indices: Vec<u32>,
    /// A square by columns, of which the lower triangle counts.
    entries: Vec<f64>,
    /// The length of a padded column.
    stride: usize,
    /// The present panel's columns of `L D`.
    unscaled: Vec<f64>,
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    // Sizes order as their bits do, and whole numbers vectorise without regard for NaN.
    let bits = values.iter().map(|value| value.abs().to_bits());
    f64::from_bits(bits.fold(0, u64::max))
}

impl Front {
    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.indices.len()
    }

    /// Makes it a matrix of zeros on its indices.
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.stride = self.size().next_multiple_of(TILE);
        self.entries.clear();
        self.entries.resize(self.stride * self.size(), 0.0);
    }

    /// A column, from its first row.
    #[inline(always)]
    pub(super) fn column(&mut self, column: usize) -> &mut [f64] {
        &mut self.entries[column * self.stride..][..self.stride]
    }

    /// A column, from its diagonal down.
    #[inline(always)]
    pub(super) fn lower(&self, column: usize) -> &[f64] {
        &self.entries[column * self.stride..][column..self.size()]
    }

    #[inline(always)]
    fn at(&self, a: usize, b: usize) -> f64 {
        self.entries[a.min(b) * self.stride + a.max(b)]
    }

    /// Eliminates as many of the first `candidates` indices as is stable, and gives their number.
    /// They come to stand first, with their columns of `L`; their blocks of `D` go to `pivots`.
    #[inline(always)]
    pub(super) fn eliminate(
        &mut self,
        simd: Simd,
        candidates: usize,
        pivots: &mut Vec<Pivot>,
    ) -> usize {
        let (mut done, mut end) = (0, 0);
        while end < candidates {
            end = candidates.min(end + PANEL);
            let start = done;
            let length = (end - start) * self.stride;
            if self.unscaled.len() < length {
                self.unscaled.resize(length, 0.0);
            }
            let mut next = done;
            while let Some(pivot) = self.bring_pivot(done..end, &mut next) {
                self.divide(pivot, done, start);
                self.update(
                    simd,
                    done..done + pivot.width(),
                    start,
                    done + pivot.width()..end,
                );
                done += pivot.width();
                pivots.push(pivot);
            }
            self.update_rest(simd, start..done, end);
        }
        done
    }

    /// Finds a stable pivot among some columns, and moves it to the first. The search goes round
    /// from `next`, so that those which have just failed come last.
    #[inline(always)]
    fn bring_pivot(&mut self, columns: Range<usize>, next: &mut usize) -> Option<Pivot> {
        let (first, end) = (columns.start, columns.end);
        let from = (*next).max(first);
        for column in (from..end).chain(first..from) {
            *next = column + 1;
            let diagonal = self.at(column, column);
            let rest = self.largest_other(first, column, column);
            if diagonal.abs().max(rest) <= ZERO {
                self.swap(first, column);
                return Some(Pivot::Single(0.0));
            }
            if diagonal.abs() >= THRESHOLD * rest {
                self.swap(first, column);
                return Some(Pivot::Single(diagonal));
            }
            if let Some((partner, pivot)) = self.pair(first, end, column) {
                self.swap(first, column);
                self.swap(first + 1, if partner == first { column } else { partner });
                return Some(pivot);
            }
        }
        None
    }

    /// A column's block with the candidate to which it is most strongly tied, if that is stable:
    /// if `|inverse| (largest others)` is within one over the threshold.
    #[inline(always)]
    fn pair(&self, first: usize, end: usize, column: usize) -> Option<(usize, Pivot)> {
        let tie = |other: &usize| self.at(column, *other).abs().to_bits();
        let others = (first..end).filter(|&other| other != column);
        let partner = others.max_by_key(tie)?;
        let block = [(column, column), (column, partner), (partner, partner)];
        let block = block.map(|(a, b)| self.at(a, b));
        let [a, b, c] = block.map(f64::abs);
        let own = self.largest_other(first, column, partner);
        let other = self.largest_other(first, partner, column);
        let determinant = Pivot::Double(block).determinant().abs();
        let growth = (c * own + b * other).max(b * own + a * other);
        // The second test refuses a determinant that is mostly cancellation.
        let is_stable = THRESHOLD * growth <= determinant && determinant > 0.5 * b * b;
        is_stable.then_some((partner, Pivot::Double(block)))
    }

    /// The largest entry of a column from row `first` on, but for the diagonal and row `skipped`.
    #[inline(always)]
    fn largest_other(&self, first: usize, column: usize, skipped: usize) -> f64 {
        let below = &self.lower(column)[1..];
        let mut most = match skipped.checked_sub(column + 1) {
            Some(at) => largest(&below[..at]).max(largest(&below[at + 1..])),
            None => largest(below),
        };
        for row in (first..column).filter(|&row| row != skipped) {
            most = most.max(self.at(row, column).abs());
        }
        most
    }

    /// Exchanges two indices, `a <= b`, in the rows and the columns.
    #[inline(always)]
    fn swap(&mut self, a: usize, b: usize) {
        if a == b {
            return;
        }
        let stride = self.stride;
        let place = |i: usize, j: usize| i.min(j) * stride + i.max(j);
        for other in (0..self.size()).filter(|&other| other != a && other != b) {
            self.entries.swap(place(a, other), place(b, other));
        }
        self.entries.swap(place(a, a), place(b, b));
        self.indices.swap(a, b);
    }

    /// Turns the pivot's columns into those of `L`, and keeps them as they were for the updates.
    #[inline(always)]
    fn divide(&mut self, pivot: Pivot, column: usize, panel: usize) {
        let (stride, first) = (self.stride, column / TILE);
        let (left, right) = self.entries[column * stride..].split_at_mut(stride);
        let (kept, kept_right) = self.unscaled[(column - panel) * stride..].split_at_mut(stride);
        let left = tiles(left)[first..]
            .iter_mut()
            .zip(&mut tiles(kept)[first..]);
        match pivot.inverse() {
            Pivot::Single(inverse) => {
                for (l, kept) in left {
                    (*kept, *l) = (*l, l.map(|l| l * inverse));
                }
            }
            Pivot::Double([a, b, c]) => {
                let right = tiles(right)[first..]
                    .iter_mut()
                    .zip(&mut tiles(kept_right)[first..]);
                for ((l, kept), (r, kept_right)) in left.zip(right) {
                    (*kept, *kept_right) = (*l, *r);
                    for k in 0..TILE {
                        (l[k], r[k]) = (a * l[k] + b * r[k], b * l[k] + c * r[k]);
                    }
                }
                self.entries[column * stride + column + 1] = 0.0;
            }
        }
    }

    /// Subtracts `L D L'` of some of the panel's pivots from some later columns.
    #[inline(always)]
    fn update(&mut self, simd: Simd, pivots: Range<usize>, panel: usize, columns: Range<usize>) {
        let mut column = columns.start;
        while column + TILE <= columns.end {
            self.update_columns::<TILE>(simd, pivots.clone(), panel, column);
            column += TILE;
        }
        for column in column..columns.end {
            self.update_columns::<1>(simd, pivots.clone(), panel, column);
        }
    }

    /// The same for `N` columns from `first` on. Whole tiles spoil a few entries above the
    /// diagonal.
    #[inline(always)]
    fn update_columns<const N: usize>(
        &mut self,
        simd: Simd,
        pivots: Range<usize>,
        panel: usize,
        first: usize,
    ) {
        let (stride, height) = (self.stride, self.stride / TILE);
        let (factor, rest) = tiles(&mut self.entries).split_at_mut(first * height);
        for row in first / TILE..height {
            let mut sums = [[0.0; TILE]; N];
            for pivot in pivots.clone() {
                let source = factor[pivot * height + row];
                let multiples = &self.unscaled[(pivot - panel) * stride + first..][..N];
                for k in 0..N {
                    sums[k] = simd.plus_product(sums[k], source, [multiples[k]; TILE]);
                }
            }
            for k in 0..N {
                let target = &mut rest[k * height + row];
                *target = simd.plus_product(*target, sums[k], [-1.0; TILE]);
            }
        }
    }

    /// The same for a whole panel, and for all columns from `first` on.
    #[inline(always)]
    fn update_rest(&mut self, simd: Simd, pivots: Range<usize>, first: usize) {
        let (size, stride) = (self.size(), self.stride);
        if pivots.is_empty() {
            return;
        }
        if size - first < BLOCKED[0] || pivots.len() < BLOCKED[1] {
            return self.update(simd, pivots.clone(), pivots.start, first..size);
        }
        let (factor, rest) = self.entries.split_at_mut(first * stride);
        let panel = |entries| {
            MatRef::from_column_major_slice(entries, stride, pivots.len()).get(first..size, ..)
        };
        matmul(
            MatMut::from_column_major_slice_mut(rest, stride, size - first)
                .get_mut(first..size, ..),
            BlockStructure::TriangularLower,
            Accum::Add,
            panel(&factor[pivots.start * stride..pivots.end * stride]),
            BlockStructure::Rectangular,
            panel(&self.unscaled[..pivots.len() * stride]).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
    }
}

#[inline(always)]
fn tiles(entries: &mut [f64]) -> &mut [[f64; TILE]] {
    entries.as_chunks_mut().0
}
