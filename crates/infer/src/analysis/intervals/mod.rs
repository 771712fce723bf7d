//! Intervals: from the profile likelihood, the bootstrap and randomise-then-optimise.

mod bootstrap;
mod chain;
mod gather;
mod joint;
mod piece;
mod plan;
mod profile;
mod rto;
mod walk;

pub(super) use gather::gather;
pub(crate) use piece::Piece;
pub(super) use plan::Plan;
pub(super) use rto::check_sampling;
