//! The pattern of a stored Jacobian, by rows, with the part of it that never changes.

use sprs::CsMat;

use crate::{Compressed, System};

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
        let shape = [affine.constants.len(), nonlinear.unknowns()];
        let mut pattern = Compressed::collect(shape, |visit| {
            for &(row, column, _) in &affine.entries {
                visit(row, column);
            }
            for block in &nonlinear.blocks {
                block.visit_shares(|row, column| visit(row as u32, column as u32));
            }
        });
        let starts: Vec<usize> = pattern.starts.iter().map(|&at| at as usize).collect();
        let mut linear_ends = starts[..shape[0]].to_vec();
        let mut coefficients = vec![0.0; pattern.inner.len()];
        for (&entry, &(row, _, coefficient)) in pattern.slots.iter().zip(&affine.entries) {
            let (entry, end) = (entry as usize, &mut linear_ends[row as usize]);
            coefficients[entry] += coefficient;
            *end = (*end).max(entry + 1);
        }
        Self {
            starts,
            columns: pattern.inner,
            linear_ends,
            coefficients,
            constants: affine.constants,
            shares: pattern.slots.split_off(affine.entries.len()),
        }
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
