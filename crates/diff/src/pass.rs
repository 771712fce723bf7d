//! One pass of a tape over a block's tiles.

use crate::block::Tile;
use crate::lanes::Aligned;
use crate::simd::vectorised;
use crate::tape::Registers;
use crate::{Block, Tape};

/// A tile whose tape has run.
pub(crate) struct Evaluated<'a> {
    pub(crate) block: &'a Block,
    pub(crate) tile: &'a Tile<'a>,
    pub(crate) tape: &'a Tape,
    pub(crate) registers: &'a Registers<'a>,
}

impl Block {
    /// Runs `tape` at `x` on each tile. `load` first supplies its run-time values, and `take`
    /// then uses its outputs. Both must be marked `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn pass(
        &self,
        tape: &Tape,
        storage: &mut Aligned,
        x: &[f64],
        load: impl Fn(&Tile<'_>, &Registers<'_>),
        mut take: impl FnMut(&Evaluated<'_>),
    ) {
        vectorised(
            #[inline(always)]
            |simd| {
                let mut registers = tape.prepare(simd, storage, self.max_depth);
                for tile in self.tiles() {
                    tile.load_point(x, &mut registers);
                    load(&tile, &registers);
                    tape.run(&registers, tile.live);
                    take(&Evaluated {
                        block: self,
                        tile: &tile,
                        tape,
                        registers: &registers,
                    });
                }
            },
        );
    }
}
