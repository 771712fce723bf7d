//! Generalised profiling: collocation, likelihoods, reweighting, intervals and studies.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one changes with it.

mod analysis;
mod curves;
mod discrete;
mod error;
mod fit;
mod formula;
pub mod inspect;
mod monitor;
mod noise;
mod program;
mod random;
pub mod results;
pub mod simulate;
pub mod studies;
mod uncertainty;
mod work;

pub use analysis::{Outline, Request, analyse, outline};
pub use error::Error;
pub use fit::Fit;
pub use monitor::Monitor;
pub use program::solve_program;
pub use work::{Context, Finding, Share, Work};

/// The largest size among the values, or zero.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |largest, value| value.abs().max(largest))
}
