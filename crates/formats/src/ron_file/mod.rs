//! Model and problem files, which are written in RON.

mod convert;
mod parse;
mod schema;
mod syntax;

pub use parse::read_ron;
