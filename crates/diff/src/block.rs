//! One kernel mapped over many points, stored so that every pass is plain vector arithmetic.
//!
//! Neighbouring points that read the same unknowns (those of one knot span) form a *cell*. Eight
//! cells, one to a lane, form a *tile*. A cell's unknowns are gathered once, its points are summed
//! in registers, and the sums are scattered once. A short cell is padded with copies of its last
//! point, which get zero weight.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::lanes::{LANES, Lanes};
use crate::sink::{Piece, Sink};
use crate::tape::Registers;
use crate::{Kernel, Tape};

/// The most unknowns that one input may be a sum of.
pub const MAX_WIDTH: usize = 6;

/// A longer run of points is cut into several cells, to keep the registers in cache and the lanes
/// full.
pub(crate) const MAX_DEPTH: usize = 8;

/// How a kernel input is made from the unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    /// The field whose unknowns it reads.
    pub field: usize,
    /// Where its weights start in a point's list, or `None` if it is the field's one unknown.
    pub weights: Option<usize>,
}

/// What each point of a block supplies.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// How many unknowns each field has. A state's value and slope read one field with different
    /// weights.
    pub widths: Vec<usize>,
    /// One for each input of the kernel.
    pub inputs: Vec<Input>,
    /// How many weights a point has.
    pub weights: usize,
}

impl Layout {
    /// The layout in which each of `count` inputs is one unknown.
    pub fn direct(count: usize) -> Self {
        Self {
            widths: vec![1; count],
            inputs: (0..count)
                .map(|field| Input {
                    field,
                    weights: None,
                })
                .collect(),
            weights: 0,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) first_point: [u32; LANES],
    pub(crate) points: [u8; LANES],
    pub(crate) live: u8,
    pub(crate) depth: u8,
    /// Which of the block's lists has its records, and where they start there.
    pub(crate) list: u32,
    pub(crate) first_record: usize,
}

/// The tape outputs that fall between two fields, each with its input from either field.
#[derive(Debug)]
pub(crate) struct Patch {
    pub(crate) fields: [usize; 2],
    pub(crate) sources: Vec<(usize, [Input; 2])>,
}

/// The tape outputs that are first derivatives of one row by the inputs of one field.
#[derive(Debug)]
pub(crate) struct Strip {
    pub(crate) output: usize,
    pub(crate) field: usize,
    pub(crate) sources: Vec<(usize, Input)>,
}

/// Where the outputs of the tape of products belong in a matrix.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) patches: Vec<Patch>,
    pub(crate) kept: Vec<Strip>,
}

/// Where the outputs of the Jacobian's tape belong.
#[derive(Debug)]
pub(crate) struct Shares {
    pub(crate) strips: Vec<Strip>,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) count: usize,
}

/// The rows or the columns that a block adds to, with spares where its pieces share them.
#[derive(Debug)]
pub(crate) struct Places {
    /// `None` where the block's own will do.
    pub(crate) list: Option<Vec<u32>>,
    pub(crate) pieces: Vec<Piece>,
}

/// A kernel and the points at which it is evaluated.
#[derive(Debug)]
pub struct Block {
    pub(crate) kernel: Arc<Kernel>,
    pub(crate) layout: Layout,
    /// Where each field starts among a cell's columns, and then their number.
    pub(crate) offsets: Vec<usize>,
    pub(crate) points: usize,
    pub(crate) max_depth: usize,
    /// Whether some cell names one unknown twice, as `C(t) - C(t - 7)` may.
    pub(crate) aliased: bool,
    /// The row of each output at the first point.
    pub(crate) first_rows: Vec<usize>,
    /// What each point adds to those, where that is not its own number.
    pub(crate) row_offsets: Option<Vec<u32>>,
    pub(crate) extents: Vec<Extent>,
    pub(crate) columns: Vec<[u32; LANES]>,
    /// For each tile and depth: the weights, then the data. Each builder leaves a list of its own.
    pub(crate) records: Vec<Vec<Lanes>>,
    pub(crate) plan: OnceLock<Plan>,
    pub(crate) shares: OnceLock<Shares>,
    pub(crate) row_places: OnceLock<Places>,
    pub(crate) column_places: OnceLock<Places>,
}

impl Block {
    /// How many points it has.
    pub fn points(&self) -> usize {
        self.points
    }

