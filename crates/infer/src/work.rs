//! Work as numbered, independent tasks, so that threads, shards and interruptions all give the same pieces.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Monitor;
use crate::results::{
    Analysis, Backtest, Coverage, Curves, Heading, Origin, Simulated, Status, Sweep, SweepPoint,
};
use crate::studies::{self, Trial};
use crate::uncertainty::{self, JointLine, Proposal, Replicate, Side};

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
    pub(crate) fn run(
        &self,
        name: &str,
        total: usize,
        task: impl Fn(usize) -> Piece + Sync,
    ) -> Vec<(usize, Piece)> {
        let own: Vec<usize> = self.share.tasks(total).collect();
        if own.is_empty() {
            return Vec::new();
        }
        self.monitor.batch(name, own.len());
        let run = |index: usize| {
            let piece = (!self.monitor.is_interrupted())
                .then(|| task(index))
                .filter(|_| !self.monitor.is_interrupted())?;
            self.monitor.task_done();
            Some((index, piece))
        };
        own.into_par_iter()
            .with_max_len(1)
            .filter_map(run)
            .collect()
    }
}

/// A result of any kind.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    /// A fit, or a program's solution.
    Analysis(Box<Analysis>),
    /// A sweep.
    Sweep(Sweep),
    /// A backtest.
    Backtest(Backtest),
    /// A coverage study.
    Coverage(Coverage),
    /// Simulated data.
    Simulated(Simulated),
}

macro_rules! heading_of {
    ($finding:expr, $($borrow:tt)+) => {
        match $finding {
            Finding::Analysis(result) => $($borrow)+ result.heading,
            Finding::Sweep(result) => $($borrow)+ result.heading,
            Finding::Backtest(result) => $($borrow)+ result.heading,
            Finding::Coverage(result) => $($borrow)+ result.heading,
            Finding::Simulated(result) => $($borrow)+ result.heading,
        }
    };
}

impl Finding {
    /// Its status and provenance.
    pub fn heading(&self) -> &Heading {
        heading_of!(self, &)
    }

    /// The same, to change.
    pub fn heading_mut(&mut self) -> &mut Heading {
        heading_of!(self, &mut)
    }
}

/// What one task yields.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Piece {
    Side(Side),
    JointLine(JointLine),
    Replicate(Option<Replicate>),
    Proposal(Proposal),
    SweepPoint(Box<SweepPoint>),
    Origin(Box<Origin>),
    Trial(Option<Trial>),
}

/// A result without its tasks' contributions, and those of them that are done.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Work {
    /// The result so far.
    pub draft: Finding,
    /// The draft's curves, which its own JSON leaves out.
    pub(crate) curves: Option<Curves>,
    /// How many tasks there are in all.
    pub tasks: usize,
    pub(crate) pieces: Vec<(usize, Piece)>,
}

impl From<Finding> for Work {
    /// A result that needed no tasks.
    fn from(finding: Finding) -> Self {
        Self::new(finding, 0, Vec::new())
    }
}

impl Work {
    pub(crate) fn new(draft: Finding, tasks: usize, pieces: Vec<(usize, Piece)>) -> Self {
        Self {
            draft,
            curves: None,
            tasks,
            pieces,
        }
    }

    /// The numbers of the tasks that are done.
    pub fn done(&self) -> impl Iterator<Item = usize> {
        self.pieces.iter().map(|(index, _)| *index)
    }

    /// Takes over the finished tasks of another shard of the same work.
    pub fn absorb(&mut self, mut other: Self) {
        self.pieces.append(&mut other.pieces);
    }

    /// The result. If any task is missing, it is marked as interrupted.
    pub fn finish(mut self) -> Finding {
        self.pieces.sort_by_key(|(index, _)| *index);
        let done = self.pieces.len();
        let pieces = self.pieces.into_iter().map(|(_, piece)| piece);
        match &mut self.draft {
            Finding::Analysis(analysis) => {
                analysis.curves = self.curves;
                uncertainty::gather(analysis, pieces);
            }
            Finding::Sweep(sweep) => studies::gather_sweep(sweep, pieces),
            Finding::Backtest(backtest) => studies::gather_backtest(backtest, pieces),
            Finding::Coverage(coverage) => studies::gather_coverage(coverage, pieces),
            Finding::Simulated(_) => {}
        }
        if done < self.tasks {
            let heading = self.draft.heading_mut();
            heading.status = Status::Interrupted;
            heading.message = Some(format!(
                "interrupted after {done} of {} tasks; what is shown comes from those",
                self.tasks
            ));
        }
        self.draft
    }
}
