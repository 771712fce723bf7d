//! A block's Jacobian itself, for callers that store it.

use crate::Block;
use crate::assemble::strips;
use crate::block::Strip;
use crate::lanes::Aligned;

impl Block {
    fn strips(&self) -> &[Strip] {
        self.strips
            .get_or_init(|| strips(self, self.kernel.derivatives().first.iter(), 0))
    }

    /// Calls `emit(row, column, value)` for each share of the Jacobian.
    pub(crate) fn emit_jacobian(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        emit: &mut impl FnMut(usize, usize, f64),
    ) {
        self.pass(
            self.kernel.jacobian(),
            storage,
            x,
            |_, _| {},
            #[inline(always)]
            |done| {
                for strip in self.strips() {
                    done.emit_strip(strip, &mut *emit);
                }
            },
        );
    }
}
