//! Model files, tables and AMPL `.nl` files, read into validated values. Every fault is located.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one changes with it.

mod build;
mod calendar;
mod equations;
mod error;
mod experiment;
mod file;
pub mod limits;
mod model;
pub mod nl;
mod program;
mod source;
mod starter;
mod table;

use std::path::{Path, PathBuf};

pub use calendar::Calendar;
pub use equations::{Equations, Symbol, When, time_resolution};
pub use error::{InputError, list_first, suggest};
pub use experiment::{Experiment, Interpolation, Series, Signal};
pub use model::{
    Criterion, Estimand, Event, Family, FitPlan, Method, Model, MovingEvent, Observation,
    Parameter, Pool, Prior, Reading, Rule, Scale, SplinePlan, State, Subject, Trigger, Uncertainty,
};
pub use program::{Constraint, Program, Quantity};
pub use source::{Fingerprint, Source};
pub use starter::starter_model;

/// What a file declares.
#[derive(Clone, Debug)]
pub enum Declared {
    /// Equations to fit to data.
    Model(Box<Model>),
    /// A nonlinear program.
    Program(Box<Program>),
}

/// Changes to a file that are asked for from outside it.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// A table to read in place of the file's.
    pub data: Option<DataSource>,
    /// New values for numbers, each named by a constant, a parameter or a dotted path.
    pub numbers: Vec<(String, f64)>,
}

/// Where a table is.
#[derive(Clone, Debug)]
pub enum DataSource {
    /// In a file.
    File(PathBuf),
    /// In memory, as delimited text.
    Text(String),
    /// Nowhere: each column is observed at these times, with values yet to be simulated.
    Times(Vec<f64>),
}

/// Reads a model file or an `.nl` file, and any tables that it names.
pub fn load(path: &Path, overrides: &Overrides) -> Result<Declared, InputError> {
    if !path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("nl"))
    {
        return read(&Source::open(path, limits::MODEL_FILE_BYTES)?, overrides);
    }
    if overrides.data.is_some() || !overrides.numbers.is_empty() {
        return Err(InputError::new(
            "`--data` and `--set` do not apply to an .nl file",
        ));
    }
    Ok(Declared::Program(Box::new(nl::load(path)?.program)))
}

/// Reads the text of a model file. Its paths are relative to the source's.
pub fn read(source: &Source, overrides: &Overrides) -> Result<Declared, InputError> {
    let mut document = file::parse(source)?;
    for (name, value) in &overrides.numbers {
        file::set_number(&mut document, name, *value)?;
    }
    match &document {
        file::Document::Model(file) => build::model(source, file, overrides.data.as_ref())
            .map(|model| Declared::Model(Box::new(model))),
        file::Document::Problem(_) if overrides.data.is_some() => {
            Err(InputError::new("a `Problem` reads no data"))
        }
        file::Document::Problem(file) => {
            build::program(source, file).map(|program| Declared::Program(Box::new(program)))
        }
    }
}
