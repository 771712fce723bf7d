//! What is asked for, and how the work is to be carried out.

use knotwork_model::Model;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::monitor::Monitor;

/// What to find besides a fit and its Wald intervals.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The names to profile.
    pub profile: Vec<String>,
    /// The pairs to profile together.
    pub joint: Vec<(String, String)>,
    /// How many bootstrap replicates to solve.
    pub bootstrap: usize,
    /// How many randomise-then-optimise proposals to make.
    pub proposals: usize,
    /// Whether to make the forecast that the model plans.
    pub forecast: bool,
    /// How to label that for a forecast hub.
    pub hub: HubLabels,
    /// Whether to keep what figures and trajectories are drawn from.
    pub curves: bool,
}

impl Request {
    /// What a model's own `uncertainty` asks for.
    pub fn of(model: &Model) -> Self {
        let wanted = &model.uncertainty;
        Self {
            profile: wanted.profile.clone(),
            joint: wanted.joint.clone(),
            bootstrap: wanted.bootstrap,
            ..Self::default()
        }
    }

    pub(crate) fn has_tasks(&self) -> bool {
        self.profile.len() + self.joint.len() + self.bootstrap + self.proposals > 0
    }
}

/// How to label the quantiles in the file for a forecast hub.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HubLabels {
    /// The time from which horizons are counted. The default is that of the last fitted row.
    pub reference: Option<f64>,
    /// Columns, each with its target. The default is the column's own name.
    pub targets: Vec<(String, String)>,
    /// The location. The default is the model's title; experiments always have their own labels.
    pub location: Option<String>,
}

/// One of `count` shards, counted from one. It takes every `count`th task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Share {
    /// Which.
    pub index: usize,
    /// Of how many.
    pub count: usize,
}

impl Share {
    /// Every task.
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// The tasks that fall to this shard.
    pub fn tasks(self, total: usize) -> impl Iterator<Item = usize> {
        (self.index.saturating_sub(1)..total).step_by(self.count.max(1))
    }
}

/// How work is to be carried out.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Who watches.
    pub monitor: &'a dyn Monitor,
    /// Which tasks to do.
    pub share: Share,
}

impl<'a> Context<'a> {
    /// All the work, under this monitor.
    pub fn whole(monitor: &'a dyn Monitor) -> Self {
        Self {
            monitor,
            share: Share::WHOLE,
        }
    }

    /// Runs this shard's tasks. One that an interruption may have cut short is dropped.
    pub(crate) fn run<T: Send>(
        &self,
        name: &str,
        total: usize,
        task: impl Fn(usize) -> T + Sync,
    ) -> Vec<(usize, T)> {
        let own: Vec<usize> = self.share.tasks(total).collect();
        if own.is_empty() {
            return Vec::new();
        }
        self.monitor.batch(name, own.len());
        let run = |index: usize| {
            if self.monitor.is_interrupted() {
                return None;
            }
            let piece = task(index);
            if self.monitor.is_interrupted() {
                return None;
            }
            self.monitor.task_done();
            Some((index, piece))
        };
        own.into_par_iter()
            .with_max_len(1)
            .filter_map(run)
            .collect()
    }
}
