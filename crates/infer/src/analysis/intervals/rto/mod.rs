//! Randomise-then-optimise (Bardsley, Solonen, Haario and Laine, 2014), without the dense `Q`.
//!
//! With `F` the whitened residuals and `J0 = Q R` their Jacobian at the optimum, a proposal solves
//! `Q'(F(x) - noise) = 0`, and its density is the posterior times
//! `|det Q'J(x)| exp((|F|^2 - |Q'F|^2) / 2)`. As `R` is constant, `J0'` can stand for `Q'` in both,
//! and every matrix stays sparse. Exact equations `c(x) = 0` join the system with multipliers;
//! dividing by the determinant of their Jacobian in the unknowns that they determine keeps the
//! prior flat on the others.

mod gather;
mod lu;
mod posterior;
mod proposer;

pub(super) use gather::gather;
pub(super) use proposer::Proposer;
pub(crate) use proposer::{Proposal, check_sampling};
