//! The reduced space: the states follow from the parameters by integration, so only those and the
//! free first values are unknowns. A regression is the case with no states.

mod counted;
mod errors;
mod objective;
mod options;
mod problem;
mod rows;
mod simulator;
mod solution;
mod undefined;

pub(crate) use counted::Workspace;
pub(crate) use options::{OPTIONS, Precision};
pub(crate) use problem::Problem;
pub(crate) use simulator::{Readings, Simulator, Times};
pub(crate) use solution::Solution;
pub(crate) use undefined::Undefined;
