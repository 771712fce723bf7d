//! One pass of a tape over a block's tiles.

use std::ops::Range;

use crate::block::Tile;
use crate::lanes::Aligned;
use crate::simd::vectorised;
use crate::sink::{MAX_PIECES, Piece, Sink};
use crate::tape::Registers;
use crate::threads::{share, shared};
use crate::{Block, Tape};

/// A piece has at least this many points, which take far longer than starting a thread.
const PIECE_POINTS: usize = 16_384;

/// A tile whose tape has run.
pub(crate) struct Evaluated<'a> {
    pub(crate) block: &'a Block,
    pub(crate) tile: &'a Tile<'a>,
    pub(crate) tape: &'a Tape,
    pub(crate) registers: &'a Registers<'a>,
}

/// What a pass runs, where, and what it adds to.
pub(crate) struct Pass<'a> {
    pub(crate) tape: &'a Tape,
    pub(crate) x: &'a [f64],
    pub(crate) result: &'a mut [f64],
    pub(crate) pieces: &'a [Piece],
}

impl Block {
    /// The tiles of each piece.
    pub(crate) fn pieces(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let (count, tiles) = (
            (self.points / PIECE_POINTS).clamp(1, MAX_PIECES),
            self.extents.len(),
        );
        (0..count).map(move |k| k * tiles / count..(k + 1) * tiles / count)
    }

    /// For each piece, the sum of something over its tiles.
    pub(crate) fn per_piece(
        &self,
        count: impl Fn(&Tile<'_>) -> usize,
    ) -> impl Iterator<Item = usize> {
        self.pieces()
            .map(move |tiles| self.tiles(tiles).map(|tile| count(&tile)).sum())
    }

    /// Runs a tape on each tile. `load` first supplies its run-time values, and `take` then uses
    /// its outputs. Both must be marked `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn pass(
        &self,
        Pass {
            tape,
            x,
            result,
            pieces,
        }: Pass<'_>,
        storage: &mut Aligned,
        load: impl Fn(&Tile<'_>, &Registers<'_>) + Sync,
        take: impl Fn(&Evaluated<'_>, &mut Sink<'_>) + Sync,
    ) {
        self.run_pieces(result, pieces, storage, &|tiles, storage, sink| {
            vectorised(
                #[inline(always)]
                |simd| {
                    // As a local, it stays in registers.
                    let mut sink = sink;
                    let mut registers = tape.prepare(simd, storage, self.max_depth);
                    for tile in self.tiles(tiles) {
                        tile.load_point(x, &mut registers);
                        load(&tile, &registers);
                        tape.run(&registers, tile.live);
                        let done = Evaluated {
                            block: self,
                            tile: &tile,
                            tape,
                            registers: &registers,
                        };
                        take(&done, &mut sink);
                    }
                },
            );
        });
    }

    fn run_pieces(
        &self,
        result: &mut [f64],
        pieces: &[Piece],
        storage: &mut Aligned,
        run: &(dyn Fn(Range<usize>, &mut Aligned, Sink<'_>) + Sync),
    ) {
        let values = shared(result);
        let sink = |piece: &Piece, spares| Sink {
            values,
            spares,
            next: piece.start,
        };
        if let [whole] = pieces {
            return run(0..self.extents.len(), storage, sink(whole, &mut []));
        }
        let mut spares: Vec<_> = pieces
            .iter()
            .map(|piece| vec![0.0; piece.homes.len()])
            .collect();
        share(
            self.pieces().zip(pieces).zip(&mut spares),
            |((tiles, piece), spares)| {
                let sink = Sink {
                    values,
                    spares,
                    next: piece.start,
                };
                run(tiles, &mut Aligned::default(), sink);
            },
        );
        for (piece, spares) in pieces.iter().zip(spares) {
            for (&home, value) in piece.homes.iter().zip(spares) {
                result[home as usize] += value;
            }
        }
    }
}
