//! Model and problem files, which are written in RON.

mod convert;
mod fields;
mod parse;
mod schema;
mod syntax;
mod write;

pub use fields::{Field, model_of_fields, problem_of_fields};
pub use parse::read_ron;
pub use write::converted;
