//! Packing points into cells and tiles.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::block::{Extent, MAX_DEPTH};
use crate::lanes::{LANES, Lanes};
use crate::threads::share;
use crate::{Block, Kernel, Layout};

/// A thread builds at least this many points at a time.
const STRETCH: usize = 1 << 15;

/// Collects the points of a [`Block`], in order.
pub struct BlockBuilder {
    block: Block,
    open: Extent,
    open_columns: Vec<[u32; LANES]>,
    open_records: Vec<Lanes>,
    records: Vec<Lanes>,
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
            records: Vec::new(),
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
            records: Vec::with_capacity((points / LANES + MAX_DEPTH) * block.record_length()),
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
        extent.first_record = self.records.len();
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
        self.records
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
        self.block.records.push(self.records);
        self.block
    }
}

impl Block {
    /// A block of this many points, which threads build in stretches. `fill` pushes the points of
    /// one stretch.
    pub fn build(
        kernel: &Arc<Kernel>,
        layout: &Layout,
        points: usize,
        fill: impl Fn(&mut BlockBuilder, Range<usize>) + Sync,
    ) -> Self {
        let count = (points / STRETCH).max(1);
        let mut parts: Vec<Option<Self>> = (0..count).map(|_| None).collect();
        share(parts.iter_mut().enumerate(), |(k, part)| {
            let stretch = k * points / count..(k + 1) * points / count;
            let mut builder = BlockBuilder::new(Arc::clone(kernel), layout.clone(), stretch.len());
            fill(&mut builder, stretch);
            *part = Some(builder.finish());
        });
        let joined = parts.into_iter().flatten().reduce(Self::followed_by);
        joined.expect("there is at least one stretch")
    }

    fn followed_by(mut self, later: Self) -> Self {
        let (points, lists) = (self.points as u32, self.records.len() as u32);
        self.extents
            .extend(later.extents.iter().map(|extent| Extent {
                first_point: extent.first_point.map(|point| points + point),
                list: lists + extent.list,
                ..*extent
            }));
        self.columns.extend(later.columns);
        self.records.extend(later.records);
        self.points += later.points;
        self.max_depth = self.max_depth.max(later.max_depth);
        self.aliased |= later.aliased;
        self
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
