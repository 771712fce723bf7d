//! A block's derivatives themselves, for methods that store the Jacobian and need the Hessian in few directions.

use crate::Block;
use crate::assemble::{Strip, strips};
use crate::lanes::{Aligned, Lanes};
use crate::pass::Evaluated;

/// A few directions among the unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Directions<'a> {
    /// For each unknown, `width` numbers, of which the first `count` are its changes along the directions.
    pub changes: &'a [f64],
    /// How many numbers each unknown has.
    pub width: usize,
    /// How many directions there are.
    pub count: usize,
}

impl Block {
    fn strips(&self) -> &[Strip] {
        self.strips
            .get_or_init(|| strips(self, self.kernel.derivatives().first.iter(), 0))
    }

    pub(crate) fn jacobian_shares(&self) -> usize {
        self.points
            * self
                .strips()
                .iter()
                .map(|strip| self.layout.widths[strip.field])
                .sum::<usize>()
    }

    /// Calls `emit(row, column, value)` for each share of the Jacobian.
    pub(crate) fn emit_jacobian(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        emit: &mut impl FnMut(usize, usize, f64),
    ) {
        self.pass(
            &self.kernel.entries().first,
            0,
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

    pub(crate) fn add_projected_hessian(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        multipliers: &[f64],
        Directions {
            changes,
            width,
            count,
        }: Directions<'_>,
        square: &mut [f64],
    ) {
        let (tape, entries) = (
            &self.kernel.entries().second,
            &self.kernel.derivatives().second,
        );
        if entries.is_empty() {
            return;
        }
        // The spare registers hold how each input changes along each direction.
        let change = |direction: usize, input: usize| {
            tape.first_spare() + direction * self.kernel.inputs + input
        };
        self.pass(
            tape,
            count * self.kernel.inputs,
            storage,
            x,
            #[inline(always)]
            |tile, registers| tile.load_rows(multipliers, registers, self.kernel.extra(0)),
            #[inline(always)]
            |&Evaluated {
                 tile, registers, ..
             }| {
                let simd = registers.simd;
                for k in 0..count {
                    tile.load_inputs::<false>(
                        |column| changes[column * width + k],
                        registers,
                        change(k, 0),
                    );
                }
                // Each pass adds the upper triangle's share, and its mirror image the lower's.
                for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                    let mut sum = Lanes::ZERO;
                    for (source, entry) in entries.iter().enumerate() {
                        let changes = registers
                            .get(change(i, entry.row))
                            .iter()
                            .zip(registers.get(change(j, entry.column)));
                        let mut own = Lanes::ZERO;
                        for (value, (left, right)) in
                            tape.output(registers, source).iter().zip(changes)
                        {
                            own = own.plus_product(
                                simd,
                                value.get().times(simd, left.get()),
                                right.get(),
                            );
                        }
                        sum = sum.plus_product(
                            simd,
                            own,
                            Lanes::splat(if entry.row == entry.column { 0.5 } else { 1.0 }),
                        );
                    }
                    let total: f64 = sum.0[..tile.live].iter().sum();
                    square[i * count + j] += total;
                    square[j * count + i] += total;
                }
            },
        );
    }
}
