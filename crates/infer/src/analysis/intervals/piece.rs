//! What one task of an analysis yields.

use serde::{Deserialize, Serialize};

use super::bootstrap::Replicate;
use super::joint::JointLine;
use super::profile::Side;
use super::rto::Proposal;
use crate::analysis::outlook::Forecasted;

/// What one task of an analysis yields.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Piece {
    Side(Side),
    JointLine(JointLine),
    Replicate(Option<Replicate>),
    Proposal(Proposal),
    Forecast(Forecasted),
}
