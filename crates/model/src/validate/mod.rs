//! From a declaration to a validated model or program. Errors point into the declaration's source.

mod arrays;
mod calendar_slips;
mod cells;
mod changes;
mod constraints;
mod data;
mod definitions;
mod dynamics;
mod events;
mod experiments;
mod families;
mod forecast;
mod gaps;
mod late_starts;
mod model;
mod names;
mod omission;
mod opening;
mod parameters;
mod plans;
mod pools;
mod priors;
mod program;
mod scenarios;
mod selection;
mod series;
mod settings;
mod sheet;
mod span;
mod timeline;
mod totals;
mod wander;

pub use model::model;
pub use program::program;
