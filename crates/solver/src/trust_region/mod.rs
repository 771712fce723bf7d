//! A trust-region Gauss-Newton method for a few unknowns with bounds, and constraints by an
//! augmented Lagrangian.
//!
//! It serves objectives that are dear to evaluate and have only first derivatives, such as a
//! likelihood that needs an integration. Every matrix is held as a triangular factor and never
//! squared, so that nearly collinear unknowns lose no more digits than they must.

mod chart;
mod covariance;
mod lagrangian;
mod minimiser;
mod objective;
mod options;
mod subproblem;
mod triangle;

pub use covariance::Covariance;
pub use lagrangian::{Solution, minimise};
pub use objective::{Geometry, Iteration, Linearisation, Objective, RowLimits, Variable};
pub use options::{Creep, Options};
pub use triangle::{Triangle, dot};