    #[inline(always)]
    pub(crate) fn width(&self) -> usize {
        self.offsets[self.layout.widths.len()]
    }

    #[inline(always)]
    pub(crate) fn record_length(&self) -> usize {
        self.layout.weights + self.kernel.data
    }

    /// How many entries these strips have at each point.
    pub(crate) fn width_of(&self, strips: &[Strip]) -> usize {
        strips
            .iter()
            .map(|strip| self.layout.widths[strip.field])
            .sum()
    }

    #[inline(always)]
    pub(crate) fn tiles(&self, tiles: Range<usize>) -> impl Iterator<Item = Tile<'_>> {
        tiles
            .clone()
            .zip(&self.extents[tiles])
            .map(|(index, extent)| Tile {
                block: self,
                extent,
                columns: &self.columns[index * self.width()..][..self.width()],
                records: &self.records[extent.list as usize][extent.first_record..]
                    [..usize::from(extent.depth) * self.record_length()],
                live: extent.live.into(),
                depth: extent.depth.into(),
            })
    }
}

pub(crate) struct Tile<'a> {
    block: &'a Block,
    extent: &'a Extent,
    pub(crate) columns: &'a [[u32; LANES]],
    records: &'a [Lanes],
    pub(crate) live: usize,
    pub(crate) depth: usize,
}

impl<'a> Tile<'a> {
    /// How many real points it has.
    pub(crate) fn points(&self) -> usize {
        self.extent.points.into_iter().map(usize::from).sum()
    }

