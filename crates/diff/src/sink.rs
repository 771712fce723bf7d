//! Adding to one vector from several threads, with the same result for any number of them.
//!
//! A large block's tiles are cut into pieces, by their number alone. Of the pieces that add to one
//! place, only the first does so directly. Each other has a spare of its own for it, and the spares
//! are added afterwards, in order. So no two threads ever write to one number.

use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use crate::lanes::{LANES, Lanes};

/// Pieces are numbered in a byte.
pub(crate) const MAX_PIECES: usize = 128;

/// One piece's part of a list of places.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    /// Where it begins in the list.
    pub(crate) start: usize,
    /// The place that each of its spares stands for. Spare `k` is listed as `u32::MAX - k`.
    pub(crate) homes: Vec<u32>,
}

impl Piece {
    /// The pieces of a list, of these lengths, that share no place.
    pub(crate) fn apart(lengths: impl Iterator<Item = usize>) -> Vec<Self> {
        let mut end = 0;
        let piece = |length: usize| {
            end += length;
            Self {
                start: end - length,
                homes: Vec::new(),
            }
        };
        lengths.map(piece).collect()
    }

    /// The pieces of `places`, in which each that an earlier piece uses becomes a spare.
    pub(crate) fn divide(places: &mut [u32], lengths: impl Iterator<Item = usize>) -> Vec<Self> {
        let mut pieces = Self::apart(lengths);
        if pieces.len() == 1 {
            return pieces;
        }
        let mut owners = vec![0_u8; places.iter().max().map_or(0, |&last| last as usize + 1)];
        let ends: Vec<usize> = pieces[1..]
            .iter()
            .map(|piece| piece.start)
            .chain([places.len()])
            .collect();
        for ((piece, end), number) in pieces.iter_mut().zip(ends).zip(1..) {
            let mut spares = FxHashMap::default();
            for place in &mut places[piece.start..end] {
                let owner = &mut owners[*place as usize];
                if *owner == 0 || *owner == number {
                    *owner = number;
                    continue;
                }
                let home = *place;
                *place = *spares.entry(home).or_insert_with(|| {
                    piece.homes.push(home);
                    u32::MAX - (piece.homes.len() as u32 - 1)
                });
            }
        }
        pieces
    }
}

/// Where one piece's results go.
pub(crate) struct Sink<'a> {
    pub(crate) values: &'a [AtomicU64],
    pub(crate) spares: &'a mut [f64],
    /// How far along its list of places it is.
    pub(crate) next: usize,
}

#[inline(always)]
fn add_to(sum: &AtomicU64, value: f64) {
    let total = f64::from_bits(sum.load(Ordering::Relaxed)) + value;
    sum.store(total.to_bits(), Ordering::Relaxed);
}

impl Sink<'_> {
    #[inline(always)]
    pub(crate) fn add(&mut self, place: usize, value: f64) {
        match self.values.get(place) {
            Some(sum) => add_to(sum, value),
            None => self.spares[u32::MAX as usize - place] += value,
        }
    }

    /// Adds at consecutive places, none of which is a spare.
    #[inline(always)]
    pub(crate) fn add_run(&mut self, first: usize, values: impl Iterator<Item = f64>) {
        for (sum, value) in self.values[first..].iter().zip(values) {
            add_to(sum, value);
        }
    }

    /// Adds each of the first `live` lanes at its place.
    #[inline(always)]
    pub(crate) fn add_lanes(&mut self, places: &[u32], lanes: &Lanes, live: usize) {
        // The usual case has a literal length, and unrolls. An iterator's `for_each` is not inlined
        // here.
        if live == LANES {
            for (lane, &place) in places[..LANES].iter().enumerate() {
                self.add(place as usize, lanes.0[lane]);
            }
        } else {
            for (lane, &place) in places[..live].iter().enumerate() {
                self.add(place as usize, lanes.0[lane]);
            }
        }
    }

    /// Moves `count` along its list, and says where it was.
    #[inline(always)]
    pub(crate) fn advance(&mut self, count: usize) -> usize {
        self.next += count;
        self.next - count
    }
}
