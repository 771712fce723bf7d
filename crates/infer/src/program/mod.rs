//! Solving a general nonlinear program. Start reading at `search`.

mod attempt;
mod compile;
mod describe;
mod options;
mod quadratic;
mod relax;
mod search;

pub(crate) use compile::Compiled;
pub use search::solve_program;
