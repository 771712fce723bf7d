//! Model files, tables and AMPL `.nl` files, read into the types of `knotwork-model`. Every fault is located.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one changes with it.

mod document;
mod load;
pub mod nl;
mod ron_file;
mod starter;
mod table;
mod text;

pub use document::{Document, ModelFile, ProblemFile};
pub use load::load;
pub use ron_file::read_ron;
pub use starter::starter_model;
pub use table::{Layout, TableFile};
