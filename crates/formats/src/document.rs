//! What a file declares, whatever its format.

use std::sync::Arc;

use indexmap::IndexMap;
use knotwork_model::Source;
use knotwork_model::declaration::{ModelDeclaration, ProblemDeclaration};
use knotwork_model::table::Cells;

use crate::nl::NlFile;
use crate::table::Layout;

/// What a file declares.
#[derive(Clone, Debug)]
pub enum Document {
    /// Equations to fit to data, yet to be validated.
    Model(Box<ModelFile>),
    /// A nonlinear program, yet to be validated.
    Problem(Box<ProblemFile>),
    /// A nonlinear program that has no names to resolve.
    Nl(Box<NlFile>),
}

/// A model as a file declares it.
#[derive(Clone, Debug)]
pub struct ModelFile {
    /// The text that errors point into.
    pub source: Source,
    /// What it says.
    pub declaration: ModelDeclaration,
    /// How it says that its data are written, which also holds for a file that replaces them.
    pub layout: Layout,
    /// What else is known of a file that is not a model file.
    pub import: Option<Arc<Import>>,
}

/// What is kept of a file in another format, besides its declaration.
#[derive(Debug)]
pub enum Import {
    /// An SBML model, which has no data.
    Sbml {
        /// The expression for each id, and for each species' `amount(id)` and `concentration(id)`.
        columns: IndexMap<String, String>,
        /// The ids of the species, and of whatever else is a state.
        main_ids: Vec<String>,
    },
    /// A PEtab problem.
    Petab {
        /// The columns of its data.
        table: Vec<(String, Cells)>,
    },
}

/// A nonlinear program as a file declares it.
#[derive(Clone, Debug)]
pub struct ProblemFile {
    /// The text that errors point into.
    pub source: Source,
    /// What it says.
    pub declaration: ProblemDeclaration,
}
