//! The marginal likelihood: the states are integrated out by Laplace's approximation.
//!
//! On each interval of a mesh, a discrepancy's white noise is a constant plus a slope, each with a
//! standard normal coefficient. The approximation is taken over those coefficients and not over the
//! states, so it has a limit as the mesh is refined (Thygesen and Kristensen, 2025). Their most
//! likely values come from Gauss-Newton steps, each one pass of a square-root information smoother
//! (Bierman, 1977), whose pivots give the determinant. For a linear model with Gaussian noise, this
//! is the Kalman filter's likelihood.

mod backward;
mod budget;
mod check;
mod compiled;
mod errors;
mod flow;
mod ladder;
mod mesh;
mod mode;
mod newton;
mod options;
mod path;
mod probe;
mod problem;
mod projection;
mod reading;
mod sampling;
mod secant;
mod solution;
mod unknowns;

pub(crate) use budget::Budget;
pub(crate) use compiled::Unsupported;
pub(crate) use mode::{Effort, Mode};
pub(crate) use newton::{Minimum, Newton};
pub(crate) use problem::Problem;
pub(crate) use sampling::Sampler;
pub(crate) use solution::Solution;
pub(crate) use unknowns::{Role, Unknowns, row_gap};
