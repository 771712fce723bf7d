//! A primal-dual interior-point method for smooth problems, with least-squares structure.
//!
//! [`Functions`] supplies rows `v(x)` and their derivatives. An [`Nlp`] says what to do with each
//! row: charge a [`Loss`] on it, constrain it, or ignore it. That is a run-time value, so one
//! [`Solver`], analysed once, serves every reweighting, profile point and bootstrap replicate.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

pub mod convex;
mod functions;
mod interior;
mod linear;
mod loss;
mod nlp;
mod outcome;
pub mod settings;
pub mod trust_region;

pub use functions::Functions;
pub use interior::{Curvature, Ridge, Solver, Start};
pub use linear::{Ordering, Structure};
pub use loss::{Charge, Loss, Shape};
pub use nlp::{Constraint, Nlp, Term};
pub use outcome::{Outcome, Point, Progress, Status};
pub use settings::Settings;
