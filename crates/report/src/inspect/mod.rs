//! Expression graphs and sparse matrices, for people and for other tools.

mod c_file;
mod drawing;
mod listing;
mod sizes;
mod sparsity;

pub use c_file::c_file;
pub use drawing::{dot, svg};
pub use listing::{Labelled, abridged};
pub use sizes::{counts, overview, rules};
pub use sparsity::{matrix_market, picture};
