//! Model and problem files, which are written in RON.

mod convert;
mod parse;
mod schema;
mod syntax;
mod write;

pub use parse::read_ron;
pub use write::converted;
