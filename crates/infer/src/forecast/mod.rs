//! Drawing the futures of a fit.
//!
//! A future carries all that is in doubt: the levels and the parameters, which come from their
//! posterior; the present state, given those; the discrepancies to come; and the noise of the rows
//! to come. It needs no refit.

mod bounds;
mod collect;
mod ensemble;
mod exact;
mod options;
mod posterior;
mod refits;
mod route;
mod shape;
mod tempering;
mod totals;
mod wandering;

pub(crate) use ensemble::{Design, Draws, Ensemble};
pub(crate) use route::draw;
pub(crate) use totals::{RowsToCome, last_total, shock, shocked};
