//! Sparse complex LU factors on a fixed pattern, for the matrices `shift - J` of an implicit step.
//!
//! Pivots stay on the diagonal. The shift is not real, so no diagonal entry is zero; the factors
//! only steer an iteration, which a shorter step mends by making the diagonal dominant; and no
//! change of units changes a pivot.

use std::collections::BTreeSet;
use std::ops::Range;

use knotwork_diff::Simd;

use crate::packs::Complexes;

/// One entry of several matrices on one pattern, each in a lane.
pub(crate) type Entry = Complexes<4>;

/// One row of both factors. Its entries in `L` come first, then its pivot, then its entries in `U`.
#[derive(Debug)]
struct Row {
    index: usize,
    lower: Range<usize>,
    upper: Range<usize>,
}

/// The order of elimination, and where the factors are not zero.
#[derive(Debug)]
pub(crate) struct Pattern {
    rows: Vec<Row>,
    columns: Vec<usize>,
    /// The place of each index in `rows`.
    ranks: Vec<usize>,
}

impl Pattern {
    /// For a square matrix with these entries and a full diagonal. Each pivot is chosen by
    /// Markowitz's rule (1957).
    pub(crate) fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut by_row = vec![BTreeSet::new(); size];
        let mut by_column = vec![BTreeSet::new(); size];
        for (row, column) in entries.filter(|(row, column)| row != column) {
            by_row[row].insert(column);
            by_column[column].insert(row);
        }
        let mut pattern = Self {
            rows: Vec::new(),
            columns: Vec::new(),
            ranks: vec![0; size],
        };
        let mut eliminated: Vec<Vec<usize>> = vec![Vec::new(); size];
        let mut left: BTreeSet<usize> = (0..size).collect();
        while let Some(pivot) = least_fill(&left, &by_row, &by_column) {
            left.remove(&pivot);
            let upper = std::mem::take(&mut by_row[pivot]);
            for row in std::mem::take(&mut by_column[pivot]) {
                by_row[row].remove(&pivot);
                eliminated[row].push(pivot);
                for &column in upper.iter().filter(|&&column| column != row) {
                    by_row[row].insert(column);
                    by_column[column].insert(row);
                }
            }
            for &column in &upper {
                by_column[column].remove(&pivot);
            }
            pattern.push_row(pivot, &eliminated[pivot], &upper);
        }
        pattern
    }

    fn push_row(&mut self, index: usize, lower: &[usize], upper: &BTreeSet<usize>) {
        let start = self.columns.len();
        let pivot = start + lower.len();
        self.columns
            .extend(lower.iter().chain([&index]).chain(upper));
        self.ranks[index] = self.rows.len();
        self.rows.push(Row {
            index,
            lower: start..pivot,
            upper: pivot + 1..self.columns.len(),
        });
    }

    /// How many numbers a matrix or its factors take.
    pub(crate) fn len(&self) -> usize {
        self.columns.len()
    }

    /// The place of an entry that the pattern was made for.
    pub(crate) fn slot(&self, row: usize, column: usize) -> usize {
        let row = &self.rows[self.ranks[row]];
        (row.lower.start..row.upper.end)
            .find(|&slot| self.columns[slot] == column)
            .unwrap_or(row.lower.end)
    }

    /// The place of an entry on the diagonal.
    pub(crate) fn diagonal(&self, index: usize) -> usize {
        self.rows[self.ranks[index]].lower.end
    }

    /// Replaces the matrices by their factors, negated, with the reciprocals of the pivots. `work`
    /// is as long as a row.
    #[inline(always)]
    pub(crate) fn factor(&self, simd: Simd, values: &mut [Entry], work: &mut [Entry]) {
        for row in &self.rows {
            for slot in row.lower.start..row.upper.end {
                work[self.columns[slot]] = values[slot];
            }
            for slot in row.lower.clone() {
                let earlier = &self.rows[self.ranks[self.columns[slot]]];
                let multiplier =
                    Entry::ZERO.plus(simd, &work[earlier.index], &values[earlier.lower.end]);
                values[slot] = multiplier.negated();
                let upper = earlier.upper.clone();
                for (&column, value) in self.columns[upper.clone()].iter().zip(&values[upper]) {
                    work[column] = work[column].plus(simd, &multiplier, value);
                }
            }
            values[row.lower.end] = work[row.index].reciprocal(simd);
            for slot in row.upper.clone() {
                values[slot] = work[self.columns[slot]].negated();
            }
        }
    }

    /// Solves in place, for `N` sets of `W` right sides. `spread` gives an entry's factor for each
    /// side of a set.
    #[inline(always)]
    pub(crate) fn solve<const W: usize, const N: usize>(
        &self,
        simd: Simd,
        factors: &[Entry],
        sides: &mut [[Complexes<W>; N]],
        spread: impl Fn(&Entry, usize) -> Complexes<W> + Copy,
    ) {
        for row in self.rows.iter().filter(|row| !row.lower.is_empty()) {
            sides[row.index] =
                self.substitute(simd, (row.index, row.lower.clone()), factors, sides, spread);
        }
        for row in self.rows.iter().rev() {
            let mut sums =
                self.substitute(simd, (row.index, row.upper.clone()), factors, sides, spread);
            for (set, sum) in sums.iter_mut().enumerate() {
                *sum = Complexes::ZERO.plus(simd, &spread(&factors[row.lower.end], set), sum);
            }
            sides[row.index] = sums;
        }
    }

    /// The sides of one index, with the products of some of its row's entries.
    #[inline(always)]
    fn substitute<const W: usize, const N: usize>(
        &self,
        simd: Simd,
        (index, slots): (usize, Range<usize>),
        factors: &[Entry],
        sides: &[[Complexes<W>; N]],
        spread: impl Fn(&Entry, usize) -> Complexes<W>,
    ) -> [Complexes<W>; N] {
        let mut sums = sides[index];
        for (&column, factor) in self.columns[slots.clone()].iter().zip(&factors[slots]) {
            for (set, (sum, other)) in sums.iter_mut().zip(&sides[column]).enumerate() {
                *sum = sum.plus(simd, &spread(factor, set), other);
            }
        }
        sums
    }
}

