//! A block's values, and the products of its Jacobian with vectors. Each adds to its result.

use crate::Block;
use crate::block::MAX_WIDTH;
use crate::lanes::Lanes;
use crate::simd::vectorised;

impl Block {
    pub(crate) fn add_values(&self, storage: &mut Vec<Lanes>, x: &[f64], values: &mut [f64]) {
        let tape = &self.kernel.values;
        vectorised(
            #[inline(always)]
            |simd| {
                let mut registers = tape.prepare(simd, storage, self.max_depth);
                for tile in self.tiles() {
                    tile.load_point(x, &mut registers);
                    tape.run(&registers, tile.live);
                    tile.add_to_rows(tape, &registers, values);
                }
            },
        );
    }

    /// `J direction`, or with `ABSOLUTE` the sum of the sizes of its terms.
    pub(crate) fn add_product<const ABSOLUTE: bool>(
        &self,
        storage: &mut Vec<Lanes>,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        let products = self.kernel.products();
        let tape = if ABSOLUTE { &products.magnitude } else { &products.forward };
        vectorised(
            #[inline(always)]
            |simd| {
                let mut registers = tape.prepare(simd, storage, self.max_depth);
                for tile in self.tiles() {
                    tile.load_point(x, &mut registers);
                    tile.load_inputs::<ABSOLUTE>(|column| direction[column], &registers, self.kernel.extra(0));
                    tape.run(&registers, tile.live);
                    tile.add_to_rows(tape, &registers, product);
                }
            },
        );
    }

    /// `J' multipliers`
    pub(crate) fn add_transposed_product(
        &self,
        storage: &mut Vec<Lanes>,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        let tape = &self.kernel.products().reverse;
        vectorised(
            #[inline(always)]
            |simd| {
                let mut registers = tape.prepare(simd, storage, self.max_depth);
                for tile in self.tiles() {
                    tile.load_point(x, &mut registers);
                    tile.load_rows(multipliers, &registers, self.kernel.extra(0));
                    tape.run(&registers, tile.live);
                    let mut sums = [Lanes::ZERO; MAX_WIDTH];
                    for (k, &input) in self.layout.inputs.iter().enumerate() {
                        let width = self.layout.widths[input.field];
                        let slopes = tape.output(&registers, k);
                        for (place, sum) in sums[..width].iter_mut().enumerate() {
                            let mut total = *sum;
                            for (depth, slope) in slopes.iter().enumerate() {
                                total = total.plus_product(simd, tile.weights(input, depth, width)[place], slope.get());
                            }
                            *sum = total;
                        }
                        if self.layout.inputs.get(k + 1).is_some_and(|next| next.field == input.field) {
                            continue;
                        }
                        for (sum, columns) in sums.iter_mut().zip(&tile.columns[self.offsets[input.field]..][..width]) {
                            for (&column, value) in columns.iter().zip(std::mem::take(sum).0).take(tile.live) {
                                product[column as usize] += value;
                            }
                        }
                    }
                }
            },
        );
    }
}
