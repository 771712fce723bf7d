//! Building a model in code. It makes the same declaration as a model file does.

mod amount;
mod model;
mod noise;
mod observation;
mod parts;
mod time;

pub use amount::Amount;
pub use model::ModelBuilder;
pub use noise::{Noise, Spread};
pub use observation::Observation;
pub use parts::{Event, Input, Parameter, State, StateDefaults};
pub use time::Time;
