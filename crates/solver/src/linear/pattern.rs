//! One triangle of a symmetric pattern, by columns, with rows in no particular order.

use std::ops::Range;

use faer::sparse::{SymbolicSparseColMat, SymbolicSparseColMatRef};
use knotwork_diff::Compressed;

pub(crate) struct Pattern(SymbolicSparseColMat<u32>);

impl Pattern {
    pub(crate) fn new(starts: Vec<u32>, rows: Vec<u32>) -> Self {
        let size = starts.len() - 1;
        Self(SymbolicSparseColMat::new_unsorted_checked(
            size, size, starts, None, rows,
        ))
    }

    pub(crate) fn starts(&self) -> &[u32] {
        self.0.col_ptr()
    }

    pub(crate) fn rows(&self) -> &[u32] {
        self.0.row_idx()
    }

    /// The slots of a column.
    #[inline(always)]
    pub(crate) fn column(&self, column: usize) -> Range<usize> {
        self.starts()[column] as usize..self.starts()[column + 1] as usize
    }

    /// Collects the `(row, column)` places that `walk` visits, and gives the slot of each visit.
    pub(crate) fn collect(
        size: usize,
        walk: impl Fn(&mut dyn FnMut(u32, u32)),
    ) -> (Self, Vec<u32>) {
        let by_columns = Compressed::collect([size; 2], |visit| {
            walk(&mut |row, column| visit(column, row));
        });
        let pattern = Self::new(by_columns.starts, by_columns.inner);
        (pattern, by_columns.slots)
    }

    /// Moves each entry to `place(row, column)`, and updates `slots` to match.
    pub(crate) fn rearranged(
        &self,
        slots: &mut [u32],
        place: impl Fn(u32, u32) -> (u32, u32),
    ) -> Self {
        let (pattern, moved) = Self::collect(self.size(), |visit| {
            for (row, column) in self.places() {
                let (row, column) = place(row as u32, column as u32);
                visit(row, column);
            }
        });
        slots
            .iter_mut()
            .for_each(|slot| *slot = moved[*slot as usize]);
        pattern
    }

    pub(crate) fn size(&self) -> usize {
        self.starts().len() - 1
    }

    /// The row and column of each slot.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.starts()
            .windows(2)
            .enumerate()
            .flat_map(|(column, ends)| {
                self.rows()[ends[0] as usize..ends[1] as usize]
                    .iter()
                    .map(move |&row| (row as usize, column))
            })
    }

    /// `result -= A x`, `A` being the whole symmetric matrix.
    pub(crate) fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        for (column, ends) in self.starts().windows(2).enumerate() {
            let slots = ends[0] as usize..ends[1] as usize;
            let mut mirrored = 0.0;
            for (&row, value) in self.rows()[slots.clone()].iter().zip(&values[slots]) {
                result[row as usize] -= value * x[column];
                mirrored += if row as usize == column {
                    0.0
                } else {
                    value * x[row as usize]
                };
            }
            result[column] -= mirrored;
        }
    }

    pub(crate) fn as_faer(&self) -> SymbolicSparseColMatRef<'_, u32> {
        self.0.as_ref()
    }
}