fn least_fill(
    left: &BTreeSet<usize>,
    by_row: &[BTreeSet<usize>],
    by_column: &[BTreeSet<usize>],
) -> Option<usize> {
    let fill = |index: &usize| by_row[*index].len() * by_column[*index].len();
    let without_fill = left.iter().copied().find(|index| fill(index) == 0);
    without_fill.or_else(|| left.iter().copied().min_by_key(fill))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn a_ring_with_a_chord_fills_in_and_is_solved() {
        let size = 7;
        let mut entries: Vec<(usize, usize)> = (0..size)
            .flat_map(|k| [(k, k), (k, (k + 1) % size)])
            .collect();
        entries.extend([(5, 1), (2, 6)]);
        let value = |row: usize, column: usize| {
            Complex64::new((3 * row + column) as f64 - 9.5, f64::from(row == column))
        };
        let pattern = Pattern::new(size, entries.iter().copied());
        assert!(pattern.len() > entries.len());
        let simd = Simd::PORTABLE;
        let mut factors = vec![Entry::ZERO; pattern.len()];
        let mut sides = vec![[Entry::ZERO]; size];
        for &(row, column) in &entries {
            let entry = Entry::splat(value(row, column));
            factors[pattern.slot(row, column)] = entry;
            let solution = Entry::splat(Complex64::new(column as f64, 1.0));
            sides[row] = [sides[row][0].plus(simd, &entry, &solution)];
        }
        pattern.factor(simd, &mut factors, &mut vec![Entry::ZERO; size]);
        pattern.solve(simd, &factors, &mut sides, |entry, _| *entry);
        for (k, [side]) in sides.iter().enumerate() {
            assert!((side.re[0] - k as f64).abs() < 1e-11 && (side.im[0] - 1.0).abs() < 1e-11);
        }
    }
}
