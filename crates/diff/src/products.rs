//! A block's values, and the products of its Jacobian with vectors. Each adds to its result.

use crate::block::MAX_WIDTH;
use crate::lanes::{Aligned, Lanes, add_at};
use crate::pass::Evaluated;
use crate::{Block, Input};

impl Block {
    pub(crate) fn add_values(&self, storage: &mut Aligned, x: &[f64], values: &mut [f64]) {
        self.pass(
            &self.kernel.values,
            storage,
            x,
            |_, _| {},
            #[inline(always)]
            |done| done.tile.add_to_rows(done.tape, done.registers, values),
        );
    }

    /// `J direction`, or with `ABSOLUTE` the sum of the sizes of its terms.
    pub(crate) fn add_product<const ABSOLUTE: bool>(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        let products = self.kernel.products();
        let tape = if ABSOLUTE {
            &products.magnitude
        } else {
            &products.forward
        };
        self.pass(
            tape,
            storage,
            x,
            #[inline(always)]
            |tile, registers| {
                tile.load_inputs::<ABSOLUTE>(
                    |column| direction[column],
                    registers,
                    self.kernel.extra(0),
                )
            },
            #[inline(always)]
            |done| done.tile.add_to_rows(tape, done.registers, product),
        );
    }

    /// `J' multipliers`
    pub(crate) fn add_transposed_product(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        self.pass(
            &self.kernel.products().reverse,
            storage,
            x,
            #[inline(always)]
            |tile, registers| tile.load_rows(multipliers, registers, self.kernel.extra(0)),
            #[inline(always)]
            |done| {
                let mut first = 0;
                for inputs in self.layout.inputs.chunk_by(|a, b| a.field == b.field) {
                    match self.layout.widths[inputs[0].field] {
                        1 => done.spread::<1>(inputs, first, 1, product),
                        4 => done.spread::<4>(inputs, first, 4, product),
                        width => done.spread::<MAX_WIDTH>(inputs, first, width, product),
                    }
                    first += inputs.len();
                }
            },
        );
    }
}

impl Evaluated<'_> {
    /// Adds the slopes by one field's inputs, which are the tape's outputs from `first` on, to the
    /// field's unknowns.
    #[inline(always)]
    fn spread<const WIDTH: usize>(
        &self,
        inputs: &[Input],
        first: usize,
        width: usize,
        product: &mut [f64],
    ) {
        let mut sums = [Lanes::ZERO; WIDTH];
        for (&input, output) in inputs.iter().zip(first..) {
            for (depth, slope) in self.tape.output(self.registers, output).iter().enumerate() {
                for (sum, &weight) in sums.iter_mut().zip(self.tile.weights(input, depth, width)) {
                    *sum = sum.plus_product(self.registers.simd, weight, slope.get());
                }
            }
        }
        for (sum, columns) in sums
            .iter()
            .zip(&self.tile.columns[self.block.offsets[inputs[0].field]..][..width])
        {
            add_at(product, columns, sum, self.tile.live);
        }
    }
}
