//! The words and tables of a result, by how soon a reader wants them.

use super::trust::Trust;
use crate::block::Block;
use crate::topic::Topic;

/// A first screen has room for this many rows of answers.
const MAX_ANSWERS: usize = 8;

/// The first rows of a table, if it is too long for a first screen.
pub(super) fn abridged(block: &Block) -> Option<Block> {
    let Block::Table { rows } = block else {
        return None;
    };
    (rows.len() > MAX_ANSWERS + 2).then(|| {
        let mut more = vec![String::new(); rows[0].len()];
        "… more below".clone_into(&mut more[0]);
        let rows = [&rows[..=MAX_ANSWERS], &[more]].concat();
        Block::Table { rows }
    })
}

#[derive(Default)]
pub(crate) struct Contents {
    /// A sentence on what the result is.
    pub(crate) lead: Option<String>,
    /// What was asked for. There are none if the run has failed.
    pub(crate) answers: Vec<Block>,
    pub(crate) trust: Trust,
    /// What stands for the leading figure in a terminal.
    pub(crate) sketch: Option<Block>,
    pub(crate) details: Vec<Detail>,
}

/// What the page folds away.
pub(crate) struct Detail {
    pub(crate) topic: Topic,
    pub(crate) block: Block,
    pub(crate) is_printed: bool,
}

impl Contents {
    /// Adds a table of answers. A long one is given in full under `topic`.
    pub(super) fn answer(&mut self, topic: Topic, table: Option<Block>) {
        match table.as_ref().and_then(abridged) {
            Some(first_rows) => {
                self.answers.push(first_rows);
                self.print(topic, table);
            }
            None => self.answers.extend(table),
        }
    }

    /// Adds a detail that the terminal shows too.
    pub(super) fn print(&mut self, topic: Topic, block: impl Into<Option<Block>>) {
        self.add(topic, block, true);
    }

    /// Adds a detail for the page alone.
    pub(super) fn fold(&mut self, topic: Topic, block: impl Into<Option<Block>>) {
        self.add(topic, block, false);
    }

    pub(super) fn add(&mut self, topic: Topic, block: impl Into<Option<Block>>, is_printed: bool) {
        self.details.extend(block.into().map(|block| Detail {
            topic,
            block,
            is_printed,
        }));
    }
}
