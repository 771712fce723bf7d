//! A file that may hold a model or a program.

use std::path::Path;

use knotwork_formats::Field;

use crate::error::{Error, input, refusal};
use crate::model::Model;
use crate::overrides::Overrides;
use crate::program::Program;

/// What a file holds, validated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Document {
    /// Equations to fit to data.
    Model(Model),
    /// A nonlinear program.
    Program(Program),
}

impl Document {
    /// Reads a model file, a PEtab problem's YAML file, a problem file or an AMPL `.nl` file, and
    /// any tables that it names.
    pub fn load(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Self, Error> {
        let path = path.as_ref();
        if knotwork_formats::is_nl(path) {
            let bytes = path.metadata().map_or(0, |file| file.len());
            knotwork_infer::check_room_to_read(bytes).map_err(input)?;
        }
        let read = knotwork_formats::load(path).map_err(input)?;
        Self::validate(read, overrides)
    }

    /// Reads the text of a model file or a problem file, whose paths are relative to `folder`.
    pub fn parse(
        text: &str,
        folder: impl AsRef<Path>,
        overrides: &Overrides,
    ) -> Result<Self, Error> {
        let path = folder.as_ref().join("model");
        let read = knotwork_formats::read_ron(&path, text.as_bytes()).map_err(input)?;
        Self::validate(read, overrides)
    }

    fn validate(read: knotwork_formats::Document, overrides: &Overrides) -> Result<Self, Error> {
        use knotwork_formats::Document as Read;
        match read {
            Read::Model(file) => Model::new(*file, overrides).map(Self::Model),
            Read::Problem(file) => Program::of_problem(*file, overrides).map(Self::Program),
            Read::Nl(file) => Program::of_nl(*file, overrides).map(Self::Program),
        }
    }

    /// The model, or an error if it is a program.
    pub fn into_model(self) -> Result<Model, Error> {
        match self {
            Self::Model(model) => Ok(model),
            Self::Program(_) => Err(refusal("the file holds a `Problem`, not a `Model`", "")),
        }
    }

    /// The program, or an error if it is a model.
    pub fn into_program(self) -> Result<Program, Error> {
        match self {
            Self::Program(program) => Ok(program),
            Self::Model(_) => Err(refusal("the file holds a `Model`, not a `Problem`", "")),
        }
    }
}

impl Model {
    /// Reads a model file, and the table that it names. To change it as it is read, use
    /// [`Document::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Document::load(path, &Overrides::default())?.into_model()
    }

    /// Reads the text of a model file, whose paths are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        Document::parse(text, folder, &Overrides::default())?.into_model()
    }

    /// Reads the fields of a model file from values in memory. Paths are relative to `folder`.
    pub fn from_fields(
        fields: &Field,
        folder: impl AsRef<Path>,
        overrides: &Overrides,
    ) -> Result<Self, Error> {
        let read = knotwork_formats::model_of_fields(fields, folder.as_ref());
        Self::new(read.map_err(input)?, overrides)
    }
}

impl Program {
    /// Reads a problem file or an AMPL `.nl` file. To change it as it is read, use
    /// [`Document::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Document::load(path, &Overrides::default())?.into_program()
    }

    /// Reads the text of a problem file, whose paths are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        Document::parse(text, folder, &Overrides::default())?.into_program()
    }

    /// Reads the fields of a problem file from values in memory. Paths are relative to `folder`.
    pub fn from_fields(
        fields: &Field,
        folder: impl AsRef<Path>,
        overrides: &Overrides,
    ) -> Result<Self, Error> {
        let read = knotwork_formats::problem_of_fields(fields, folder.as_ref());
        Self::of_problem(read.map_err(input)?, overrides)
    }
}
