//! Intervals: from the profile likelihood, the bootstrap and randomise-then-optimise.

mod bootstrap;
mod chain;
mod gather;
mod joint;
mod plan;
mod profile;
mod rto;
mod walk;

pub(crate) use bootstrap::Replicate;
pub(super) use gather::gather;
pub(crate) use joint::JointLine;
pub(super) use plan::Plan;
pub(crate) use profile::Side;
pub(crate) use rto::Proposal;
pub(super) use rto::check_sampling;
