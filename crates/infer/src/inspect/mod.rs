//! The expressions behind a model or a program, and their derivatives, laid out for inspection.

mod build;
mod check;
mod export;
mod inspection;

pub use export::{Export, SparseEntries};
pub use inspection::{Inspection, Kernel, Matrix, View};
