//! A forecast as users see it: the sampler's draws, reduced to quantiles, peaks and differences.

mod bands;
mod hub;
mod peak;
mod summarise;
mod task;

pub(crate) use task::Forecasted;
pub(super) use task::{check, check_method, check_size, run};
