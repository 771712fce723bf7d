//! Minus twice the log-likelihood, term by term. Every way of fitting minimises this, and compares
//! fits by it.
//!
//! A cell's term has three parts: its *loss*, which is zero when the mean is the value; a part that
//! depends on the *scale* (an sd, or a negative binomial's dispersion); and a constant. The sum of
//! the losses is a result's `objective`. With the parts of the scales that are not fixed it is the
//! *deviance*, whose differences matter. A cell that is known only by a range has only a loss.

mod cell;
mod censored;
mod counts;
mod data;
pub(crate) mod family;
mod inversion;
mod priors;
mod profiled;
mod scales;
mod terms;

pub(crate) use cell::{Cell, Ranges};
pub(crate) use counts::{are_counts, cut_at_zero};
pub(crate) use data::{Data, Fitted, pairs};
pub(crate) use priors::{has_gaussian_priors, log_prior, prior_family, prior_rows, tilt_rows};
pub(crate) use scales::{MAX_DISPERSION, MIN_DISPERSION, column_size, least_scale};
pub(crate) use terms::Row;
