//! Expression graphs and sparse matrices, for people and for other tools.

mod drawing;
mod listing;
mod sizes;
mod sparsity;

pub use drawing::{dot, svg};
pub use listing::{Labelled, abridged};
pub use sizes::{counts, overview, rules};
pub use sparsity::{matrix_market, picture};
