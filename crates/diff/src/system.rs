//! Blocks joined into one vector function of the unknowns.

use std::ops::Range;

use sprs::{CsMat, TriMat};

use crate::lanes::Aligned;
use crate::sink::Piece;
use crate::threads::clear;
use crate::{Block, Coupling, Workspace};

/// Rows `v(x)`, each a kernel output at one point or a sum of such.
#[derive(Debug)]
pub struct System {
    unknowns: usize,
    couplings: Vec<Coupling>,
    pub(crate) blocks: Vec<Block>,
}

/// Where in a matrix's storage each entry of a system is added.
#[derive(Debug)]
pub struct Slots {
    slots: Vec<u32>,
    /// For each block, its stretch of the slots and the pieces of that.
    blocks: Vec<(Range<usize>, Vec<Piece>)>,
}

/// Some consecutive entries of a system's matrix.
pub struct Part<'a> {
    block: &'a Block,
    tiles: Range<usize>,
    unknowns: usize,
    /// How many.
    pub entries: usize,
}

impl Part<'_> {
    /// Visits the place of each.
    pub fn visit(&self, mut visit: impl FnMut(usize, usize)) {
        self.block
            .visit_entries(self.tiles.clone(), self.unknowns, &mut visit);
    }
}

impl Slots {
    /// Those that follow the blocks' own.
    pub(crate) fn rest(&self) -> &[u32] {
        &self.slots[self.blocks.last().map_or(0, |(stretch, _)| stretch.end)..]
    }
}

impl System {
    /// A function of this many unknowns, with no rows yet.
    pub fn new(unknowns: usize) -> Self {
        Self {
            unknowns,
            couplings: Vec::new(),
            blocks: Vec::new(),
        }
    }

    /// How many unknowns it has.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// How each row enters the Newton matrix.
    pub fn couplings(&self) -> &[Coupling] {
        &self.couplings
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.couplings.len()
    }

    /// How many blocks it has.
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    /// Adds rows that are zero until blocks are summed into them.
    pub fn add_rows(&mut self, count: usize, coupling: Coupling) -> Range<usize> {
        self.couplings.resize(self.rows() + count, coupling);
        self.rows() - count..self.rows()
    }

    /// Adds a row for each output at each point, and gives the first row of each output.
    pub fn add_block(&mut self, mut block: Block) -> Vec<usize> {
        let first_rows: Vec<usize> = block
            .kernel
            .couplings
            .iter()
            .map(|&coupling| self.add_rows(block.points, coupling).start)
            .collect();
        block.first_rows.clone_from(&first_rows);
        self.blocks.push(block);
        first_rows
    }

    /// Adds a block with one output to existing rows, one named for each point. A folded row takes
    /// only one point.
    pub fn add_to_rows(&mut self, mut block: Block, rows: Vec<u32>) {
        block.first_rows = vec![0];
        block.row_offsets = Some(rows);
        self.blocks.push(block);
    }

    /// `v(x)`
    pub fn values(&self, work: &mut Workspace, x: &[f64], values: &mut [f64]) {
        clear(values);
        self.blocks
            .iter()
            .for_each(|block| block.add_values(&mut work.registers, x, values));
    }

