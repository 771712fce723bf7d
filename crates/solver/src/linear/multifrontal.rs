//! `L D L'` of any sparse symmetric matrix, with the pivoting that makes its inertia sound.
//!
//! A saddle-point matrix has zeros on its diagonal, so no order that is chosen in advance is safe.
//! Here each front eliminates what it stably can, singly or in pairs, and delays the rest to its
//! parent.

use std::sync::Arc;

use knotwork_diff::{Simd, vectorised};

use super::factor::{Factor, PivotSigns};
use super::front::{Front, Pivot};
use super::pattern::Pattern;
use super::tree::{AssemblyTree, Node};

/// Each pass takes the root of the imbalance that is left, and pivoting copes with the rest.
const EQUILIBRATION_PASSES: usize = 3;

/// The Schur complements that wait for their parents, one after another.
#[derive(Default)]
struct Stack {
    /// The size of each, and how many of its first indices are delayed pivots.
    shapes: Vec<(usize, usize)>,
    indices: Vec<u32>,
    /// Lower triangles, by columns.
    entries: Vec<f64>,
}

/// `L` below its diagonal, by columns in the order in which they were eliminated.
struct Columns {
    /// Each column's own index, and the end of its entries.
    heads: Vec<(u32, usize)>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

pub(super) struct MultifrontalFactor {
    lower: Arc<Pattern>,
    tree: Arc<AssemblyTree>,
    scale: Vec<f64>,
    largest: Vec<f64>,
    front: Front,
    /// Where each index stands in the front, and the same for those of one child.
    places: Vec<u32>,
    child_places: Vec<u32>,
    stack: Stack,
    columns: Columns,
    pivots: Vec<Pivot>,
}

impl MultifrontalFactor {
    pub(super) fn new(lower: Arc<Pattern>, tree: Arc<AssemblyTree>) -> Self {
        let (size, entries) = (lower.size(), tree.entries as usize);
        Self {
            lower,
            tree,
            scale: vec![1.0; size],
            largest: vec![0.0; size],
            front: Front::default(),
            places: vec![0; size],
            child_places: Vec::new(),
            stack: Stack::default(),
            columns: Columns {
                heads: Vec::with_capacity(size),
                rows: Vec::with_capacity(entries),
                values: Vec::with_capacity(entries),
            },
            pivots: Vec::with_capacity(size),
        }
    }

    /// Ruiz's iteration towards a largest entry of one in every row.
    #[inline(always)]
    fn equilibrate(&mut self, values: &[f64]) {
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        self.scale.fill(1.0);
        for _ in 0..EQUILIBRATION_PASSES {
            self.largest.fill(0.0);
            for (column, &own) in self.scale.iter().enumerate() {
                let slots = self.lower.column(column);
                let mut most = self.largest[column];
                for (&row, value) in self.lower.rows()[slots.clone()].iter().zip(&values[slots]) {
                    let size = (value * own * self.scale[row as usize]).abs();
                    most = greater(most, size);
                    self.largest[row as usize] = greater(self.largest[row as usize], size);
                }
                self.largest[column] = most;
            }
            for (scale, &largest) in self.scale.iter_mut().zip(&self.largest) {
                *scale /= if largest > 0.0 { largest.sqrt() } else { 1.0 };
            }
        }
    }

    /// Lays out a node's front, and gives the number of its candidates: the pivots that its
    /// children delayed, and its own. Every part then keeps its order, and so its triangle.
    #[inline(always)]
    fn open_front(&mut self, node: &Node, own: &[u32]) -> usize {
        let indices = &mut self.front.indices;
        indices.clear();
        let mut end = self.stack.indices.len();
        for &(size, delayed) in self.stack.shapes.iter().rev().take(node.children) {
            end -= size;
            indices.extend_from_slice(&self.stack.indices[end..end + delayed]);
        }
        let candidates = indices.len() + node.pivots;
        indices.extend_from_slice(own);
        for (&index, place) in indices.iter().zip(0..) {
            self.places[index as usize] = place;
        }
        self.front.clear();
        candidates
    }

    #[inline(always)]
    fn add_own_entries(&mut self, pivots: &[u32], values: &[f64]) {
        for &index in pivots {
            let (slots, own) = (
                self.lower.column(index as usize),
                self.scale[index as usize],
            );
            let column = self.front.column(self.places[index as usize] as usize);
            for (&row, value) in self.lower.rows()[slots.clone()].iter().zip(&values[slots]) {
                column[self.places[row as usize] as usize] = value * own * self.scale[row as usize];
            }
        }
    }

