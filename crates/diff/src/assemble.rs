//! Chaining a kernel's derivatives with the weights of its inputs, into entries of a sparse matrix.
//!
//! [`Block::visit_entries`] and [`Block::add_matrix`] walk the entries in one order. The caller
//! turns the first walk into a list of slots, once, and the second then needs no search.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::block::{MAX_DEPTH, MAX_WIDTH, Patch, Plan, Strip};
use crate::lanes::{Aligned, Lanes};
use crate::pass::{Evaluated, Pass};
use crate::sink::{Piece, Sink};
use crate::{Block, Entry};

impl Plan {
    pub(crate) fn new(block: &Block) -> Self {
        let pairs = &block.kernel.matrix().pairs;
        let mut patches = BTreeMap::<_, Vec<_>>::new();
        for (source, &(a, b)) in pairs.iter().enumerate() {
            let mut inputs = [a, b].map(|k| block.layout.inputs[k]);
            inputs.sort_by_key(|input| input.field);
            let sources = patches.entry(inputs.map(|input| input.field)).or_default();
            sources.push((source, inputs));
            if a != b && inputs[0].field == inputs[1].field {
                sources.push((source, [inputs[1], inputs[0]]));
            }
        }
        let kept = block
            .kernel
            .derivatives()
            .first
            .iter()
            .filter(|entry| block.kernel.couplings[entry.row].is_kept());
        Self {
            patches: patches
                .into_iter()
                .map(|(fields, sources)| Patch { fields, sources })
                .collect(),
            kept: strips(block, kept, pairs.len()),
        }
    }
}

pub(crate) fn strips<'a>(
    block: &Block,
    entries: impl Iterator<Item = &'a Entry>,
    first_source: usize,
) -> Vec<Strip> {
    let mut strips = BTreeMap::<_, Vec<_>>::new();
    for (entry, source) in entries.zip(first_source..) {
        let input = block.layout.inputs[entry.column];
        strips
            .entry((entry.row, input.field))
            .or_default()
            .push((source, input));
    }
    strips
        .into_iter()
        .map(|((output, field), sources)| Strip {
            output,
            field,
            sources,
        })
        .collect()
}

impl Evaluated<'_> {
    /// With the widths at their largest, `ROWS` and `COLUMNS`, the loops unroll and the sums stay
    /// in registers.
    #[inline(always)]
    fn sum_patch<const ROWS: usize, const COLUMNS: usize>(
        &self,
        patch: &Patch,
        rows: usize,
        columns: usize,
    ) -> [[Lanes; COLUMNS]; ROWS] {
        let mut sums = [[Lanes::ZERO; COLUMNS]; ROWS];
        for &(source, [left, right]) in &patch.sources {
            for (depth, value) in self.tape.output(self.registers, source).iter().enumerate() {
                let (left, right) = (
                    self.tile.weights(left, depth, rows),
                    self.tile.weights(right, depth, columns),
                );
                for i in 0..rows {
                    let scaled = value.get().times(self.registers.simd, left[i]);
                    for j in 0..columns {
                        sums[i][j] = sums[i][j].plus_product(self.registers.simd, scaled, right[j]);
                    }
                }
            }
        }
        sums
    }

    #[inline(always)]
    fn add_patch<const ROWS: usize, const COLUMNS: usize>(
        &self,
        patch: &Patch,
        rows: usize,
        columns: usize,
        slots: &[u32],
        sink: &mut Sink<'_>,
    ) {
        let mut sums = self.sum_patch::<ROWS, COLUMNS>(patch, rows, columns);
        let (left, right) = (
            self.block.offsets[patch.fields[0]],
            self.block.offsets[patch.fields[1]],
        );
        for (i, row) in sums[..rows].iter_mut().enumerate() {
            for (j, sum) in row[..columns]
                .iter_mut()
                .enumerate()
                .filter(|(j, _)| left != right || *j >= i)
            {
                if self.block.aliased && left + i != right + j {
                    // An entry off the cell's diagonal that lands on the matrix's stands for its
                    // mirror image too.
                    let (a, b) = (&self.tile.columns[left + i], &self.tile.columns[right + j]);
                    *sum = sum.times(
                        self.registers.simd,
                        Lanes::from_fn(|lane| if a[lane] == b[lane] { 2.0 } else { 1.0 }),
                    );
                }
                let next = sink.advance(self.tile.live);
                sink.add_lanes(&slots[next..], sum, self.tile.live);
            }
        }
    }

    /// Calls `emit` with the value of each entry of a strip.
    #[inline(always)]
    pub(crate) fn emit_strip(&self, strip: &Strip, mut emit: impl FnMut(f64)) {
        let width = self.block.layout.widths[strip.field];
        for k in 0..width {
            let mut sums = [Lanes::ZERO; MAX_DEPTH];
            for &(source, input) in &strip.sources {
                for (depth, (sum, value)) in sums
                    .iter_mut()
                    .zip(self.tape.output(self.registers, source))
                    .enumerate()
                {
                    *sum = sum.plus_product(
                        self.registers.simd,
                        value.get(),
                        self.tile.weights(input, depth, width)[k],
                    );
                }
            }

            self.tile.for_rows(
                strip.output,
                #[inline(always)]
                |lane, depth, _| emit(sums[depth].0[lane]),
            );
        }
    }
}

