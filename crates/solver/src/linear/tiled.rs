//! `L D L'` of an [`Envelope`], without pivoting.
//!
//! A band of a few dozen columns is too narrow for a general sparse factorisation, which then
//! spends its time on indices and on calls to multiply tiny blocks. Here every operation is on
//! whole tiles, in registers.

use std::sync::Arc;

use knotwork_diff::{Aligned, Simd, vectorised};

use super::envelope::Envelope;
use super::factor::{Factor, PivotSigns};

type Column<const N: usize> = [f64; N];
type Tile<const N: usize> = [Column<N>; N];

pub(super) struct TiledFactor<const N: usize> {
    envelope: Arc<Envelope>,
    /// `L`, with zeros on and above its diagonal.
    tiles: Aligned,
    inverse_pivots: Vec<Column<N>>,
}

#[inline(always)]
fn each<const N: usize>(mut value: impl FnMut(usize) -> f64) -> Column<N> {
    let mut column = [0.0; N];
    for (k, entry) in column.iter_mut().enumerate() {
        *entry = value(k);
    }
    column
}

/// `from - factor * column`
#[inline(always)]
fn less<const N: usize>(simd: Simd, from: Column<N>, factor: f64, column: Column<N>) -> Column<N> {
    simd.plus_product(from, [-factor; N], column)
}

/// The sums of neighbouring entries, of `left` and then of `right`.
#[inline(always)]
fn pair_sums<const N: usize>(simd: Simd, left: Column<N>, right: Column<N>) -> Column<N> {
    let (mut even, mut odd) = ([0.0; N], [0.0; N]);
    for k in 0..N / 2 {
        (even[k], odd[k]) = (left[2 * k], left[2 * k + 1]);
        (even[N / 2 + k], odd[N / 2 + k]) = (right[2 * k], right[2 * k + 1]);
    }
    simd.plus_product(even, odd, [1.0; N])
}

/// `tile' * x`, by a tree of such sums. As a loop, it would go through memory.
#[inline(always)]
fn transposed_product<const N: usize>(simd: Simd, tile: &Tile<N>, x: Column<N>) -> Column<N> {
    #[inline(always)]
    fn of_four<const N: usize>(simd: Simd, columns: &[Column<N>], x: Column<N>) -> Column<N> {
        pair_sums(
            simd,
            pair_sums(simd, simd.times(columns[0], x), simd.times(columns[1], x)),
            pair_sums(simd, simd.times(columns[2], x), simd.times(columns[3], x)),
        )
    }
    const { assert!(N == 4 || N == 8) };
    match tile.split_at(4) {
        (all, []) => of_four(simd, all, x),
        (first, last) => pair_sums(simd, of_four(simd, first, x), of_four(simd, last, x)),
    }
}

/// Subtracts `left * right'`.
#[inline(always)]
fn subtract_outer<const N: usize>(
    simd: Simd,
    tile: &mut Tile<N>,
    left: Column<N>,
    right: &Column<N>,
) {
    let negated = simd.times(left, [-1.0; N]);
    for (column, &factor) in tile.iter_mut().zip(right) {
        *column = simd.plus_product(*column, negated, [factor; N]);
    }
}

/// Divides from the right by the transpose of a diagonal tile of `L`.
#[inline(always)]
fn divide<const N: usize>(simd: Simd, tile: &mut Tile<N>, diagonal: &Tile<N>) {
    for j in 1..N {
        for k in 0..j {
            tile[j] = less(simd, tile[j], diagonal[k][j], tile[k]);
        }
    }
}

/// Turns a diagonal tile into its `L`, and gives the inverse pivots. Rows from `real` on are
/// padding.
#[inline(always)]
fn factor<const N: usize>(simd: Simd, tile: &mut Tile<N>, real: usize) -> Column<N> {
    let mut inverses = [1.0; N];
    for k in 0..N {
        let column = tile[k];
        let inverse = if k < real { column[k].recip() } else { 1.0 };
        let scaled = each(
            #[inline(always)]
            |i| if i > k { column[i] * inverse } else { 0.0 },
        );
        for (later, &factor) in tile[k + 1..].iter_mut().zip(&column[k + 1..]) {
            *later = less(simd, *later, factor, scaled);
        }
        (tile[k], inverses[k]) = (scaled, inverse);
    }
    inverses
}

