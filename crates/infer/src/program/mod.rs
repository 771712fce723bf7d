//! Solving a general nonlinear program. Start reading at `search`.

mod attempt;
mod compile;
mod describe;
mod intermediates;
mod memory;
mod options;
mod pairing;
mod quadratic;
mod relax;
mod search;

pub(crate) use compile::Compiled;

pub use memory::check_room_to_read;
pub use search::{Effort, solve_program};
