//! Changes to a model or a program that are asked for from outside it.

use std::time::Duration;

use knotwork_formats::{Layout, ModelFile};
use knotwork_model::declaration::{ArrayEntry, Entries, ForecastEntry};
use knotwork_model::{limits, suggest};

use crate::error::{Error, input, refusal, require_count};
use crate::table::Table;

/// Changes to a model or a program: the command's common flags. The default changes nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// A table to read in place of a model's own.
    pub data: Option<Table>,
    /// Arrays by name, each with a table to read in place of its own.
    pub arrays: Vec<(String, Table)>,
    /// Values of `t` that stand in for a model's table, so that it can be simulated without one.
    pub times: Option<Vec<f64>>,
    /// New values, each named by a constant, a parameter (for its start), or a path such as
    /// `fit.rounds`.
    pub numbers: Vec<(String, f64)>,
    /// New dates, each named by a constant, a parameter, or a path such as `data.until`.
    pub dates: Vec<(String, String)>,
    /// How many starts to try.
    pub starts: Option<usize>,
    /// The seed of everything random.
    pub seed: Option<u64>,
    /// Whether every start of a model's fit is random, so that none is the model's own.
    pub random_starts: bool,
    /// When to stop a model's search over starts, and keep the best that has converged.
    pub time_limit: Option<Duration>,
    /// A forecast to make, whether or not the model asks for one.
    pub forecast: Option<ForecastOptions>,
}

/// What to forecast. What is left out is the model's own choice, or else is chosen from the data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ForecastOptions {
    /// How far to go past the last fitted row. The default is four times `every`.
    pub horizon: Option<f64>,
    /// The gap between the forecast's times. The default is the median gap between fitted rows.
    pub every: Option<f64>,
    /// The number of futures to draw. The default is 1000.
    pub draws: Option<usize>,
    /// The probabilities of the quantiles. The default is the 23 that forecast hubs take.
    pub levels: Option<Vec<f64>>,
    /// Named futures, each with the constants that change where the data end.
    /// One replaces the model's own of that name.
    pub scenarios: Vec<(String, Vec<(String, f64)>)>,
}

impl ForecastOptions {
    pub(crate) fn apply(&self, entry: &mut ForecastEntry) {
        entry.horizon = self.horizon.map(Into::into).or(entry.horizon.take());
        entry.every = self.every.map(Into::into).or(entry.every.take());
        entry.draws = self.draws.or(entry.draws);
        entry.levels = self.levels.clone().or(entry.levels.take());
        for (name, changes) in &self.scenarios {
            let mut constants = Entries::default();
            for (constant, value) in changes {
                constants.push(constant, (*value).into());
            }
            entry.scenarios.0.retain(|(own, _)| **own != **name);
            entry.scenarios.push(name, constants);
        }
    }
}

impl Overrides {
    /// The changes to numbers and settings. A result's heading has the tables and the seed.
    pub(crate) fn spelled(&self) -> String {
        let settings = (self.starts, self.random_starts, &self.forecast);
        format!("{:?}", (&self.numbers, &self.dates, settings))
    }

    fn check_starts(&self) -> Result<(), Error> {
        require_count("starts", self.starts.unwrap_or(1), 1, limits::REPEATS)
    }

    pub(crate) fn apply(&self, file: &mut ModelFile) -> Result<(), Error> {
        self.check_starts()?;
        let declared = &mut file.declaration;
        for (name, date) in &self.dates {
            declared.set_date(name, date).map_err(input)?;
        }
        for (name, value) in &self.numbers {
            declared.set(name, *value).map_err(input)?;
        }
        if let (Some(table), Some(data)) = (&self.data, &mut declared.data) {
            data.table = Some(table.source(&file.layout));
            data.design = None;
            declared.extras.templates = Default::default();
        }
        if let (Some(times), Some(data)) = (&self.times, &mut declared.data) {
            require_count("times", times.len(), 1, limits::UNKNOWNS)?;
            data.design = Some(times.clone());
        }
        self.replace_arrays(&mut declared.arrays)?;
        declared.fit.starts = self.starts.or(declared.fit.starts);
        declared.fit.random_starts |= self.random_starts;
        declared.fit.time_limit = self.time_limit.or(declared.fit.time_limit);
        declared.uncertainty.seed = self.seed.or(declared.uncertainty.seed);
        if let Some(options) = &self.forecast {
            options.apply(declared.forecast.get_or_insert_default());
        }
        Ok(())
    }

    pub(crate) fn replace_arrays(&self, arrays: &mut Entries<ArrayEntry>) -> Result<(), Error> {
        for (name, table) in &self.arrays {
            let Some(place) = arrays.0.iter().position(|(own, _)| **own == **name) else {
                let advice = suggest(name, arrays.0.iter().map(|(own, _)| &**own));
                return Err(refusal(format!("there is no array `{name}`"), advice));
            };
            arrays.0[place].1.table = table.source(&Layout::default());
        }
        Ok(())
    }

    /// Refuses what a nonlinear program would ignore.
    pub(crate) fn check_for_program(&self) -> Result<(), Error> {
        let ignored = |flag: &str| {
            let problem = format!("`{flag}` does not apply to a nonlinear program");
            Err(refusal(problem, "leave it out"))
        };
        if self.data.is_some() || self.times.is_some() {
            return Err(refusal("a `Problem` reads no data", ""));
        }
        if let Some((name, text)) = self.dates.first() {
            let problem = format!("cannot set `{name}` to `{text}`, which is not a finite number");
            return Err(refusal(problem, ""));
        }
        if self.forecast.is_some() {
            return Err(refusal("a `Problem` has nothing to forecast", ""));
        }
        if self.random_starts {
            return ignored("--random-starts");
        }

        self.check_starts()
    }
}
