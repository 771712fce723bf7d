//! The linearised equalities, solved up the stairs for sensitivities and back down for multipliers.

use std::sync::Arc;

use knotwork_diff::{LANES, Lanes, Simd, Workspace, vectorised};

use super::stairs::{Square, Stairs};
use crate::Nlp;

pub(super) struct Sweep {
    pub(super) stairs: Arc<Stairs>,
    /// The Jacobian, with each square overwritten by its factors.
    entries: Vec<f64>,
    /// The stairs' rows, in the order of their pivots.
    rows: Vec<usize>,
    /// For each equality, how far it moves when the unknowns move by their typical sizes.
    pub(super) magnitudes: Vec<f64>,
    /// For each unknown, its change along each direction, in a whole number of lanes.
    pub(super) changes: Vec<f64>,
    pub(super) width: usize,
    /// For one square: its right sides, and a number for each row.
    sides: Vec<f64>,
    scratch: Vec<f64>,
}

/// `target -= factor * source`, over whole lanes.
#[inline(always)]
pub(super) fn subtract(simd: Simd, target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target
        .as_chunks_mut::<LANES>()
        .0
        .iter_mut()
        .zip(source.as_chunks::<LANES>().0)
    {
        *target = Lanes(*target)
            .plus_product(simd, Lanes::splat(-factor), Lanes(*source))
            .0;
    }
}

impl Sweep {
    pub(super) fn new(stairs: Arc<Stairs>) -> Self {
        let width = stairs.directions().next_multiple_of(LANES);
        let largest = stairs.squares.iter().map(Square::stride).max().unwrap_or(0);
        let mut changes = vec![0.0; width * stairs.system.unknowns()];
        stairs
            .free
            .iter()
            .enumerate()
            .for_each(|(direction, column)| changes[column * width + direction] = 1.0);
        Self {
            entries: vec![0.0; stairs.entries],
            rows: stairs.rows.clone(),
            magnitudes: vec![0.0; stairs.system.rows()],
            changes,
            width,
            sides: vec![0.0; largest * width],
            scratch: vec![0.0; largest],
            stairs,
        }
    }

    #[inline(always)]
    pub(super) fn change(&self, column: usize) -> &[f64] {
        &self.changes[column * self.width..][..self.width]
    }

    /// Subtracts from `result` how a row changes along each direction, by its entries outside the squares.
    #[inline(always)]
    pub(super) fn subtract_outer(&self, simd: Simd, row: usize, result: &mut [f64]) {
        let outer = self.stairs.outer(row);
        for (&column, &value) in self.stairs.outer_columns[outer.clone()]
            .iter()
            .zip(&self.entries[outer])
        {
            subtract(simd, result, value, self.change(column as usize));
        }
    }

    /// Linearises at `x`, and finds how every unknown must change along each direction. A singular square leaves
    /// changes that are not finite.
    pub(super) fn climb(&mut self, work: &mut Workspace, goal: &Nlp, x: &[f64], misses: &[f64]) {
        let stairs = Arc::clone(&self.stairs);
        self.entries.fill(0.0);
        let (mut slots, entries) = (stairs.slots.iter(), &mut self.entries[..]);
        stairs.system.emit_jacobian(
            work,
            x,
            #[inline(always)]
            |_, _, value| {
                slots
                    .next()
                    .into_iter()
                    .for_each(|&slot| entries[slot as usize] += value)
            },
        );
        self.rows.copy_from_slice(&stairs.rows);
        vectorised(
            #[inline(always)]
            |simd| {
                for square in &stairs.squares {
                    self.measure_rows(simd, square, goal);
                    self.build_sides(simd, square, misses);
                    self.eliminate(simd, square);
                    self.substitute(simd, square);
                }
            },
        );
    }

    #[inline(always)]
    fn measure_rows(&mut self, simd: Simd, square: &Square, goal: &Nlp) {
        let sizes = &mut self.scratch[..square.stride()];
        sizes
            .iter_mut()
            .zip(&self.stairs.columns[square.places.clone()])
            .for_each(|(size, &k)| *size = goal.size(k));
        let inner = self.entries[square.entries()].chunks_exact(square.stride());
        for (&row, inner) in self.rows[square.places.clone()].iter().zip(inner) {
            let mut sums = Lanes::ZERO;
            for (values, sizes) in inner
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(sizes.as_chunks::<LANES>().0)
            {
                sums = sums.plus_product(simd, Lanes(*values).abs(), Lanes(*sizes));
            }
            let outer = self.stairs.outer(row);
            let outer = self.stairs.outer_columns[outer.clone()]
                .iter()
                .zip(&self.entries[outer]);
            self.magnitudes[row] = sums.sum()
                + outer
                    .map(|(&k, value)| value.abs() * goal.size(k as usize))
                    .sum::<f64>();
        }
    }

    #[inline(always)]
    fn build_sides(&mut self, simd: Simd, square: &Square, misses: &[f64]) {
        let mut sides = std::mem::take(&mut self.sides);
        sides.fill(0.0);
        for (&row, side) in self.rows[square.places.clone()]
            .iter()
            .zip(sides.chunks_exact_mut(self.width))
        {
            side[self.stairs.free.len()] = -misses[row];
            self.subtract_outer(simd, row, side);
        }
        self.sides = sides;
    }