#[inline(always)]
fn as_tiles<const N: usize>(storage: &mut Aligned) -> &mut [Tile<N>] {
    storage
        .numbers()
        .as_chunks_mut::<N>()
        .0
        .as_chunks_mut::<N>()
        .0
}

impl<const N: usize> TiledFactor<N> {
    pub(super) fn new(envelope: Arc<Envelope>) -> Self {
        let mut tiles = Aligned::default();
        tiles.reserve(envelope.slots());
        Self {
            tiles,
            inverse_pivots: vec![[1.0; N]; envelope.rows()],
            envelope,
        }
    }

    /// Finds a row of `L D` left of the diagonal, from the rows of `L` above it.
    #[inline(always)]
    fn eliminate(&mut self, simd: Simd, row: usize, matrix: &[Tile<N>]) {
        let tiles = self.envelope.tiles(row);
        let (above, own) = as_tiles(&mut self.tiles).split_at_mut(tiles.start);
        for (k, column) in (row + 1 - tiles.len()..row).enumerate() {
            let Some((diagonal, others)) = above[self.envelope.tiles(column)].split_last() else {
                continue;
            };
            let (mut tile, shared) = (matrix[tiles.start + k], k.min(others.len()));
            for (left, right) in own[k - shared..k]
                .iter()
                .zip(&others[others.len() - shared..])
            {
                for (left, right) in left.iter().zip(right) {
                    subtract_outer(simd, &mut tile, *left, right);
                }
            }
            divide(simd, &mut tile, diagonal);
            own[k] = tile;
        }
    }

    /// Divides the row by the pivots, and gives what that leaves on the diagonal.
    #[inline(always)]
    fn scale_row(&mut self, simd: Simd, row: usize, matrix: &[Tile<N>]) -> Tile<N> {
        let tiles = self.envelope.tiles(row);
        let own = &mut as_tiles::<N>(&mut self.tiles)[tiles.clone()];
        let mut diagonal = matrix[tiles.end - 1];
        let inverses = &self.inverse_pivots[row + 1 - tiles.len()..row];
        for (tile, inverses) in own.iter_mut().zip(inverses) {
            for (column, &inverse) in tile.iter_mut().zip(inverses) {
                let unscaled = std::mem::replace(column, simd.times(*column, [inverse; N]));
                subtract_outer(simd, &mut diagonal, unscaled, column);
            }
        }
        diagonal
    }

    /// Factors the first `head` rows, and counts their negative pivots. It gives up on one that is
    /// not a number, or once more than `most` are negative.
    pub(super) fn factor_head(
        &mut self,
        values: &[f64],
        head: usize,
        most: usize,
    ) -> Option<usize> {
        let matrix = values.as_chunks::<N>().0.as_chunks::<N>().0;
        vectorised(
            #[inline(always)]
            |simd| {
                let mut negative = 0;
                for row in 0..head.div_ceil(N) {
                    self.eliminate(simd, row, matrix);
                    let mut diagonal = self.scale_row(simd, row, matrix);
                    let inverses = factor(simd, &mut diagonal, head - row * N);
                    self.close_row(row, diagonal, inverses);
                    negative += inverses.iter().filter(|inverse| **inverse < 0.0).count();
                    if negative > most || !inverses.iter().all(|inverse| inverse.is_normal()) {
                        return None;
                    }
                }
                Some(negative)
            },
        )
    }

    #[inline(always)]
    fn close_row(&mut self, row: usize, diagonal: Tile<N>, inverses: Column<N>) {
        as_tiles(&mut self.tiles)[self.envelope.tiles(row).end - 1] = diagonal;
        self.inverse_pivots[row] = inverses;
    }

    /// What the factored `head`, of whole tiles, leaves of the other rows, as a dense envelope.
    /// Their own pivots count as infinite, so that the sweeps of a solve pass over them.
    pub(super) fn schur_complement(&mut self, values: &[f64], head: usize) -> Vec<f64> {
        let matrix = values.as_chunks::<N>().0.as_chunks::<N>().0;
        let mut complement: Vec<Tile<N>> = Vec::new();
        vectorised(
            #[inline(always)]
            |simd| {
                for (before, row) in (head / N..self.envelope.rows()).enumerate() {
                    self.eliminate(simd, row, matrix);
                    let last = self.envelope.tiles(row).end - 1;
                    complement.extend(&as_tiles(&mut self.tiles)[last - before..last]);
                    complement.push(self.scale_row(simd, row, matrix));
                    self.close_row(row, [[0.0; N]; N], [0.0; N]);
                }
            },
        );
        complement.into_flattened().into_flattened()
    }

