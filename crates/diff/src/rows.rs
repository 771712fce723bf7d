//! The pattern of a stored Jacobian, by rows, with the part of it that never changes.

use sprs::CsMat;

use crate::System;

/// `constants + A x`
#[derive(Clone, Debug, Default)]
pub struct Affine {
    /// One for each row.
    pub constants: Vec<f64>,
    /// The row, column and value of each entry of `A`.
    pub entries: Vec<(u32, u32, f64)>,
}

#[derive(Debug)]
pub(crate) struct SparseRows {
    starts: Vec<usize>,
    /// In each row those with a linear term come first, and end at `linear_ends`.
    columns: Vec<u32>,
    linear_ends: Vec<usize>,
    /// The linear term of each entry.
    coefficients: Vec<f64>,
    constants: Vec<f64>,
    /// The entry that each share of the nonlinear part's Jacobian is added to.
    shares: Vec<u32>,
}

impl SparseRows {
    pub(crate) fn new(affine: Affine, nonlinear: &System) -> Self {
        let mut places: Vec<(u32, u32)> = affine.entries.iter().map(|e| (e.0, e.1)).collect();
        for block in &nonlinear.blocks {
            block.visit_shares(|row, column| places.push((row as u32, column as u32)));
        }
        let linear = affine.entries.len();
        let mut rows = Self {
            starts: vec![0],
            columns: Vec::new(),
            linear_ends: Vec::new(),
            coefficients: Vec::new(),
            constants: affine.constants,
            shares: Vec::new(),
        };
        let mut entries = rows.merge(&places, linear, nonlinear.unknowns());
        rows.shares = entries.split_off(linear);
        rows.coefficients = vec![0.0; rows.columns.len()];
        for (entry, (.., coefficient)) in entries.into_iter().zip(affine.entries) {
            rows.coefficients[entry as usize] += coefficient;
        }
        rows
    }

    /// Lists each place once, and gives the entry of each. The first `linear` have linear terms.
    fn merge(&mut self, places: &[(u32, u32)], linear: usize, columns: usize) -> Vec<u32> {
        let mut ends = vec![0; self.constants.len() + 1];
        places
            .iter()
            .for_each(|&(row, _)| ends[row as usize + 1] += 1);
        (1..ends.len()).for_each(|row| ends[row] += ends[row - 1]);
        let mut by_row = vec![0; places.len()];
        for (&(row, _), place) in places.iter().zip(0u32..) {
            by_row[ends[row as usize]] = place as usize;
            ends[row as usize] += 1;
        }
        // One past each column's latest entry, so that anything up to the row's start is stale.
        let mut latest = vec![0; columns];
        let mut entries = vec![0; places.len()];
        let mut begin = 0;
        for &end in &ends[..self.constants.len()] {
            let start = self.columns.len();
            let mut linear_end = start;
            for &place in &by_row[begin..end] {
                let column = places[place].1;
                if latest[column as usize] <= start {
                    self.columns.push(column);
                    latest[column as usize] = self.columns.len();
                }
                entries[place] = latest[column as usize] as u32 - 1;
                if place < linear {
                    linear_end = self.columns.len();
                }
            }
            self.linear_ends.push(linear_end);
            self.starts.push(self.columns.len());
            begin = end;
        }
        entries
    }

    #[inline(always)]
    pub(crate) fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    /// The column of each entry of a row, with its number among `values`.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.columns(row).iter().zip(&values[self.starts[row]..]);
        entries.map(|(&column, &value)| (column as usize, value))
    }

    /// `sum`, plus a row's linear terms at `x` and its constant. That comes last, since a large one
    /// would round every term that followed it.
    #[inline(always)]
    pub(crate) fn plus_affine(&self, mut sum: f64, row: usize, x: &[f64]) -> f64 {
        let entries = self.starts[row]..self.linear_ends[row];
        for (&column, a) in self.columns[entries.clone()]
            .iter()
            .zip(&self.coefficients[entries])
        {
            sum += a * x[column as usize];
        }
        sum + self.constants[row]
    }

    /// Sets the entries and their sizes to the linear terms, and gives what adds the shares of the
    /// others, block by block.
    pub(crate) fn refill(
        &self,
        entries: &mut Vec<f64>,
        sizes: &mut Vec<f64>,
    ) -> impl FnMut(&[f64]) {
        entries.clone_from(&self.coefficients);
        sizes.clear();
        sizes.extend(self.coefficients.iter().map(|a| a.abs()));
        let (entries, sizes) = (&mut entries[..], &mut sizes[..]);
        let mut places = self.shares.iter();
        move |shares| {
            for (share, &entry) in shares.iter().zip(&mut places) {
                entries[entry as usize] += share;
                sizes[entry as usize] += share.abs();
            }
        }
    }

    pub(crate) fn to_matrix(&self, columns: usize, values: &[f64]) -> CsMat<f64> {
        CsMat::new_from_unsorted(
            (self.constants.len(), columns),
            self.starts.clone(),
            self.columns.iter().map(|&column| column as usize).collect(),
            values.to_vec(),
        )
        .expect("each row has each column once")
    }
}
