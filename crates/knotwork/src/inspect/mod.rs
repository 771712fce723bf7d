//! The expressions of a model or a program, their derivatives, and its sparse matrices.

mod inspection;
mod options;
mod verdict;

pub use inspection::{Derivative, Inspection};
pub use options::{Format, MatrixKind, Order, Selection};
pub use verdict::DerivativeCheck;
