//! A primal-dual interior-point method with a filter line search.
//!
//! It follows Wächter and Biegler (2006), whose symbols and equation numbers the comments use. Each
//! inequality has a slack, which is eliminated with its dual, so that the KKT system holds only
//! the unknowns and the kept rows.
//!
//! Two algorithms share the machinery, each as a `Policy`: `least_squares` and `general`. Start
//! reading at `algorithm`. Each group of modules below uses only the groups before it.

// What the method works on.
mod constraints;
mod filter;
mod iterate;
mod problem;
mod state;

// What is the same in both algorithms.
mod direction;
mod inertia;
mod kkt;
mod multipliers;
mod noise;
mod residuals;
mod screening;
mod standard_form;

// What differs.
mod general;
mod least_squares;
mod policy;

// The steps of an iteration.
mod acceptance;
mod adaptive;
mod barrier;
mod correction;
mod line_search;
mod recovery;
mod restoration;
mod saddle;
mod stagnation;
mod start;
mod termination;
mod trial;

// The loop, and the ways into it.
mod algorithm;
mod curvature;
mod solver;

pub use curvature::{Curvature, Ridge};
pub use problem::Start;
pub use solver::Solver;