    /// `v(x)` in a new vector.
    pub fn evaluate(&self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.rows()];
        self.values(&mut Workspace::default(), x, &mut values);
        values
    }

    /// `J(x) direction`
    pub fn product(&self, work: &mut Workspace, x: &[f64], direction: &[f64], product: &mut [f64]) {
        clear(product);
        self.blocks.iter().for_each(|block| {
            block.add_product::<false>(&mut work.registers, x, direction, product)
        });
    }

    /// `|J(x)| |sizes|`, or a little more where terms cancel: how far each row moves when the
    /// unknowns move by `sizes`.
    pub fn magnitudes(
        &self,
        work: &mut Workspace,
        x: &[f64],
        sizes: &[f64],
        magnitudes: &mut [f64],
    ) {
        clear(magnitudes);
        self.blocks
            .iter()
            .for_each(|block| block.add_product::<true>(&mut work.registers, x, sizes, magnitudes));
    }

    /// `J(x)' multipliers`
    pub fn transposed_product(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        clear(product);
        self.blocks.iter().for_each(|block| {
            block.add_transposed_product(&mut work.registers, x, multipliers, product)
        });
    }

    /// Visits the place of each entry of [`Self::matrix`], in either triangle and with repeats. Row
    /// `r` has the index `unknowns + r`.
    pub fn visit_entries(&self, mut visit: impl FnMut(usize, usize)) {
        self.blocks.iter().for_each(|block| {
            block.visit_entries(0..block.extents.len(), self.unknowns, &mut visit)
        });
    }

    /// The same entries in parts, which threads can visit at the same time.
    pub fn parts(&self) -> Vec<Part<'_>> {
        let mut parts = Vec::new();
        for block in &self.blocks {
            parts.extend(
                block
                    .pieces()
                    .zip(block.count_entries())
                    .map(|(tiles, entries)| Part {
                        block,
                        tiles,
                        unknowns: self.unknowns,
                        entries,
                    }),
            );
        }
        parts
    }

    /// Prepares to add the `k`th entry visited to `values[slots[k]]`.
    pub fn slots(&self, mut slots: Vec<u32>) -> Slots {
        let mut blocks = Vec::with_capacity(self.blocks.len());
        let mut start = 0;
        for block in &self.blocks {
            let lengths: Vec<usize> = block.count_entries().collect();
            let stretch = start..start + lengths.iter().sum::<usize>();
            start = stretch.end;
            let pieces = Piece::divide(&mut slots[stretch.clone()], lengths.into_iter());
            blocks.push((stretch, pieces));
        }
        Slots { slots, blocks }
    }

    /// Adds up `Σ multiplier H + Σ weight J'J` and the kept rows of `J`.
    pub fn matrix(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        weights: &[f64],
        slots: &Slots,
        values: &mut [f64],
    ) {
        clear(values);
        for (block, (stretch, pieces)) in self.blocks.iter().zip(&slots.blocks) {
            let own = (&slots.slots[stretch.clone()], &pieces[..]);
            block.add_matrix(&mut work.registers, x, [multipliers, weights], own, values);
        }
    }

    /// `J(x)` by rows, with its structural zeros.
    pub fn jacobian(&self, x: &[f64]) -> CsMat<f64> {
        // A row has few entries but many shares of each, so sorting row by row is far cheaper than
        // sorting all at once.
        let mut rows: Vec<Vec<(usize, f64)>> = vec![Vec::new(); self.rows()];
        let (mut registers, mut shares) = (Aligned::default(), Vec::new());
        for block in &self.blocks {
            block.compute_shares(&mut registers, x, &mut shares);
            let mut shares = shares.iter();
            block.visit_shares(|row, column| {
                rows[row].extend(shares.next().map(|&share| (column, share)))
            });
        }
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for mut row in rows {
            row.sort_by_key(|(column, _)| *column);
            for shares in row.chunk_by(|a, b| a.0 == b.0) {
                columns.push(shares[0].0);
                values.push(shares.iter().map(|(_, value)| value).sum());
            }
            starts.push(columns.len());
        }
        CsMat::new((self.rows(), self.unknowns), starts, columns, values)
    }

    /// The upper triangle of `Σ multiplier H + Σ weight J'J`, by columns.
    pub fn hessian(&self, x: &[f64], multipliers: &[f64], weights: &[f64]) -> CsMat<f64> {
        let mut places = Vec::new();
        self.visit_entries(|a, b| places.push((a.min(b), a.max(b))));
        let slots = self.slots((0..places.len() as u32).collect());
        let mut values = vec![0.0; places.len()];
        self.matrix(
            &mut Workspace::default(),
            x,
            multipliers,
            weights,
            &slots,
            &mut values,
        );
        let mut triplets = TriMat::new((self.unknowns, self.unknowns));
        for ((row, column), value) in places
            .into_iter()
            .zip(values)
            .filter(|((_, column), _)| *column < self.unknowns)
        {
            triplets.add_triplet(row, column, value);
        }
        triplets.to_csc()
    }
}