    /// Takes the last complement off the stack, and adds it to the front.
    #[inline(always)]
    fn add_child(&mut self) {
        let stack = &mut self.stack;
        let (size, _) = stack.shapes.pop().unwrap_or_default();
        let indices = stack.indices.drain(stack.indices.len() - size..);
        self.child_places.clear();
        self.child_places
            .extend(indices.map(|index| self.places[index as usize]));
        let start = stack.entries.len() - size * (size + 1) / 2;
        let mut entries = &stack.entries[start..];
        for (k, &place) in self.child_places.iter().enumerate() {
            let column = self.front.column(place as usize);
            for (&row, entry) in self.child_places[k..].iter().zip(entries) {
                column[row as usize] += entry;
            }
            entries = &entries[size - k..];
        }
        stack.entries.truncate(start);
    }

    /// Keeps the front's first `done` columns, without their zeros, and stacks the rest.
    #[inline(always)]
    fn close_front(&mut self, done: usize, candidates: usize) {
        let (front, columns) = (&self.front, &mut self.columns);
        let mut end = columns.heads.last().map_or(0, |&(_, end)| end);
        if columns.rows.len() < end + done * front.size() {
            columns.rows.resize(end + done * front.size(), 0);
            columns.values.resize(columns.rows.len(), 0.0);
        }
        for k in 0..done {
            for (&row, &value) in front.indices[k + 1..].iter().zip(&front.lower(k)[1..]) {
                (columns.rows[end], columns.values[end]) = (row, value);
                end += usize::from(value != 0.0);
            }
            columns.heads.push((front.indices[k], end));
        }
        if front.size() > candidates {
            let stack = &mut self.stack;
            stack.shapes.push((front.size() - done, candidates - done));
            stack.indices.extend_from_slice(&front.indices[done..]);
            for k in done..front.size() {
                stack.entries.extend_from_slice(front.lower(k));
            }
        }
    }

    #[inline(always)]
    fn factor_fronts(&mut self, simd: Simd, values: &[f64], rows: usize) -> Option<PivotSigns> {
        let tree = Arc::clone(&self.tree);
        let mut signs = PivotSigns::default();
        for node in &tree.nodes {
            let own = tree.indices(node);
            let candidates = self.open_front(node, own);
            self.add_own_entries(&own[..node.pivots], values);
            for _ in 0..node.children {
                self.add_child();
            }
            let before = self.pivots.len();
            let done = self.front.eliminate(simd, candidates, &mut self.pivots);
            for [positive, negative] in self.pivots[before..].iter().map(|pivot| pivot.signs()) {
                signs.positive += positive;
                signs.negative += negative;
            }
            // A root has no parent to delay to, and always has a pivot unless it has overflowed.
            if signs.negative > rows || (done < candidates && own.len() == node.pivots) {
                return None;
            }
            self.close_front(done, candidates);
        }
        Some(signs)
    }

    fn apply_scale(&self, vector: &mut [f64]) {
        for (value, scale) in vector.iter_mut().zip(&self.scale) {
            *value *= scale;
        }
    }

    fn solve_diagonal(&self, vector: &mut [f64]) {
        let index = |k: usize| self.columns.heads[k].0 as usize;
        let mut k = 0;
        for pivot in &self.pivots {
            match pivot.inverse() {
                Pivot::Single(inverse) => vector[index(k)] *= inverse,
                Pivot::Double([a, b, c]) => {
                    let (x, y) = (vector[index(k)], vector[index(k + 1)]);
                    (vector[index(k)], vector[index(k + 1)]) = (a * x + b * y, b * x + c * y);
                }
            }
            k += pivot.width();
        }
    }
}

impl Columns {
    /// The index of the `k`th column, and its entries.
    #[inline(always)]
    fn get(&self, k: usize) -> (usize, impl Iterator<Item = (&u32, &f64)>) {
        let start = if k == 0 { 0 } else { self.heads[k - 1].1 };
        let (index, end) = self.heads[k];
        let entries = self.rows[start..end].iter().zip(&self.values[start..end]);
        (index as usize, entries)
    }

    fn solve(&self, vector: &mut [f64]) {
        for k in 0..self.heads.len() {
            let (index, entries) = self.get(k);
            let known = vector[index];
            for (&row, value) in entries {
                vector[row as usize] -= value * known;
            }
        }
    }

    fn solve_transposed(&self, vector: &mut [f64]) {
        for k in (0..self.heads.len()).rev() {
            let (index, entries) = self.get(k);
            let terms = entries.map(|(&row, value)| value * vector[row as usize]);
            vector[index] -= terms.sum::<f64>();
        }
    }
}

impl Factor for MultifrontalFactor {
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<PivotSigns> {
        if !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        self.stack.shapes.clear();
        self.stack.indices.clear();
        self.stack.entries.clear();
        self.columns.heads.clear();
        self.pivots.clear();
        vectorised(
            #[inline(always)]
            |simd| {
                self.equilibrate(values);
                self.factor_fronts(simd, values, rows)
            },
        )
    }