    /// The sum of the logarithms of the sizes of the first `head` pivots.
    pub(super) fn log_pivots(&self, head: usize) -> f64 {
        let inverses = self.inverse_pivots.as_flattened()[..head].iter();
        -inverses.map(|inverse| inverse.abs().ln()).sum::<f64>()
    }

    /// Solves with `L`.
    pub(super) fn forward(&mut self, vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            |simd| self.solve_lower(simd, vector.as_chunks_mut().0),
        );
    }

    /// Solves with `D L'` for the first `head` entries, given the others.
    pub(super) fn backward(&mut self, vector: &mut [f64], head: usize) {
        let vector = vector.as_chunks_mut::<N>().0;
        vectorised(
            #[inline(always)]
            |simd| {
                let inverses = &self.inverse_pivots[..head.div_ceil(N)];
                for (part, inverses) in vector.iter_mut().zip(inverses) {
                    *part = simd.times(*part, *inverses);
                }
                self.solve_upper(simd, vector);
            },
        );
    }

    #[inline(always)]
    fn solve_lower(&mut self, simd: Simd, vector: &mut [Column<N>]) {
        let factor = as_tiles::<N>(&mut self.tiles);
        for row in 0..vector.len() {
            let Some((diagonal, tiles)) = factor[self.envelope.tiles(row)].split_last() else {
                continue;
            };
            // A sum for each column of a tile keeps the additions independent.
            let mut sums = [[0.0; N]; N];
            for (tile, known) in tiles.iter().zip(&vector[row - tiles.len()..]) {
                for k in 0..N {
                    sums[k] = less(simd, sums[k], -known[k], tile[k]);
                }
            }
            let mut part = vector[row];
            for sum in sums {
                part = less(simd, part, 1.0, sum);
            }
            for k in 0..N - 1 {
                part = less(simd, part, part[k], diagonal[k]);
            }
            vector[row] = part;
        }
    }

    #[inline(always)]
    fn solve_upper(&mut self, simd: Simd, vector: &mut [Column<N>]) {
        let factor = as_tiles::<N>(&mut self.tiles);
        for row in (0..vector.len()).rev() {
            let Some((diagonal, tiles)) = factor[self.envelope.tiles(row)].split_last() else {
                continue;
            };
            let mut part = vector[row];
            for i in (1..N).rev() {
                for k in 0..i {
                    part[k] -= diagonal[k][i] * part[i];
                }
            }
            vector[row] = part;
            for (tile, rest) in tiles.iter().zip(&mut vector[row - tiles.len()..]) {
                *rest = less(simd, *rest, 1.0, transposed_product(simd, tile, part));
            }
        }
    }
}

impl<const N: usize> Factor for TiledFactor<N> {
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<PivotSigns> {
        let negative = self.factor_head(values, self.envelope.size, rows)?;
        let positive = self.envelope.size - negative;
        Some(PivotSigns { positive, negative })
    }

    fn log_determinant(&self) -> f64 {
        self.log_pivots(self.envelope.size)
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector, self.envelope.size);
    }

    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        let matrix = values.as_chunks::<N>().0.as_chunks::<N>().0;
        let (x, result) = (x.as_chunks::<N>().0, result.as_chunks_mut::<N>().0);
        vectorised(
            #[inline(always)]
            |simd| {
                for row in 0..x.len() {
                    let tiles = &matrix[self.envelope.tiles(row)];
                    for (tile, column) in tiles.iter().zip(row + 1 - tiles.len()..) {
                        let mut own = result[row];
                        for k in 0..N {
                            own = less(simd, own, x[column][k], tile[k]);
                        }
                        result[row] = own;
                        // The mirror image, which leaves the diagonal out.
                        let mut mirrored = *tile;
                        if column == row {
                            (0..N).for_each(|k| mirrored[k][k] = 0.0);
                        }
                        result[column] = less(
                            simd,
                            result[column],
                            1.0,
                            transposed_product(simd, &mirrored, x[row]),
                        );
                    }
                }
            },
        );
    }
}
