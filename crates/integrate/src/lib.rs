//! A model's states from known values, with their derivatives by those values.
//!
//! [`Dynamics`] is a model compiled once. [`Dynamics::observe`] integrates one experiment and
//! evaluates [`Readout`]s along it. The method is Radau IIA, which copes with any stiffness and
//! needs no history after a jump.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod breaks;
mod course;
mod crossing;
mod dynamics;
mod failure;
mod formula;
mod lu;
mod newton;
mod observe;
mod packs;
mod pulses;
mod radau;
mod readout;
pub mod safe;
mod sensitivities;
mod settings;
mod states;
mod steady;
mod switches;
mod system;
mod tableau;
mod trajectory;
mod transition;
mod triggers;
mod walk;

pub use breaks::{Break, Schedule};
pub use course::Direction;
pub use dynamics::{Dynamics, Sizes};
pub use failure::{Cause, Failure};
pub use formula::{Evaluator, Formula, Partial};
pub use observe::{Equilibria, Observed, Request};
pub use readout::{Readout, Table};
pub use settings::{Accuracy, Driver, Run};
pub use tableau::radau_rule;
pub use trajectory::Extreme;
