//! Studies that fit a model many times.

mod backtest;
mod coverage;
mod gather;
mod sweep;

pub use backtest::{BacktestPlan, backtest};
pub use coverage::{CoveragePlan, coverage};
pub(super) use gather::{gather_backtest, gather_coverage, gather_sweep};
pub use sweep::sweep;