impl Block {
    fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self))
    }

    /// Visits the place of each entry that [`Self::add_matrix`] adds for these tiles. Row `r` has
    /// the index `unknowns + r`.
    pub(crate) fn visit_entries(
        &self,
        tiles: Range<usize>,
        unknowns: usize,
        visit: &mut impl FnMut(usize, usize),
    ) {
        let plan = self.plan();
        for tile in self.tiles(tiles) {
            for [left, right] in plan.patches.iter().map(|patch| patch.fields) {
                for (i, rows) in tile.field(left).iter().enumerate() {
                    for columns in &tile.field(right)[if left == right { i } else { 0 }..] {
                        for (&row, &column) in rows.iter().zip(columns).take(tile.live) {
                            visit(row as usize, column as usize);
                        }
                    }
                }
            }
            tile.visit_strips(&plan.kept, |row, column| visit(column, unknowns + row));
        }
    }

    /// How many entries each piece has.
    pub(crate) fn count_entries(&self) -> impl Iterator<Item = usize> {
        let plan = self.plan();
        let area = |patch: &Patch| match patch.fields.map(|field| self.layout.widths[field]) {
            [width, _] if patch.fields[0] == patch.fields[1] => width * (width + 1) / 2,
            [rows, columns] => rows * columns,
        };
        let for_cell: usize = plan.patches.iter().map(area).sum();
        let for_point = self.width_of(&plan.kept);
        self.per_piece(move |tile| for_cell * tile.live + for_point * tile.points())
    }

    pub(crate) fn add_matrix(
        &self,
        storage: &mut Aligned,
        x: &[f64],
        [multipliers, weights]: [&[f64]; 2],
        (slots, pieces): (&[u32], &[Piece]),
        values: &mut [f64],
    ) {
        let (tape, plan) = (&self.kernel.matrix().tape, self.plan());
        self.pass(
            Pass {
                tape,
                x,
                result: values,
                pieces,
            },
            storage,
            #[inline(always)]
            |tile, registers| {
                tile.load_rows(multipliers, registers, self.kernel.extra(0));
                tile.load_rows(weights, registers, self.kernel.extra(self.kernel.outputs()));
            },
            #[inline(always)]
            |done, sink| {
                for patch in &plan.patches {
                    match [
                        self.layout.widths[patch.fields[0]],
                        self.layout.widths[patch.fields[1]],
                    ] {
                        [1, 1] => done.add_patch::<1, 1>(patch, 1, 1, slots, sink),
                        [4, 1] => done.add_patch::<4, 1>(patch, 4, 1, slots, sink),
                        [4, 4] => done.add_patch::<4, 4>(patch, 4, 4, slots, sink),
                        [6, 1] => done.add_patch::<6, 1>(patch, 6, 1, slots, sink),
                        [rows, columns] => done
                            .add_patch::<MAX_WIDTH, MAX_WIDTH>(patch, rows, columns, slots, sink),
                    }
                }
                for strip in &plan.kept {
                    done.emit_strip(
                        strip,
                        #[inline(always)]
                        |value| {
                            let next = sink.advance(1);
                            sink.add(slots[next] as usize, value);
                        },
                    );
                }
            },
        );
    }
}
