//! `L D L'` of a [`Twist`]: a twisted factorisation.
//!
//! Each half is eliminated on a thread of its own, and leaves a Schur complement on the tail. Their
//! sum is factored last. That takes no more operations than going from one end.

use std::sync::Arc;

use knotwork_diff::threads::share;

use super::factor::{Factor, PivotSigns};
use super::tiled::TiledFactor;
use super::twist::Twist;

pub(super) struct TwistedFactor<const N: usize> {
    twist: Arc<Twist>,
    halves: [TiledFactor<N>; 2],
    tail: TiledFactor<N>,
}

impl<const N: usize> TwistedFactor<N> {
    pub(super) fn new(twist: Arc<Twist>) -> Self {
        Self {
            halves: twist.halves.clone().map(TiledFactor::new),
            tail: TiledFactor::new(Arc::clone(&twist.tail)),
            twist,
        }
    }
}

fn add(sum: &mut [f64], other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(a, b)| *a += b);
}

impl<const N: usize> Factor for TwistedFactor<N> {
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<PivotSigns> {
        let values: [&[f64]; 2] = values.split_at(self.twist.halves[0].slots()).into();
        let (heads, mut results) = (self.twist.heads, [None, None]);
        let halves = self.halves.iter_mut().zip(&mut results).enumerate();
        share(halves, |(k, (half, result))| {
            let negative = half.factor_head(values[k], heads[k], rows);
            *result = negative.map(|count| (count, half.schur_complement(values[k], heads[k])));
        });
        let [first, second] = results;
        let ((first, mut complement), (second, other)) = (first?, second?);
        add(&mut complement, &other);
        let (left, negative) = (rows.checked_sub(first + second)?, first + second);
        let tail = self.tail.compute(&complement, left)?;
        Some(PivotSigns {
            positive: heads[0] + heads[1] - negative + tail.positive,
            negative: negative + tail.negative,
        })
    }

    fn log_determinant(&self) -> f64 {
        let halves = self.halves.iter().zip(self.twist.heads);
        let heads: f64 = halves.map(|(half, head)| half.log_pivots(head)).sum();
        heads + self.tail.log_determinant()
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let heads = self.twist.heads;
        let (first, second) = vector.split_at_mut(self.twist.offset());
        first[heads[0]..].fill(0.0);
        let halves = self.halves.iter_mut().zip([&mut *first, &mut *second]);
        share(halves, |(half, part)| half.forward(part));
        let tail = &mut second[heads[1]..];
        add(tail, &first[heads[0]..]);
        self.tail.solve(tail);
        first[heads[0]..].copy_from_slice(tail);
        let halves = self.halves.iter_mut().zip([first, second]).zip(heads);
        share(halves, |((half, part), head)| half.backward(part, head));
    }

    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        self.twist.for_places(|slot, row, column| {
            result[row] -= values[slot] * x[column];
            if row != column {
                result[column] -= values[slot] * x[row];
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::envelope::Envelope;
    use super::*;

    /// A band with a border, of which the last row has a negative pivot.
    fn band(size: usize, reach: usize, border: usize) -> (Vec<u32>, Vec<(u32, u32, f64)>) {
        let first = |row: usize| match row + border < size {
            true => row.saturating_sub(1 + row % reach),
            false => 0,
        };
        let mut entries = Vec::new();
        for row in 0..size {
            let scale = 0.4 / (row - first(row)).max(reach) as f64;
            for column in first(row)..row {
                let value = scale * ((7 * row + column * column) as f64).sin();
                entries.push((row as u32, column as u32, value));
            }
            let diagonal = if row + 1 == size { -1.0 } else { 1.0 };
            entries.push((row as u32, row as u32, diagonal));
        }
        ((0..size).map(|row| first(row) as u32).collect(), entries)
    }

    fn check<const N: usize>(size: usize, reach: usize, border: usize) {
        let (firsts, entries) = band(size, reach, border);
        let plain = Arc::new(Envelope::of_width(&firsts, N).unwrap());
        let (twist, position) = Twist::of(&plain, &firsts, border).unwrap();
        let mut places = vec![None; twist.slots()];
        twist.for_places(|slot, row, column| places[slot] = Some((row as u32, column as u32)));

        let truth = |index: u32| f64::from(index).cos();
        let (mut values, mut twisted) = (vec![0.0; plain.slots()], vec![0.0; twist.slots()]);
        let mut vector = vec![0.0; twist.offset() + twist.halves[1].padded_size()];
        for (row, column, value) in entries {
            let [a, b] = [row, column].map(|index| position[index as usize]);
            let slot = twist.slot(a.max(b), a.min(b)) as usize;
            assert_eq!(places[slot], Some((a.max(b), a.min(b))));
            (values[plain.slot(row, column) as usize], twisted[slot]) = (value, value);
            vector[a as usize] += value * truth(column);
            vector[b as usize] += if a == b { 0.0 } else { value * truth(row) };
        }

        let mut reference = TiledFactor::<N>::new(plain);
        reference.compute(&values, 1).unwrap();
        let mut factor = TwistedFactor::<N>::new(Arc::new(twist));
        assert!(factor.compute(&twisted, 0).is_none());
        let signs = factor.compute(&twisted, 1).unwrap();
        assert_eq!([signs.positive, signs.negative], [size - 1, 1]);
        assert!((factor.log_determinant() - reference.log_determinant()).abs() < 1e-8);
        let mut residual = vector.clone();
        factor.solve(&mut vector);
        factor.subtract_product(&twisted, &vector, &mut residual);
        for (&at, index) in position.iter().zip(0..) {
            assert!(residual[at as usize].abs() < 1e-10, "{index}");
            assert!(
                (vector[at as usize] - truth(index)).abs() < 1e-10,
                "{index}"
            );
        }
    }

    #[test]
    fn a_band_from_both_ends_gets_its_inertia_determinant_and_solution() {
        for extra in 0..9 {
            check::<4>(33_000 + extra, 3 + extra, 1 + extra % 5);
            check::<8>(33_000 + extra, 20 + extra, 1 + extra);
        }
    }
}
