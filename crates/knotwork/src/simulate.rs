//! Data that are made from a model.

use std::path::Path;
use std::sync::Arc;

use knotwork_formats::ModelFile;
use knotwork_infer::Finding;
use knotwork_infer::results::{Simulated, Status};
use knotwork_infer::simulate::{Noise, Truth};
use knotwork_model::declaration::{EventTime, Moment};
use knotwork_model::{Fingerprint, limits};
use knotwork_report::File;

use crate::engine::Relay;
use crate::error::{Error, input, refusal, require_count};
use crate::files;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::overrides::Overrides;
use crate::report::Report;
use crate::table::Table;

/// How to simulate. The default starts from the model's `start` values, and adds the noise of its
/// observations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// Whether the truth is the fit to the model's data.
    pub fitted: bool,
    /// True values of parameters, of states' estimated first values, or of `sd.COLUMN`.
    pub truth: Vec<(String, f64)>,
    /// Values of `t` at which to observe every column, in place of the cells of the model's table.
    pub times: Option<Vec<f64>>,
    /// Whether to add the noise of the observations.
    pub noise: bool,
    /// Whether states with a discrepancy wander by it.
    pub discrepancy: bool,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self {
            fitted: false,
            truth: Vec::new(),
            times: None,
            noise: true,
            discrepancy: false,
        }
    }
}

/// One simulated data set.
#[derive(Clone, Debug)]
pub struct Simulation {
    result: Simulated,
    table: File,
    /// The files that must not be overwritten.
    inputs: Vec<Fingerprint>,
}

impl Simulation {
    /// The true values, and each column's cells.
    pub fn result(&self) -> &Simulated {
        &self.result
    }

    /// The data as a table that the model can be fitted to.
    pub fn table(&self) -> Table {
        Table::from_bytes(self.csv())
    }

    /// That table as CSV.
    pub fn csv(&self) -> &[u8] {
        &self.table.bytes
    }

    /// Writes that table to a file, unless the file is one of the model's own.
    pub fn write_table(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::write(path.as_ref(), self.csv(), &self.inputs)
    }
}

impl From<Simulation> for Report {
    fn from(simulation: Simulation) -> Self {
        Self::new(
            Finding::Simulated(simulation.result),
            Some(simulation.table),
        )
    }
}

impl Model {
    /// Integrates the model, and observes it with the noise that it declares.
    pub fn simulate(
        &self,
        options: &SimulateOptions,
        monitor: &dyn Monitor,
    ) -> Result<Simulation, Error> {
        let design = match &options.times {
            Some(times) => self.observed_at(times)?,
            None => self.clone(),
        };
        let source = if options.fitted { self } else { &design };
        let truth = truth(source, options.fitted, &options.truth, &Relay(monitor))?;
        let noise = Noise {
            observations: options.noise,
            discrepancy: options.discrepancy,
        };
        let simulation = truth.simulate(&design.valid, noise, 0).map_err(input)?;
        let Finding::Simulated(result) = simulation.finding() else {
            unreachable!("a simulation yields simulated data")
        };
        Ok(Simulation {
            result,
            table: knotwork_report::data_table(&simulation.model),
            inputs: self.valid.sources.clone(),
        })
    }

    /// The same model at other times. Its states begin when they did, if its table settled that.
    fn observed_at(&self, times: &[f64]) -> Result<Self, Error> {
        let mut file = ModelFile::clone(&self.declared);
        let declared = &mut file.declaration;
        let has_table = declared
            .data
            .as_ref()
            .is_some_and(|data| data.design.is_none());
        if has_table && declared.time.from.is_none() && !self.valid.states.is_empty() {
            let start = self.span().0;
            if times.iter().any(|&time| time < start) {
                return Err(refusal(
                    format!("the times begin before the model does, which is at {start}"),
                    "begin them later, or give the model `time: (from: ...)`",
                ));
            }
            declared.time.from = Some(EventTime::Known(Moment::Number(start)));
        }
        at_times(file, times, &Overrides::default())
    }

    /// Reads a model file without its table, in order to simulate its columns at these times.
    pub fn load_at_times(
        path: impl AsRef<Path>,
        times: &[f64],
        overrides: &Overrides,
    ) -> Result<Self, Error> {
        at_times(files::read_model(path.as_ref())?, times, overrides)
    }
}

/// The model with a stand-in for its table, which has every column at these times.
fn at_times(mut file: ModelFile, times: &[f64], overrides: &Overrides) -> Result<Model, Error> {
    require_count("times", times.len(), 1, limits::UNKNOWNS)?;
    overrides.apply(&mut file)?;
    if let Some(data) = &mut file.declaration.data {
        data.design = Some(times.to_vec());
    }
    Model::new(file, &Overrides::default())
}

/// The fit or the `start` values of a model, with some values replaced.
pub(crate) fn truth(
    model: &Model,
    is_fitted: bool,
    values: &[(String, f64)],
    monitor: &dyn knotwork_infer::Monitor,
) -> Result<Truth, Error> {
    let mut truth = if is_fitted {
        let fitted = Truth::fitted(Arc::clone(&model.valid), monitor).map_err(input)?;
        let status = if monitor.is_interrupted() {
            Status::Interrupted
        } else {
            Status::Stalled
        };
        let message = "the fit to simulate from did not converge; run `knotwork fit` on the model \
                       to see why";
        fitted.ok_or_else(|| Error::NoSolution {
            status,
            message: message.to_owned(),
            analysis: None,
        })?
    } else {
        Truth::stated(&model.valid)
    };
    for (name, value) in values {
        if !value.is_finite() {
            return Err(refusal(
                format!("the true value of `{name}` is not a finite number"),
                "",
            ));
        }
        truth.set(&model.valid, name, *value).map_err(input)?;
    }
    Ok(truth)
}
