//! The rows of a general program: a stored sparse Jacobian, and intermediate values.
//!
//! Most terms of a program are linear, and an iteration takes several products with one Jacobian.
//! So unlike a [`System`], this keeps its Jacobian, and its kernels hold only the nonlinear terms.
//!
//! A function of a long sum, `φ(s(x))`, has the dense Hessian `φ'' s' s'ᵀ + φ' s''`. With
//! `t = s(x)` named, and `λ = φ'(t)`, that is the Schur complement of a sparse matrix:
//!
//! ```text
//! [ λ s''       s' ]
//! [       φ''  -1  ]
//! [ s'ᵀ   -1       ]
//! ```
//!
//! So each intermediate adds two auxiliary indices to the Newton matrix, and nothing to the
//! problem: the iterates are those of the dense form.

use std::ops::Range;

use knotwork_graph::Binary;
use sprs::CsMat;

use crate::rows::{Affine, SparseRows};
use crate::workspace::Stored;
use crate::{Block, Coupling, Slots, System, Workspace};

/// The blocks that give some intermediates, all from the unknowns and those of earlier stages.
#[derive(Clone, Debug)]
pub struct Stage {
    /// Their places among the system's blocks.
    pub blocks: Range<usize>,
    /// The intermediates. Each reads only those of lower numbers.
    pub intermediates: Vec<usize>,
}

/// A vector function with intermediates. They are the last columns of its parts, and their
/// definitions the last rows.
#[derive(Debug)]
pub struct Composition {
    /// The stages' blocks come first, in order.
    nonlinear: System,
    pattern: SparseRows,
    stages: Vec<Stage>,
    unknowns: usize,
    rows: usize,
}

fn extend(target: &mut Vec<f64>, values: &[f64], length: usize) {
    target.clear();
    target.extend_from_slice(values);
    target.resize(length, 0.0);
}

impl Composition {
    /// The sum of two parts. The kernels of `nonlinear` must all have the coupling `Cost`; its rows
    /// say which are kept, as the definitions must be.
    pub fn new(affine: Affine, nonlinear: System, stages: Vec<Stage>) -> Self {
        let intermediates: usize = stages.iter().map(|stage| stage.intermediates.len()).sum();
        Self {
            unknowns: nonlinear.unknowns() - intermediates,
            rows: nonlinear.rows() - intermediates,
            pattern: SparseRows::new(affine, &nonlinear),
            nonlinear,
            stages,
        }
    }

    /// How many unknowns it has.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// How many intermediates it has.
    pub fn intermediates(&self) -> usize {
        self.nonlinear.rows() - self.rows
    }

    /// How each row enters the Newton matrix.
    pub fn couplings(&self) -> &[Coupling] {
        &self.nonlinear.couplings()[..self.rows]
    }

    fn outer_blocks(&self) -> &[Block] {
        &self.nonlinear.blocks[self.stages.last().map_or(0, |stage| stage.blocks.end)..]
    }

    /// Leaves `x` with its intermediates in the scratch for the columns.
    fn compute_intermediates(&self, work: &mut Workspace, x: &[f64]) {
        let Stored { columns, rows, .. } = &mut work.stored;
        extend(columns, x, self.nonlinear.unknowns());
        extend(rows, &[], self.nonlinear.rows());
        for stage in &self.stages {
            for block in &self.nonlinear.blocks[stage.blocks.clone()] {
                block.add_values(&mut work.registers, columns, rows);
            }
            for &k in &stage.intermediates {
                let row = self.rows + k;
                columns[self.unknowns + k] = self.pattern.plus_affine(rows[row], row, columns);
            }
        }
    }

    /// `v(x)`
    pub fn values(&self, work: &mut Workspace, x: &[f64], values: &mut [f64]) {
        self.compute_intermediates(work, x);
        values.fill(0.0);
        for block in self.outer_blocks() {
            block.add_values(&mut work.registers, &work.stored.columns, values);
        }
        for (row, value) in values.iter_mut().enumerate() {
            *value = self.pattern.plus_affine(*value, row, &work.stored.columns);
        }
    }

