//! A fit: the strategies and starts that find it, the rounds that set its sds, and the check of its
//! answer.

mod basis;
mod check;
mod diagnose;
mod exact_limit;
mod failure;
mod fit;
mod jumps;
mod levels;
mod nudge;
mod optima;
mod options;
mod pins;
mod problems;
mod refit;
mod rounds;
mod runaway;
mod search;
mod solution;
mod strategy;
#[cfg(test)]
mod tests;
mod waves;
mod workspace;

pub(crate) use diagnose::Aim;
pub use fit::Fit;
pub(crate) use fit::prepared;
pub(crate) use optima::Optima;
pub(crate) use options::normal_reach;
pub(crate) use problems::Problems;
pub(crate) use refit::Refit;
pub(crate) use rounds::{profiles_out_sds, refit, resample};
pub(crate) use search::lower_failure;
pub(crate) use solution::{Reader, Solution};
pub(crate) use workspace::Workspace;
