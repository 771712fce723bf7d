//! Sparse complex LU factors on a fixed pattern, for the matrices `shift - J` of an implicit step.
//!
//! Pivots stay on the diagonal. The shift is not real, so no diagonal entry is zero; the factors only steer an
//! iteration, which a shorter step mends by making the diagonal dominant; and no change of units changes a pivot.

use std::collections::BTreeSet;
use std::ops::Range;

use num_complex::Complex64;

/// `W` complex numbers.
#[derive(Clone, Copy)]
pub(crate) struct Complexes<const W: usize> {
    pub(crate) re: [f64; W],
    pub(crate) im: [f64; W],
}

impl<const W: usize> Complexes<W> {
    pub(crate) const ZERO: Self = Self {
        re: [0.0; W],
        im: [0.0; W],
    };

    /// `self + factor * other`
    #[inline(always)]
    fn plus(self, factor: Complex64, other: &Self) -> Self {
        Self {
            re: std::array::from_fn(|k| {
                self.re[k] + (factor.re * other.re[k] - factor.im * other.im[k])
            }),
            im: std::array::from_fn(|k| {
                self.im[k] + (factor.re * other.im[k] + factor.im * other.re[k])
            }),
        }
    }
}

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
    /// For a square matrix with these entries and a full diagonal. Each pivot is chosen by Markowitz's rule (1957).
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

    /// Replaces a matrix by its factors, negated, with the reciprocals of the pivots. `work` is as long as a row.
    pub(crate) fn factor(&self, values: &mut [Complex64], work: &mut [Complex64]) {
        for row in &self.rows {
            for slot in row.lower.start..row.upper.end {
                work[self.columns[slot]] = values[slot];
            }
            for slot in row.lower.clone() {
                let earlier = &self.rows[self.ranks[self.columns[slot]]];
                let multiplier = work[earlier.index] * values[earlier.lower.end];
                values[slot] = -multiplier;
                for other in earlier.upper.clone() {
                    work[self.columns[other]] += multiplier * values[other];
                }
            }
            values[row.lower.end] = work[row.index].inv();
            for slot in row.upper.clone() {
                values[slot] = -work[self.columns[slot]];
            }
        }
    }

    /// Solves for `W` right sides in place.
    #[inline(always)]
    pub(crate) fn solve<const W: usize>(&self, factors: &[Complex64], sides: &mut [Complexes<W>]) {
        for row in &self.rows {
            let mut sum = sides[row.index];
            for slot in row.lower.clone() {
                sum = sum.plus(factors[slot], &sides[self.columns[slot]]);
            }
            sides[row.index] = sum;
        }
        for row in self.rows.iter().rev() {
            let mut sum = sides[row.index];
            for slot in row.upper.clone() {
                sum = sum.plus(factors[slot], &sides[self.columns[slot]]);
            }
            sides[row.index] = Complexes::ZERO.plus(factors[row.lower.end], &sum);
        }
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
        let mut factors = vec![Complex64::ZERO; pattern.len()];
        let mut sides = vec![Complexes::<1>::ZERO; size];
        for &(row, column) in &entries {
            factors[pattern.slot(row, column)] = value(row, column);
            sides[row] = sides[row].plus(
                value(row, column),
                &Complexes {
                    re: [column as f64],
                    im: [1.0],
                },
            );
        }
        pattern.factor(&mut factors, &mut vec![Complex64::ZERO; size]);
        pattern.solve(&factors, &mut sides);
        for (k, side) in sides.iter().enumerate() {
            assert!((side.re[0] - k as f64).abs() < 1e-11 && (side.im[0] - 1.0).abs() < 1e-11);
        }
    }
}
