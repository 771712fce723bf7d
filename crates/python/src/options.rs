//! A model's fields and the library's options, from Python's dicts and lists.

use std::time::Duration;

use knotwork::Field;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::table::Table;

pub(crate) type Numbers = Vec<(String, f64)>;

/// From plain values, which `knotwork._fields` has made of the user's.
pub(crate) fn field(value: &Bound<'_, PyAny>) -> PyResult<Field> {
    Ok(if value.is_none() {
        Field::Absent
    } else if let Ok(entries) = value.cast::<PyDict>() {
        let entries = entries.iter();
        let entries = entries.map(|(name, value)| Ok((name.extract()?, field(&value)?)));
        Field::Map(entries.collect::<PyResult<_>>()?)
    } else if let Ok(items) = value.cast::<PyList>() {
        let items = items.iter().map(|item| field(&item));
        Field::List(items.collect::<PyResult<_>>()?)
    } else if let Ok(text) = value.extract() {
        Field::Text(text)
    } else if let Ok(flag) = value.extract() {
        Field::Flag(flag)
    } else if let Ok(count) = value.extract() {
        Field::Count(count)
    } else {
        Field::Number(value.extract()?)
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Overrides {
    data: Option<Table>,
    arrays: Vec<(String, Table)>,
    times: Option<Vec<f64>>,
    numbers: Numbers,
    dates: Vec<(String, String)>,
    starts: Option<usize>,
    seed: Option<u64>,
    random_starts: bool,
    time_limit: Option<Duration>,
    forecast: Option<ForecastOptions>,
}

impl From<Overrides> for knotwork::Overrides {
    fn from(given: Overrides) -> Self {
        let arrays = given.arrays.into_iter();
        let mut overrides = Self::default();
        overrides.data = given.data.map(|table| table.0);
        overrides.arrays = arrays.map(|(name, table)| (name, table.0)).collect();
        overrides.times = given.times;
        overrides.numbers = given.numbers;
        overrides.dates = given.dates;
        overrides.starts = given.starts;
        overrides.seed = given.seed;
        overrides.random_starts = given.random_starts;
        overrides.time_limit = given.time_limit;
        overrides.forecast = given.forecast.map(Into::into);
        overrides
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ForecastOptions {
    horizon: Option<f64>,
    every: Option<f64>,
    draws: Option<usize>,
    levels: Option<Vec<f64>>,
    scenarios: Vec<(String, Numbers)>,
}

impl From<ForecastOptions> for knotwork::ForecastOptions {
    fn from(given: ForecastOptions) -> Self {
        let mut options = Self::default();
        options.horizon = given.horizon;
        options.every = given.every;
        options.draws = given.draws;
        options.levels = given.levels;
        options.scenarios = given.scenarios;
        options
    }
}

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Intervals {
    profile: Vec<String>,
    joint: Vec<(String, String)>,
    bootstrap: usize,
    proposals: usize,
    forecast: bool,
    targets: Vec<(String, String)>,
    location: Option<String>,
    reference: Option<f64>,
}

impl From<Intervals> for knotwork::Intervals {
    fn from(given: Intervals) -> Self {
        let mut intervals = Self::default();
        intervals.profile = given.profile;
        intervals.joint = given.joint;
        intervals.bootstrap = given.bootstrap;
        intervals.proposals = given.proposals;
        intervals.forecast = given.forecast;
        intervals.hub.targets = given.targets;
        intervals.hub.location = given.location;
        intervals.hub.reference = given.reference;
        intervals
    }
}

impl From<knotwork::Intervals> for Intervals {
    fn from(intervals: knotwork::Intervals) -> Self {
        Self {
            profile: intervals.profile,
            joint: intervals.joint,
            bootstrap: intervals.bootstrap,
            proposals: intervals.proposals,
            forecast: intervals.forecast,
            targets: intervals.hub.targets,
            location: intervals.hub.location,
            reference: intervals.hub.reference,
        }
    }
}