    fn log_determinant(&self) -> f64 {
        let pivots = self
            .pivots
            .iter()
            .map(|pivot| pivot.determinant().abs().ln());
        let scales = self.scale.iter().map(|scale| -2.0 * scale.ln());
        pivots.chain(scales).sum()
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.apply_scale(vector);
        self.columns.solve(vector);
        self.solve_diagonal(vector);
        self.columns.solve_transposed(vector);
        self.apply_scale(vector);
    }

    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        self.lower.subtract_product(values, x, result);
    }
}

#[cfg(test)]
mod tests {
    use super::super::symbolic::EliminationTree;
    use super::*;

    /// `P D P'` has the inertia and the determinant of `D` for any unit triangular `P`. Here `D`
    /// has pairs with no diagonal, `P` is sparse, and the indices are shuffled.
    fn congruent(size: usize, seed: usize) -> (Vec<Vec<f64>>, [usize; 2], f64) {
        let draw = |k: usize| (((k * 7919 + seed) as f64).powi(2) * 1e-3).sin();
        let mut matrix = vec![vec![0.0; size]; size];
        let (mut signs, mut log_determinant) = ([0, 0], 0.0);
        for k in (0..size).step_by(3) {
            let (single, tie) = (draw(k) + draw(k).signum(), 2.0 + draw(k + 1));
            (matrix[k][k], matrix[k + 1][k + 2], matrix[k + 2][k + 1]) = (single, tie, tie);
            signs = signs.map(|count| count + 1);
            signs[usize::from(single < 0.0)] += 1;
            log_determinant += (single * tie * tie).abs().ln();
        }
        for k in (1..size).rev() {
            for step in 0..2 {
                let other = (draw(3 * k + step).abs() * 1e6) as usize % k;
                let multiple = 0.5 * draw(5 * k + step);
                (0..size).for_each(|j| matrix[k][j] += multiple * matrix[other][j]);
                matrix
                    .iter_mut()
                    .for_each(|row| row[k] += multiple * row[other]);
            }
        }
        let order = || (0..size).map(|k| (k * 101 + seed) % size);
        let shuffled = order().map(|i| order().map(|j| matrix[i][j]).collect());
        (shuffled.collect(), signs, log_determinant)
    }

    fn factor_of(matrix: &[Vec<f64>]) -> (MultifrontalFactor, Vec<f64>) {
        let (lower, _) = Pattern::collect(matrix.len(), |visit| {
            for (i, row) in matrix.iter().enumerate() {
                let columns = (0..=i).filter(|&j| row[j] != 0.0 || i == j);
                columns.for_each(|j| visit(i as u32, j as u32));
            }
        });
        let elimination = EliminationTree::new(&lower.rearranged(&mut [], |i, j| (j, i)));
        let tree = AssemblyTree::new(&lower, &elimination, &[]);
        let values = lower.places().map(|(i, j)| matrix[i][j]).collect();
        (
            MultifrontalFactor::new(Arc::new(lower), Arc::new(tree)),
            values,
        )
    }

    #[test]
    fn indefinite_matrices_get_their_inertia_determinant_and_solution() {
        for (seed, size) in [3, 6, 30, 63, 90, 150, 300]
            .into_iter()
            .cycle()
            .take(28)
            .enumerate()
        {
            let (matrix, expected, log_determinant) = congruent(size, seed);
            let (mut factor, values) = factor_of(&matrix);
            let signs = factor.compute(&values, size).unwrap();
            assert_eq!([signs.positive, signs.negative], expected);
            assert!((factor.log_determinant() - log_determinant).abs() < 1e-8);
            let mut vector: Vec<f64> = matrix.iter().map(|row| row.iter().sum()).collect();
            factor.solve(&mut vector);
            assert!(vector.iter().all(|x| (x - 1.0).abs() < 1e-7), "{size}");
        }
    }

    #[test]
    fn a_repeated_row_leaves_a_pivot_of_neither_sign() {
        let rows = [
            [0.0, 0.0, 1.0, 2.0],
            [0.0, 0.0, 1.0, 2.0],
            [1.0, 1.0, 4.0, 0.0],
            [2.0, 2.0, 0.0, 4.0],
        ];
        let (mut factor, values) = factor_of(&rows.map(Vec::from));
        let signs = factor.compute(&values, 2).unwrap();
        assert_eq!([signs.positive, signs.negative], [2, 1]);
    }
}
