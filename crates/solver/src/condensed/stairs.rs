//! Equalities that fix all unknowns but a few, a small square system at a time.

use std::ops::Range;
use std::sync::Arc;

use knotwork_diff::{Coupling, LANES, System, Workspace};

/// A larger square is better left to a sparse factor.
const MAX_SQUARE: usize = 160;

/// Rows that fix as many unknowns, given the free ones and those of earlier squares.
pub(super) struct Square {
    /// Its places among the stairs' rows and columns.
    pub(super) places: Range<usize>,
    /// Where its entries start among the Jacobian's. They are stored by rows, each a whole number of lanes long.
    pub(super) first_entry: usize,
}

impl Square {
    pub(super) fn stride(&self) -> usize {
        self.places.len().next_multiple_of(LANES)
    }

    pub(super) fn entries(&self) -> Range<usize> {
        self.first_entry..self.first_entry + self.places.len() * self.stride()
    }
}

/// The block-triangular form of a system's equalities, worked out once and shared between threads.
pub struct Stairs {
    pub(super) system: Arc<System>,
    pub(super) free: Vec<usize>,
    /// The equalities, and the unknowns that they fix, in the order of the squares.
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
    pub(super) squares: Vec<Square>,
    /// The Jacobian's entries outside the squares come first, row by row: where each row starts, and their columns.
    starts: Vec<u32>,
    pub(super) outer_columns: Vec<u32>,
    /// The entry that each emitted share belongs to.
    pub(super) slots: Vec<u32>,
    pub(super) entries: usize,
}

impl Stairs {
    /// Gives `None` unless the rows that are folded and kept fix the unknowns that are not `free`, in their own order
    /// and a few at a time.
    pub fn analyse(system: Arc<System>, free: Vec<usize>) -> Option<Arc<Self>> {
        let mut shares = Vec::with_capacity(system.jacobian_shares());
        system.emit_jacobian(
            &mut Workspace::default(),
            &vec![0.0; system.unknowns()],
            |row, column, _| {
                shares.push((row as u32, column as u32));
            },
        );
        let columns: Vec<usize> = (0..system.unknowns())
            .filter(|column| !free.contains(column))
            .collect();
        let column_places = places(&columns, system.unknowns());
        let mut reach = vec![0; system.rows()];
        for &(row, column) in &shares {
            let place = column_places[column as usize].map_or(0, |place| place + 1);
            reach[row as usize] = reach[row as usize].max(place);
        }
        let mut rows: Vec<usize> = (0..system.rows())
            .filter(|&row| system.couplings()[row] == Coupling::FoldedAndKept)
            .collect();
        rows.sort_by_key(|&row| reach[row]);
        let squares = cut_into_squares(rows.iter().map(|&row| reach[row] as usize), columns.len())?;
        u32::try_from(shares.len() + squares.last()?.entries().end).ok()?;
        let mut stairs = Self {
            system,
            free,
            rows,
            columns,
            squares,
            starts: Vec::new(),
            outer_columns: Vec::new(),
            slots: Vec::new(),
            entries: 0,
        };
        stairs.place(&shares, &column_places);
        Some(Arc::new(stairs))
    }

    /// Gives each share its slot, and puts the squares after the entries that are outside them.
    fn place(&mut self, shares: &[(u32, u32)], column_places: &[Option<u32>]) {
        // For each row: its square's first place, and the slot that this place would have in the row.
        let mut homes = vec![(u32::MAX, 0); self.system.rows()];
        for square in &self.squares {
            for (k, &row) in self.rows[square.places.clone()].iter().enumerate() {
                homes[row] = (
                    square.places.start as u32,
                    (square.first_entry + k * square.stride()) as u32,
                );
            }
        }
        let inner_slot = |(row, column): (u32, u32)| {
            let (first, slot) = homes[row as usize];
            Some(slot + column_places[column as usize]?.checked_sub(first)?)
        };
        let mut ends = vec![0u32; self.system.rows() + 1];
        shares
            .iter()
            .filter(|share| inner_slot(**share).is_none())
            .for_each(|&(row, _)| ends[row as usize] += 1);
        (1..ends.len()).for_each(|row| ends[row] += ends[row - 1]);
        let outer = ends[ends.len() - 1];
        self.outer_columns = vec![0; outer as usize];
        let slot = |&(row, column): &(u32, u32)| match inner_slot((row, column)) {
            Some(slot) => outer + slot,
            None => {
                ends[row as usize] -= 1;
                self.outer_columns[ends[row as usize] as usize] = column;
                ends[row as usize]
            }
        };
        self.slots = shares.iter().map(slot).collect();
        self.starts = ends;
        self.squares
            .iter_mut()
            .for_each(|square| square.first_entry += outer as usize);
        self.entries = self
            .squares
            .last()
            .map_or(outer as usize, |square| square.entries().end);
    }

    /// A row's entries outside the squares.
    #[inline(always)]
    pub(super) fn outer(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The free unknowns, and one more direction in which they stand still while the equalities are mended.
    pub(super) fn directions(&self) -> usize {
        self.free.len() + 1
    }
}

fn places(listed: &[usize], count: usize) -> Vec<Option<u32>> {
    let mut places = vec![None; count];
    listed
        .iter()
        .zip(0..)
        .for_each(|(&index, place)| places[index] = Some(place));
    places
}

/// A square ends wherever the rows so far reach exactly as many unknowns.
fn cut_into_squares(
    reaches: impl ExactSizeIterator<Item = usize>,
    unknowns: usize,
) -> Option<Vec<Square>> {
    (reaches.len() == unknowns).then_some(())?;
    let (mut squares, mut first, mut first_entry) = (Vec::new(), 0, 0);
    for (reach, count) in reaches.zip(1..) {
        if reach < count || count - first > MAX_SQUARE {
            return None;
        }
        if reach == count {
            let square = Square {
                places: first..count,
                first_entry,
            };
            (first, first_entry) = (count, square.entries().end);
            squares.push(square);
        }
    }
    Some(squares)
}
