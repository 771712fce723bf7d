//! A block's Jacobian itself, for callers that store it. Each entry is a sum of shares.

use crate::Block;
use crate::assemble::strips;
use crate::block::Shares;
use crate::lanes::Aligned;
use crate::pass::Pass;
use crate::sink::Piece;

impl Block {
    fn shares(&self) -> &Shares {
        self.shares.get_or_init(|| {
            let strips = strips(self, self.kernel.derivatives().first.iter(), 0);
            let each = self.width_of(&strips);
            Shares {
                pieces: Piece::apart(self.per_piece(|tile| each * tile.points())),
                count: each * self.points,
                strips,
            }
        })
    }

    /// Visits the row and column of each share.
    pub(crate) fn visit_shares(&self, mut visit: impl FnMut(usize, usize)) {
        for tile in self.tiles(0..self.extents.len()) {
            tile.visit_strips(&self.shares().strips, &mut visit);
        }
    }

    /// Makes `values` the shares at `x`, in that order.
    pub(crate) fn compute_shares(&self, storage: &mut Aligned, x: &[f64], values: &mut Vec<f64>) {
        let shares = self.shares();
        values.clear();
        values.resize(shares.count, 0.0);
        let pass = Pass {
            tape: self.kernel.jacobian(),
            x,
            result: values,
            pieces: &shares.pieces,
        };
        self.pass(
            pass,
            storage,
            |_, _| {},
            #[inline(always)]
            |done, sink| {
                for strip in &shares.strips {
                    done.emit_strip(
                        strip,
                        #[inline(always)]
                        |value| {
                            let place = sink.advance(1);
                            sink.add(place, value);
                        },
                    );
                }
            },
        );
    }
}
