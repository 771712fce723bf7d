//! What a file declares, whatever its format.

use knotwork_model::Source;
use knotwork_model::declaration::{ModelDeclaration, ProblemDeclaration};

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
}

/// A nonlinear program as a file declares it.
#[derive(Clone, Debug)]
pub struct ProblemFile {
    /// The text that errors point into.
    pub source: Source,
    /// What it says.
    pub declaration: ProblemDeclaration,
}