    /// The unknowns of a field.
    #[inline(always)]
    pub(crate) fn field(&self, field: usize) -> &'a [[u32; LANES]] {
        &self.columns[self.block.offsets[field]..self.block.offsets[field + 1]]
    }

    /// Visits the row and column of each entry of these strips.
    #[inline(always)]
    pub(crate) fn visit_strips(&self, strips: &[Strip], mut visit: impl FnMut(usize, usize)) {
        for strip in strips {
            for columns in self.field(strip.field) {
                self.for_rows(strip.output, |lane, _, row| {
                    visit(row, columns[lane] as usize)
                });
            }
        }
    }

    /// The `width` weights of an input at one depth.
    #[inline(always)]
    pub(crate) fn weights(&self, input: Input, depth: usize, width: usize) -> &'a [Lanes] {
        const ONES: [Lanes; MAX_WIDTH] = [Lanes::splat(1.0); MAX_WIDTH];
        match input.weights {
            Some(start) => &self.records[depth * self.block.record_length() + start..][..width],
            None => &ONES[..width],
        }
    }

    /// Calls `visit(lane, depth, row)` for each real point of an output.
    #[inline(always)]
    pub(crate) fn for_rows(&self, output: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let first_row = self.block.first_rows[output];
        for lane in 0..self.live.min(LANES) {
            let first = self.extent.first_point[lane] as usize;
            for depth in 0..usize::from(self.extent.points[lane]) {
                let point = first + depth;
                visit(
                    lane,
                    depth,
                    first_row
                        + self
                            .block
                            .row_offsets
                            .as_ref()
                            .map_or(point, |rows| rows[point] as usize),
                );
            }
        }
    }

    /// Loads the kernel's inputs and data.
    #[inline(always)]
    pub(crate) fn load_point(&self, x: &[f64], registers: &mut Registers<'_>) {
        registers.depth = self.depth;
        self.load_inputs::<false>(|column| x[column], registers, 0);
        let (kernel, length) = (&self.block.kernel, self.block.record_length());
        for k in 0..kernel.data {
            for (depth, cell) in registers.get(kernel.inputs + k).iter().enumerate() {
                cell.set(self.records[depth * length + self.block.layout.weights + k]);
            }
        }
    }

    /// Loads what the inputs would be at `x` into the registers from `first` on.
    #[inline(always)]
    pub(crate) fn load_inputs<const ABSOLUTE: bool>(
        &self,
        x: impl Fn(usize) -> f64,
        registers: &Registers<'_>,
        first: usize,
    ) {
        let mut gathered = [Lanes::ZERO; MAX_WIDTH];
        let mut gathered_field = usize::MAX;
        for (k, &input) in self.block.layout.inputs.iter().enumerate() {
            let width = self.block.layout.widths[input.field];
            if std::mem::replace(&mut gathered_field, input.field) != input.field {
                for (lanes, columns) in gathered
                    .iter_mut()
                    .zip(&self.columns[self.block.offsets[input.field]..][..width])
                {
                    *lanes = Lanes::from_fn(
                        #[inline(always)]
                        |lane| x(columns[lane] as usize),
                    );
                }
            }
            match width {
                1 => self.combine::<ABSOLUTE>(input, &gathered[..1], registers, first + k),
                4 => self.combine::<ABSOLUTE>(input, &gathered[..4], registers, first + k),
                _ => self.combine::<ABSOLUTE>(input, &gathered[..width], registers, first + k),
            }
        }
    }

    /// Called with a slice of literal length, this unrolls.
    #[inline(always)]
    fn combine<const ABSOLUTE: bool>(
        &self,
        input: Input,
        values: &[Lanes],
        registers: &Registers<'_>,
        register: usize,
    ) {
        for (depth, cell) in registers.get(register).iter().enumerate() {
            let mut sum = Lanes::ZERO;
            for (&weight, &value) in self.weights(input, depth, values.len()).iter().zip(values) {
                sum = if ABSOLUTE {
                    sum.plus_product(registers.simd, weight.abs(), value.abs())
                } else {
                    sum.plus_product(registers.simd, weight, value)
                };
            }
            cell.set(sum);
        }
    }

    /// Loads one number a row into the registers from `first` on, with zeros for the padding.
    #[inline(always)]
    pub(crate) fn load_rows(&self, by_row: &[f64], registers: &Registers<'_>, first: usize) {
        for depth in 0..self.depth {
            let (offsets, is_real) = self.row_offsets(depth);
            for (output, &first_row) in self.block.first_rows.iter().enumerate() {
                let rows = &by_row[first_row..];
                let gathered = Lanes::from_fn(
                    #[inline(always)]
                    |lane| rows[offsets[lane]],
                );
                registers.get(first + output)[depth].set(Lanes::from_fn(
                    #[inline(always)]
                    |lane| if is_real[lane] { gathered.0[lane] } else { 0.0 },
                ));
            }
        }
    }

    /// For each lane at one depth: what its point adds to an output's first row, and whether it is
    /// a real point.
    #[inline(always)]
    fn row_offsets(&self, depth: usize) -> ([usize; LANES], [bool; LANES]) {
        let (mut offsets, mut is_real) = ([0; LANES], [false; LANES]);
        for lane in 0..LANES {
            is_real[lane] = depth < usize::from(self.extent.points[lane]);
            offsets[lane] =
                self.extent.first_point[lane] as usize + if is_real[lane] { depth } else { 0 };
        }
        if let Some(rows) = &self.block.row_offsets {
            offsets = offsets.map(|point| rows[point] as usize);
        }
        (offsets, is_real)
    }

    /// Adds each of the tape's outputs to its rows, which are `rows` if the points name theirs.
    #[inline(always)]
    pub(crate) fn add_to_rows(
        &self,
        tape: &Tape,
        registers: &Registers<'_>,
        rows: Option<&[u32]>,
        sink: &mut Sink<'_>,
    ) {
        const PLACES: usize = MAX_DEPTH * LANES;
        // Where each point stands in a register. A tile's points are consecutive.
        let (mut places, mut count) = ([0_u8; PLACES], 0);
        for (lane, &points) in self.extent.points.iter().enumerate() {
            for depth in 0..usize::from(points) {
                places[count % PLACES] = (depth * LANES + lane) as u8;
                count += 1;
            }
        }
        let (first, mut copy) = (
            self.extent.first_point[0] as usize,
            [Lanes::ZERO; MAX_DEPTH],
        );
        for (output, &first_row) in self.block.first_rows.iter().enumerate() {
            for (lanes, computed) in copy.iter_mut().zip(tape.output(registers, output)) {
                *lanes = computed.get();
            }
            let numbers: &[f64; PLACES] = bytemuck::cast_ref(&copy);
            let values = places[..count]
                .iter()
                .map(|&place| numbers[usize::from(place) % PLACES]);
            match rows {
                None => sink.add_run(first_row + first, values),
                Some(rows) => {
                    for (value, &row) in values.zip(&rows[first..]) {
                        sink.add(first_row + row as usize, value);
                    }
                }
            }
        }
    }
}
