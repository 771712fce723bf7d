//! AMPL's `.nl` files, text and binary, as described in Gay, "Writing .nl Files" (2005).

mod cursor;
mod expression;
mod header;
mod load;
mod operators;
mod segments;

pub use load::{load, parse};
pub use segments::NlFile;
