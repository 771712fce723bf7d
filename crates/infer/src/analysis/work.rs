//! Work as numbered, independent tasks, so that threads, shards and interruptions all give the same
//! pieces.

use serde::{Deserialize, Serialize};

use super::context::Share;
use super::finding::Finding;
use super::piece::Piece;
use crate::results::Curves;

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

    /// Adds a last task, and does it if it falls to this shard. An interrupted one yields nothing.
    pub(super) fn add_task(&mut self, share: Share, task: impl FnOnce() -> Option<Piece>) {
        let index = self.tasks;
        self.tasks += 1;
        if share.tasks(self.tasks).any(|own| own == index) {
            self.pieces.extend(task().map(|piece| (index, piece)));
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
}
