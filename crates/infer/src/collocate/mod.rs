//! Collocation: each state is a spline, and its coefficients are unknowns beside the parameters.
//!
//! The parts go by how long they live. A [`Problem`] never changes, and threads share it. `Targets`
//! are the data, weights and pins of one solve. An `Iterate` is a point on a mesh. A [`Workspace`]
//! is scratch storage. The nonlinear program is derived from the first three at each solve, so it
//! is never out of date.

pub(crate) mod auto;
mod basis;
pub(crate) mod cascade;
mod constraints;
mod covariance;
mod cursor;
mod forward;
mod grid;
mod heavy_defects;
pub(crate) mod homotopy;
mod initial;
mod layout;
mod memory;
mod mesh;
mod objective;
mod options;
mod posterior;
mod problem;
mod reading;
mod refine;
mod resolution;
mod solution;
mod spline;
mod stencil;
mod targets;
mod terms;
mod workspace;

pub(crate) use covariance::standard_errors;
pub(crate) use heavy_defects::states_that_hide_the_data;
pub(crate) use initial::{along_data, along_readings};
pub(crate) use mesh::Kind;
pub(crate) use options::OPTIONS;
pub(crate) use posterior::Posterior;
pub(crate) use problem::Problem;
pub(crate) use reading::{Reader, defects};
pub(crate) use resolution::{Guide, may_be_coarse};
pub(crate) use solution::Solution;
pub(crate) use spline::Spline;
pub(crate) use terms::Terms;
pub(crate) use workspace::Workspace;