    /// `v(x)` in a new vector.
    pub fn evaluate(&self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.rows];
        self.values(&mut Workspace::default(), x, &mut values);
        values
    }

    /// Brings the stored Jacobian to `x`.
    fn linearise<'a>(&self, work: &'a mut Workspace, x: &[f64]) -> &'a mut Stored {
        let bits = bytemuck::cast_slice::<f64, u64>;
        let stored = work.stored.x.get(..x.len());
        if x.is_empty() || stored.is_none_or(|stored| bits(stored) != bits(x)) {
            self.compute_intermediates(work, x);
            let stored = &mut work.stored;
            stored.x.clone_from(&stored.columns);
            let mut add = self.pattern.refill(&mut stored.jacobian, &mut stored.sizes);
            for block in &self.nonlinear.blocks {
                block.compute_shares(&mut work.registers, &stored.x, &mut stored.shares);
                add(&stored.shares);
            }
        }
        &mut work.stored
    }

    /// `J(x) direction`, or with `ABSOLUTE` the sum of the sizes of its terms.
    pub fn product<const ABSOLUTE: bool>(
        &self,
        work: &mut Workspace,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        let stored = self.linearise(work, x);
        let entries = if ABSOLUTE {
            &stored.sizes
        } else {
            &stored.jacobian
        };
        // An unknown that is fixed where its slope is infinite has a zero step, and adds nothing.
        let dot = |row: usize, direction: &[f64]| -> f64 {
            let term =
                |(column, entry): (usize, f64)| Binary::Chain.apply(entry, direction[column]);
            let terms = self.pattern.row(row, entries).map(term);
            terms
                .map(|term| if ABSOLUTE { term.abs() } else { term })
                .sum()
        };
        extend(&mut stored.columns, direction, stored.x.len());
        for k in 0..self.intermediates() {
            stored.columns[self.unknowns + k] = dot(self.rows + k, &stored.columns);
        }
        for (row, value) in product.iter_mut().enumerate() {
            *value = dot(row, &stored.columns);
        }
    }

    /// Leaves the slope of `multipliers' v` by each column in the scratch for the columns. That by
    /// an intermediate is also the multiplier of its definition, in the scratch for the rows.
    fn pull_back(&self, stored: &mut Stored, multipliers: &[f64]) {
        extend(&mut stored.rows, multipliers, self.nonlinear.rows());
        extend(&mut stored.columns, &[], stored.x.len());
        for row in (0..self.rows).chain((self.rows..stored.rows.len()).rev()) {
            if row >= self.rows {
                stored.rows[row] = stored.columns[self.unknowns + row - self.rows];
            }
            let multiplier = stored.rows[row];
            if multiplier != 0.0 {
                for (column, entry) in self.pattern.row(row, &stored.jacobian) {
                    stored.columns[column] += multiplier * entry;
                }
            }
        }
    }

    /// `J(x)' multipliers`
    pub fn transposed_product(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        let stored = self.linearise(work, x);
        self.pull_back(stored, multipliers);
        product.copy_from_slice(&stored.columns[..self.unknowns]);
    }

    fn kept_rows(&self) -> impl Iterator<Item = usize> {
        let couplings = self.nonlinear.couplings();
        (0..couplings.len()).filter(|&row| couplings[row].is_kept())
    }

    /// Visits the place of each entry of [`Self::matrix`]. After the unknowns and the rows, the
    /// indices are those of the intermediates, and then of their definitions.
    pub fn visit_entries(&self, mut visit: impl FnMut(usize, usize)) {
        let (count, first) = (self.intermediates(), self.unknowns + self.rows);
        let column = |own: usize| own + if own < self.unknowns { 0 } else { self.rows };
        let row = |own: usize| self.unknowns + own + if own < self.rows { 0 } else { count };
        self.nonlinear
            .visit_entries(|a, b| visit(column(a), column(b)));
        for own in self.kept_rows() {
            for &other in self.pattern.columns(own) {
                visit(column(other as usize), row(own));
            }
        }
        (first..first + count).for_each(|own| visit(own, own + count));
    }

    /// Prepares to put the `k`th entry visited in `values[slots[k]]`.
    pub fn slots(&self, slots: Vec<u32>) -> Slots {
        self.nonlinear.slots(slots)
    }

    /// `Σ multiplier H` and the kept rows of `J`, with the auxiliary indices.
    pub fn matrix(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        slots: &Slots,
        values: &mut [f64],
    ) {
        let stored = self.linearise(work, x);
        if self.stages.is_empty() {
            extend(&mut stored.rows, multipliers, self.rows);
        } else {
            self.pull_back(stored, multipliers);
        }
        let stored = std::mem::take(stored);
        // No row is folded, so none has a weight that counts.
        self.nonlinear
            .matrix(work, &stored.x, &stored.rows, &stored.rows, slots, values);
        let mut slots = slots.rest().iter();
        for row in self.kept_rows() {
            for ((_, entry), &slot) in self.pattern.row(row, &stored.jacobian).zip(&mut slots) {
                values[slot as usize] = entry;
            }
        }
        for &slot in slots.take(self.intermediates()) {
            values[slot as usize] = -1.0;
        }
        work.stored = stored;
    }

    /// `J(x)` by rows. The intermediates have its last columns, and their definitions its last
    /// rows.
    pub fn jacobian(&self, x: &[f64]) -> CsMat<f64> {
        let mut work = Workspace::default();
        let stored = self.linearise(&mut work, x);
        self.pattern.to_matrix(stored.x.len(), &stored.jacobian)
    }

    /// The upper triangle of `Σ multiplier H` by columns, of which the intermediates have the last.
    pub fn hessian(&self, x: &[f64], multipliers: &[f64]) -> CsMat<f64> {
        let mut work = Workspace::default();
        let stored = self.linearise(&mut work, x);
        self.pull_back(stored, multipliers);
        self.nonlinear
            .hessian(&stored.x, &stored.rows, &stored.rows)
    }
}
