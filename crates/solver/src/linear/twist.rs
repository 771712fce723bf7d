//! The layout of a long band that is eliminated from both ends, so that two threads can share it.
//!
//! The first half keeps its order and the second is reversed. What joins them, which is the middle
//! of the band and the border, is the *tail* and comes last. Each half is an [`Envelope`] that ends
//! with rows for the tail. Entries within the tail are kept in the second, whose rows are the
//! tail's positions; the first has a copy of those rows.

use std::sync::Arc;

use super::envelope::Envelope;

/// A shorter band is factored before a second thread could help.
const LEAST_SIZE: usize = 1 << 15;
/// Reversal fills in a band whose border is scattered through it. It is not worth more storage than
/// this multiple of the plain envelope's.
const MAX_GROWTH: f64 = 1.1;

pub(crate) struct Twist {
    pub(super) halves: [Arc<Envelope>; 2],
    /// The rows of each half before its tail. They fill whole tiles.
    pub(super) heads: [usize; 2],
    /// Dense.
    pub(super) tail: Arc<Envelope>,
}

impl Twist {
    /// The layout of a band whose rows begin at `firsts`, with the new position of each row; unless
    /// `plain` is better. The `last` rows must stay last.
    pub(super) fn of(plain: &Envelope, firsts: &[u32], last: usize) -> Option<(Self, Vec<u32>)> {
        let (size, width) = (plain.size, plain.width);
        if size < LEAST_SIZE {
            return None;
        }
        let middle = (size / 2).next_multiple_of(width);
        let (mut tail, mut second): (Vec<usize>, Vec<usize>) =
            (middle..size).partition(|&row| (firsts[row] as usize) < middle || row + last >= size);
        tail.extend(second.drain(..second.len() % width));
        tail.sort_unstable();
        second.reverse();

        // The first of the reversed rows that each index touches.
        let mut reach = vec![second.len() as u32; size];
        for (&row, place) in second.iter().zip(0..) {
            let own = &mut reach[firsts[row] as usize];
            *own = place.min(*own);
        }
        (1..size).for_each(|index| reach[index] = reach[index].min(reach[index - 1]));

        let in_first = |row: usize| firsts[row].min(middle as u32);
        let first: Vec<u32> = (0..middle).chain(tail.clone()).map(in_first).collect();
        let reversed: Vec<u32> = second.iter().chain(&tail).map(|&row| reach[row]).collect();
        let envelope = |firsts: &[u32]| Envelope::of_width(firsts, width).map(Arc::new);
        let twist = Self {
            halves: [envelope(&first)?, envelope(&reversed)?],
            heads: [middle, second.len()],
            tail: envelope(&vec![0; tail.len()])?,
        };
        let mut position: Vec<u32> = (0..size as u32).collect();
        for (&row, place) in second.iter().chain(&tail).zip(twist.offset() as u32..) {
            position[row] = place;
        }
        let most = (MAX_GROWTH * plain.slots() as f64).min(f64::from(u32::MAX));
        (twist.slots() as f64 <= most).then_some((twist, position))
    }

    /// The position at which the second half starts.
    #[inline(always)]
    pub(super) fn offset(&self) -> usize {
        self.halves[0].padded_size()
    }

    /// How far the tail's positions lie beyond its rows in the first half.
    #[inline(always)]
    fn shift(&self) -> usize {
        self.offset() + self.heads[1] - self.heads[0]
    }

    pub(super) fn slots(&self) -> usize {
        self.halves[0].slots() + self.halves[1].slots()
    }

    /// The slot of an entry on or below the diagonal.
    #[inline(always)]
    pub(super) fn slot(&self, row: u32, column: u32) -> u32 {
        let ([first, second], offset) = (&self.halves, self.offset() as u32);
        if row < offset {
            first.slot(row, column)
        } else if column < offset {
            first.slot(row - self.shift() as u32, column)
        } else {
            first.slots() as u32 + second.slot(row - offset, column - offset)
        }
    }

    /// Visits the slot, row and column of each entry on or below the diagonal.
    pub(super) fn for_places(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let ([first, second], head, offset) = (&self.halves, self.heads[0], self.offset());
        first.for_places(|slot, row, column| {
            if column < head {
                visit(
                    slot,
                    row + if row < head { 0 } else { self.shift() },
                    column,
                );
            }
        });
        second.for_places(|slot, row, column| {
            visit(first.slots() + slot, offset + row, offset + column)
        });
    }
}
