//! One triangle of a symmetric pattern, by columns, with rows in no particular order.

use std::ops::Range;

use faer::sparse::{SymbolicSparseColMat, SymbolicSparseColMatRef};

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
        let mut cursors = vec![0u32; size + 1];
        walk(&mut |_, column| cursors[column as usize + 1] += 1);
        (0..size).for_each(|column| cursors[column + 1] += cursors[column]);
        let visits = cursors[size] as usize;
        let (mut sorted, mut slots) = (vec![0u32; visits], Vec::with_capacity(visits));
        walk(&mut |row, column| {
            let cursor = &mut cursors[column as usize];
            sorted[*cursor as usize] = row;
            slots.push(*cursor);
            *cursor += 1;
        });
        let pattern = Self::merge_repeats(&mut sorted, &cursors[..size]);
        slots
            .iter_mut()
            .for_each(|slot| *slot = sorted[*slot as usize]);
        (pattern, slots)
    }

    /// Keeps each row once in each column, and overwrites `sorted` with the slots.
    fn merge_repeats(sorted: &mut [u32], ends: &[u32]) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        // One past the latest slot of each row, so that anything up to the column's start is stale.
        let mut latest = vec![0u32; ends.len()];
        let mut begin = 0;
        for &end in ends {
            let column_start = rows.len() as u32;
            for entry in &mut sorted[begin..end as usize] {
                let latest = &mut latest[*entry as usize];
                if *latest <= column_start {
                    rows.push(*entry);
                    *latest = rows.len() as u32;
                }
                *entry = *latest - 1;
            }
            starts.push(rows.len() as u32);
            begin = end as usize;
        }
        rows.shrink_to_fit();
        Self::new(starts, rows)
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
