//! A block's values, and the products of its Jacobian with vectors. Each adds to its result.

use crate::block::{MAX_WIDTH, Places};
use crate::lanes::{Aligned, LANES, Lanes};
use crate::pass::{Evaluated, Pass};
use crate::sink::{Piece, Sink};
use crate::{Block, Input};

impl Block {
    fn row_places(&self) -> &Places {
        self.row_places.get_or_init(|| {
            let mut list = self.row_offsets.clone();
            let lengths = self.per_piece(|tile| tile.points());
            let pieces = match &mut list {
                Some(rows) => Piece::divide(rows, lengths),
                None => Piece::apart(lengths),
            };
            Places { list, pieces }
        })
    }

    fn column_places(&self) -> &Places {
        self.column_places.get_or_init(|| {
            let lengths = self.per_piece(|tile| tile.columns.len() * LANES);
            let mut list = (self.pieces().len() > 1).then(|| self.columns.as_flattened().to_vec());
            let pieces = Piece::divide(list.as_deref_mut().unwrap_or_default(), lengths);
            Places { list, pieces }
        })
    }

    pub(crate) fn add_values(&self, storage: &mut Aligned, x: &[f64], values: &mut [f64]) {
        let (tape, Places { list, pieces }) = (&self.kernel.values, self.row_places());
        self.pass(
            Pass {
                tape,
                x,
                result: values,
                pieces,
            },
            storage,
            |_, _| {},
            #[inline(always)]
            |done, sink| {
                done.tile
                    .add_to_rows(tape, done.registers, list.as_deref(), sink)
            },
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
        let Places { list, pieces } = self.row_places();
        self.pass(
            Pass {
                tape,
                x,
                result: product,
                pieces,
            },
            storage,
            #[inline(always)]
            |tile, registers| {
                tile.load_inputs::<ABSOLUTE>(
                    |column| direction[column],
                    registers,
                    self.kernel.extra(0),
                )
            },
            #[inline(always)]
            |done, sink| {
                done.tile
                    .add_to_rows(tape, done.registers, list.as_deref(), sink)
            },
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
        let (tape, Places { list, pieces }) =
            (&self.kernel.products().reverse, self.column_places());
        let places = list.as_deref().unwrap_or(self.columns.as_flattened());
        self.pass(
            Pass {
                tape,
                x,
                result: product,
                pieces,
            },
            storage,
            #[inline(always)]
            |tile, registers| tile.load_rows(multipliers, registers, self.kernel.extra(0)),
            #[inline(always)]
            |done, sink| {
                let places = &places[sink.advance(self.width() * LANES)..];
                let mut first = 0;
                for inputs in self.layout.inputs.chunk_by(|a, b| a.field == b.field) {
                    let places = &places[self.offsets[inputs[0].field] * LANES..];
                    match self.layout.widths[inputs[0].field] {
                        1 => done.spread::<1>(inputs, first, &places[..LANES], sink),
                        4 => done.spread::<4>(inputs, first, &places[..4 * LANES], sink),
                        width => {
                            done.spread::<MAX_WIDTH>(inputs, first, &places[..width * LANES], sink)
                        }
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
        places: &[u32],
        sink: &mut Sink<'_>,
    ) {
        let width = places.len() / LANES;
        let mut sums = [Lanes::ZERO; WIDTH];
        for (&input, output) in inputs.iter().zip(first..) {
            for (depth, slope) in self.tape.output(self.registers, output).iter().enumerate() {
                for (sum, &weight) in sums.iter_mut().zip(self.tile.weights(input, depth, width)) {
                    *sum = sum.plus_product(self.registers.simd, weight, slope.get());
                }
            }
        }
        for (sum, places) in sums.iter().zip(places.as_chunks::<LANES>().0) {
            sink.add_lanes(places, sum, self.tile.live);
        }
    }
}
