//! Model files, tables, SBML, PEtab and AMPL `.nl` files, read into the types of `knotwork-model`.
//! Every fault is located.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod document;
mod load;
pub mod nl;
mod petab;
mod place;
mod ron_file;
mod sbml;
mod starter;
mod table;
mod text;

pub use document::{Document, Import, ModelFile, ProblemFile};
pub use load::{is_nl, load};
pub use petab::{Opener, read_petab};
pub use ron_file::{Field, converted, model_of_fields, problem_of_fields, read_ron};
pub use sbml::read_sbml;
pub use starter::starter_model;
pub use table::{Layout, TableFile, TypedTable};
