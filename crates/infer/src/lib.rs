//! Generalised profiling: likelihoods, fits, intervals and studies.
//!
//! Each room knows only those before it: `likelihood`, `start`, `reduce`, `collocate`, `marginal`,
//! `estimate`, `forecast`, `analysis`. `docs/architecture.md` follows a run through them.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod analysis;
mod collocate;
mod error;
mod estimate;
mod forecast;
pub mod inspect;
mod likelihood;
mod marginal;
mod memory;
mod monitor;
mod numbers;
mod program;
mod random;
mod reduce;
pub mod results;
mod start;
#[cfg(test)]
mod testing;

pub use analysis::{
    Context, Finding, HubLabels, Outline, Request, Share, Work, analyse, evaluate, outline,
    simulate, studies,
};
pub use error::Error;
pub use estimate::Fit;
pub use monitor::{Iteration, Monitor};
pub use program::{Effort, check_room_to_read, solve_program};
