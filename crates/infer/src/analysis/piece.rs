//! What one task yields. Shard files hold these.

use serde::{Deserialize, Serialize};

use super::intervals;
use super::trial::Trial;
use crate::results::{Origin, SweepPoint};

/// What one task yields.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Piece {
    SweepPoint(Box<SweepPoint>),
    Origin(Box<Origin>),
    Trial(Option<Trial>),
    Starts(Box<super::starts::Part>),
    #[serde(untagged)]
    Interval(intervals::Piece),
}