    /// Gaussian elimination with scaled partial pivoting. Each factor is kept in the place that it clears.
    #[inline(always)]
    fn eliminate(&mut self, simd: Simd, square: &Square) {
        let (size, stride, width) = (square.places.len(), square.stride(), self.width);
        let (matrix, rows) = (
            &mut self.entries[square.entries()],
            &mut self.rows[square.places.clone()],
        );
        let scales = &mut self.scratch[..size];
        scales
            .iter_mut()
            .zip(&*rows)
            .for_each(|(scale, &row)| *scale = self.magnitudes[row].recip());
        for k in 0..size {
            let (mut best, mut largest) = (k, 0.0);
            for i in k..size {
                let value = matrix[i * stride + k].abs() * scales[i];
                (best, largest) = if value > largest {
                    (i, value)
                } else {
                    (best, largest)
                };
            }
            rows.swap(k, best);
            scales.swap(k, best);
            swap_rows(matrix, stride, k, best);
            swap_rows(&mut self.sides, width, k, best);
            let (pivot_row, below) = matrix[k * stride..].split_at_mut(stride);
            let (pivot_side, sides) = self.sides[k * width..].split_at_mut(width);
            let inverse = pivot_row[k].recip();
            for i in 0..size - k - 1 {
                let row = &mut below[i * stride..][..stride];
                if row[k] != 0.0 {
                    let factor = row[k] * inverse;
                    clear(simd, row, k, factor, pivot_row);
                    subtract(simd, &mut sides[i * width..][..width], factor, pivot_side);
                }
            }
        }
    }

    #[inline(always)]
    fn substitute(&mut self, simd: Simd, square: &Square) {
        let (stride, width, matrix) =
            (square.stride(), self.width, &self.entries[square.entries()]);
        for (k, &column) in self.stairs.columns[square.places.clone()]
            .iter()
            .enumerate()
            .rev()
        {
            let (above, own) = self.sides.split_at_mut(k * width);
            let change = &mut self.changes[column * width..][..width];
            change.fill(0.0);
            subtract(simd, change, -matrix[k * stride + k].recip(), own);
            for i in 0..k {
                subtract(
                    simd,
                    &mut above[i * width..][..width],
                    matrix[i * stride + k],
                    change,
                );
            }
        }
    }

    /// Given the other rows' multipliers, finds those of the equalities that cancel the gradient by all unknowns but
    /// the free ones.
    pub(super) fn descend(&mut self, goal: &Nlp, multipliers: &mut [f64], gradient: &mut [f64]) {
        let Self {
            stairs,
            entries,
            rows,
            scratch: solution,
            ..
        } = self;
        let spread = |row: usize, multiplier: f64, gradient: &mut [f64]| {
            stairs.outer(row).for_each(|k| {
                gradient[stairs.outer_columns[k] as usize] += multiplier * entries[k]
            });
        };
        gradient.fill(0.0);
        goal.terms
            .iter()
            .flat_map(|term| term.rows.clone())
            .for_each(|row| spread(row, multipliers[row], gradient));
        for square in stairs.squares.iter().rev() {
            let solution = &mut solution[..square.places.len()];
            solution
                .iter_mut()
                .zip(&stairs.columns[square.places.clone()])
                .for_each(|(own, &k)| *own = -gradient[k]);
            solve_transposed(&entries[square.entries()], square.stride(), solution);
            for (&row, &multiplier) in rows[square.places.clone()].iter().zip(&*solution) {
                multipliers[row] = multiplier;
                spread(row, multiplier, gradient);
            }
        }
    }
}

/// Solves `(L U)' x = vector` in place.
fn solve_transposed(factors: &[f64], stride: usize, vector: &mut [f64]) {
    for (k, row) in factors.chunks_exact(stride).enumerate() {
        let own = vector[k] / row[k];
        vector[k] = own;
        vector[k + 1..]
            .iter_mut()
            .zip(&row[k + 1..])
            .for_each(|(value, factor)| *value -= own * factor);
    }
    for (k, row) in factors.chunks_exact(stride).enumerate().rev() {
        let own = vector[k];
        vector[..k]
            .iter_mut()
            .zip(row)
            .for_each(|(value, factor)| *value -= own * factor);
    }
}

#[inline(always)]
fn swap_rows(matrix: &mut [f64], stride: usize, upper: usize, lower: usize) {
    if upper != lower {
        let (above, below) = matrix.split_at_mut(lower * stride);
        above[upper * stride..][..stride].swap_with_slice(&mut below[..stride]);
    }
}

/// Subtracts a multiple of the pivot row beyond the column `k`, and leaves the factor in that column.
#[inline(always)]
fn clear(simd: Simd, row: &mut [f64], k: usize, factor: f64, pivot_row: &[f64]) {
    let (own, pivot) = (
        &mut row.as_chunks_mut::<LANES>().0[k / LANES],
        pivot_row.as_chunks::<LANES>().0[k / LANES],
    );
    let reduced = Lanes(*own).plus_product(simd, Lanes::splat(-factor), Lanes(pivot));
    // One whole store, which the next load need not wait for.
    *own = Lanes::from_fn(
        #[inline(always)]
        |lane| {
            let kept = if lane == k % LANES { factor } else { own[lane] };
            if lane > k % LANES {
                reduced.0[lane]
            } else {
                kept
            }
        },
    )
    .0;
    let rest = k - k % LANES + LANES;
    subtract(simd, &mut row[rest..], factor, &pivot_row[rest..]);
}
