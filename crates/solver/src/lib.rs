//! One primal-dual interior-point Newton method for smooth problems, with least-squares structure.
//!
//! [`Functions`] supplies rows `v(x)` and their derivatives. A [`Nlp`] says what to do with each row: charge a
//! [`Loss`] on it, limit it, or ignore it. Goals are run-time values, so one [`Solver`], analysed once, serves every
//! reweighting, profile point and bootstrap replicate.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one changes with it.

pub mod convex;
mod functions;
mod linear;
mod loss;
mod method;
mod nlp;
mod outcome;

pub use functions::Functions;
pub use linear::{Ordering, Structure};
pub use loss::{Loss, Shape};
pub use method::{Curvature, Ridge, Settings, Solver, Start};
pub use nlp::{Constraint, Nlp, Term};
pub use outcome::{Outcome, Point, Progress, Status};
