//! The KKT matrix: its pattern, its factors, and accurate solves with them.
//!
//! Vectors here list the unknowns and then the kept rows. The matrix is stored in elimination
//! order, so that no factorisation has to permute a copy of it.

mod envelope;
mod factor;
mod front;
mod matching;
mod matrix;
mod multifrontal;
mod pattern;
mod sparse;
mod storage;
mod structure;
mod symbolic;
mod tiled;
mod tree;
mod twist;
mod twisted;

pub(crate) use matrix::{Inertia, KktMatrix};
pub use structure::{Ordering, Structure};
