//! One machine's part of a run.

use std::path::{Path, PathBuf};

use knotwork_infer::results::Heading;

use crate::error::Error;
use crate::files;

/// One part of a [`Job`](crate::Job), to be saved and then merged with the others.
#[derive(Clone, Debug)]
pub struct Shard(pub(crate) knotwork_report::Shard);

impl Shard {
    /// The status and provenance of the work that all the shards share.
    pub fn heading(&self) -> &Heading {
        self.0.heading()
    }

    /// Whether it holds all its tasks. One that was interrupted does not, and cannot be merged.
    pub fn is_complete(&self) -> bool {
        self.0.is_complete()
    }

    /// Records the command that repeats the run. Only shards with the same command can be merged.
    pub fn set_command(&mut self, command: &str) {
        self.0.heading_mut().command = command.to_owned();
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        String::from_utf8_lossy(&self.0.file().bytes).into_owned()
    }

    /// Saves it in a folder as `shard-I-of-N.json`, and gives that path.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
        let file = self.0.file();
        let path = folder.as_ref().join(&file.name);
        files::write(&path, &file.bytes, &self.heading().inputs)?;
        Ok(path)
    }
}
