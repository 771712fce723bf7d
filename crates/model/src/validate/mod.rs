//! From a declaration to a validated model or program. Errors point into the declaration's source.

mod arrays;
mod data;
mod dynamics;
mod events;
mod families;
mod model;
mod names;
mod parameters;
mod plans;
mod pools;
mod program;
mod sheet;
mod timeline;

pub use model::model;
pub use program::program;
