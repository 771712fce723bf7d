//! Packing points into cells and tiles.

use std::sync::{Arc, OnceLock};

use crate::block::{Extent, MAX_DEPTH};
use crate::lanes::{LANES, Lanes};
use crate::{Block, Kernel, Layout};

/// Collects the points of a [`Block`], in order.
pub struct BlockBuilder {
    block: Block,
    open: Extent,
    open_columns: Vec<[u32; LANES]>,
    open_records: Vec<Lanes>,
    depth_limit: usize,
}

impl BlockBuilder {
    /// Starts a block that will have about `points` points.
    pub fn new(kernel: Arc<Kernel>, layout: Layout, points: usize) -> Self {
        let mut offsets = vec![0];
        layout
            .widths
            .iter()
            .for_each(|width| offsets.push(offsets[offsets.len() - 1] + width));
        let block = Block {
            records: Vec::with_capacity(
                (points / LANES + MAX_DEPTH) * (layout.weights + kernel.data),
            ),
            kernel,
            layout,
            offsets,
            points: 0,
            max_depth: 1,
            aliased: false,
            first_rows: Vec::new(),
            row_offsets: None,
            extents: Vec::new(),
            columns: Vec::new(),
            plan: OnceLock::new(),
            shares: OnceLock::new(),
            row_places: OnceLock::new(),
            column_places: OnceLock::new(),
        };
        Self {
            open: Extent::default(),
            open_columns: vec![[0; LANES]; block.width()],
            open_records: vec![Lanes::ZERO; MAX_DEPTH * block.record_length()],
            depth_limit: points.div_ceil(LANES).clamp(1, MAX_DEPTH),
            block,
        }
    }

    /// Adds a point: its unknowns field by field, their weights, and the kernel's data.
    pub fn push(&mut self, columns: &[u32], weights: &[f64], data: &[f64]) {
        if !self.continues_cell(columns) {
            self.open_cell(columns);
        }
        let lane = usize::from(self.open.live) - 1;
        let start = usize::from(self.open.points[lane]) * self.block.record_length();
        for (lanes, &value) in self.open_records[start..]
            .iter_mut()
            .zip(weights.iter().chain(data))
        {
            lanes.0[lane] = value;
        }
        self.open.points[lane] += 1;
        self.block.points += 1;
    }

    fn continues_cell(&self, columns: &[u32]) -> bool {
        usize::from(self.open.live)
            .checked_sub(1)
            .is_some_and(|lane| {
                usize::from(self.open.points[lane]) < self.depth_limit
                    && self
                        .open_columns
                        .iter()
                        .zip(columns)
                        .all(|(open, &column)| open[lane] == column)
            })
    }

    fn open_cell(&mut self, columns: &[u32]) {
        if usize::from(self.open.live) == LANES {
            self.close_tile();
        }
        let lane = usize::from(self.open.live);
        self.open_columns
            .iter_mut()
            .zip(columns)
            .for_each(|(open, &column)| open[lane] = column);
        self.open.first_point[lane] = self.block.points as u32;
        self.open.live += 1;
        self.block.aliased = self.block.aliased || has_repeat(columns);
    }

    fn close_tile(&mut self) {
        let mut extent = std::mem::take(&mut self.open);
        extent.depth = extent.points.into_iter().max().unwrap_or(0);
        extent.first_record = self.block.records.len();
        let (depth, length) = (usize::from(extent.depth), self.block.record_length());
        for (lane, points) in extent
            .points
            .into_iter()
            .map(usize::from)
            .enumerate()
            .filter(|(_, points)| *points > 0)
        {
            for k in points * length..depth * length {
                self.open_records[k].0[lane] = self.open_records[k - length].0[lane];
            }
        }
        self.block
            .records
            .extend_from_slice(&self.open_records[..depth * length]);
        self.block.columns.extend_from_slice(&self.open_columns);
        self.block.max_depth = self.block.max_depth.max(depth);
        self.block.extents.push(extent);
    }

    /// The finished block.
    pub fn finish(mut self) -> Block {
        if self.open.live > 0 {
            self.close_tile();
        }
        self.block
    }
}

fn has_repeat(columns: &[u32]) -> bool {
    const SHORT: usize = 48;
    if columns.len() <= SHORT {
        return columns
            .iter()
            .enumerate()
            .any(|(k, column)| columns[..k].contains(column));
    }
    columns.iter().collect::<rustc_hash::FxHashSet<_>>().len() < columns.len()
}
