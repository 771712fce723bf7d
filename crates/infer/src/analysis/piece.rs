//! What one task yields. Shard files hold these.

use serde::{Deserialize, Serialize};

use super::intervals::{JointLine, Proposal, Replicate, Side};
use super::outlook::Forecasted;
use super::studies::Trial;
use crate::results::{Origin, SweepPoint};

/// What one task yields.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Piece {
    Side(Side),
    JointLine(JointLine),
    Replicate(Option<Replicate>),
    Proposal(Proposal),
    Forecast(Forecasted),
    SweepPoint(Box<SweepPoint>),
    Origin(Box<Origin>),
    Trial(Option<Trial>),
}
