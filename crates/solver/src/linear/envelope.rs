//! The lower triangle of a band with a border, as rows of square tiles that each run unbroken to
//! the diagonal.
//!
//! Elimination fills in nothing outside such an envelope, so a matrix and its factor share one
//! layout.

use std::ops::Range;

/// Rows that are on average longer than this fill the larger tiles well enough.
const NARROW: usize = 18;

pub(crate) struct Envelope {
    /// The matrix's rows, which need not fill the last tiles.
    pub(super) size: usize,
    /// A tile's rows: 4 or 8. Each tile is stored by columns.
    pub(super) width: usize,
    /// For each row of tiles, one past the index of its last tile.
    ends: Vec<u32>,
}

impl Envelope {
    /// The envelope of rows that begin at these columns, unless its entries are too many to number.
    pub(super) fn around(firsts: &[u32]) -> Option<Self> {
        let entries: usize = firsts
            .iter()
            .enumerate()
            .map(|(row, &first)| row - first as usize)
            .sum();
        let width = if entries <= NARROW * firsts.len() {
            4
        } else {
            8
        };
        Self::of_width(firsts, width)
    }

    /// The same with tiles of this many rows.
    pub(super) fn of_width(firsts: &[u32], width: usize) -> Option<Self> {
        let (mut ends, mut tiles) = (Vec::with_capacity(firsts.len().div_ceil(width)), 0);
        for (row, firsts) in firsts.chunks(width).enumerate() {
            tiles += row + 1 - *firsts.iter().min()? as usize / width;
            ends.push(tiles as u32);
        }
        if u32::try_from(tiles * width * width).is_err() {
            return None;
        }
        Some(Self {
            size: firsts.len(),
            width,
            ends,
        })
    }

    pub(super) fn rows(&self) -> usize {
        self.ends.len()
    }

    /// The length of the vectors that its factor works on.
    #[inline(always)]
    pub(super) fn padded_size(&self) -> usize {
        self.rows() * self.width
    }

    /// The indices of a row's tiles. The last is on the diagonal.
    #[inline(always)]
    pub(super) fn tiles(&self, row: usize) -> Range<usize> {
        let first = if row == 0 { 0 } else { self.ends[row - 1] };
        first as usize..self.ends[row] as usize
    }

    pub(super) fn slots(&self) -> usize {
        self.ends
            .last()
            .map_or(0, |&tiles| tiles as usize * self.width * self.width)
    }

    /// The slot of an entry on or below the diagonal.
    #[inline(always)]
    pub(super) fn slot(&self, row: u32, column: u32) -> u32 {
        let (bits, mask) = (self.width.trailing_zeros(), self.width as u32 - 1);
        let tile = self.ends[(row >> bits) as usize] - 1 - ((row >> bits) - (column >> bits));
        (((tile << bits) + (column & mask)) << bits) + (row & mask)
    }

    /// Visits the slot, row and column of each entry on or below the diagonal.
    pub(super) fn for_places(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for row in 0..self.size {
            let first = (row / self.width + 1 - self.tiles(row / self.width).len()) * self.width;
            (first..=row).for_each(|column| {
                visit(self.slot(row as u32, column as u32) as usize, row, column)
            });
        }
    }
}
