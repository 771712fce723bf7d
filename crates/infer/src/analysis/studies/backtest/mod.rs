//! Refitting at a series of cut-offs, and scoring each forecast against what came later.

mod baseline;
mod origin;
mod plan;
mod scores;
mod study;
mod tally;

pub use plan::BacktestPlan;
pub use study::backtest;
pub(super) use tally::tally;
