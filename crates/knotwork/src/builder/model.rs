//! The builder of a whole model.

use std::path::Path;

use knotwork_formats::{Layout, ModelFile};
use knotwork_model::declaration::{
    ArrayEntry, DataEntry, IndexEntry, MethodEntry, ModelDeclaration, Moment,
};
use knotwork_model::{Criterion, Fingerprint, InputError, Source};

use super::noise::Noise;
use super::observation::{Observation, narrow};
use super::parts::{Event, Input, Parameter, State, StateDefaults};
use super::time::Time;
use crate::error::{Error, input};
use crate::model::Model;
use crate::overrides::{ForecastOptions, Overrides};
use crate::table::Table;

/// All that a model file can say, with names and expressions written as there. [`Self::build`]
/// reports any fault.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    declaration: ModelDeclaration,
    layout: Layout,
    /// The first value that could not be read.
    fault: Option<InputError>,
}

impl Model {
    /// Starts a model in code.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }
}

/// Equations.
impl ModelBuilder {
    /// The title of its reports.
    pub fn title(mut self, title: &str) -> Self {
        self.declaration.title = Some(title.to_owned());
        self
    }

    /// The span. One that runs past the data makes a forecast.
    pub fn span(self, from: f64, to: f64) -> Self {
        self.span_from(from).span_to(to)
    }

    /// The start of the span. The default is the first fitted row.
    pub fn span_from(mut self, time: impl Into<Time>) -> Self {
        self.declaration.time.from = self.keep_fault(time.into().event_time());
        self
    }

    /// The end of the span. The default is the last fitted row.
    pub fn span_to(mut self, time: impl Into<Time>) -> Self {
        self.declaration.time.to = self.keep_fault(time.into().event_time());
        self
    }

    /// An index with both its ends, for families such as `S[i]` and for sums.
    pub fn index(mut self, name: &str, from: i32, to: i32) -> Self {
        self.declaration.indices.push(name, IndexEntry { from, to });
        self
    }

    /// A constant with indices, from a table with a row for each entry.
    pub fn array(self, name: &str, table: &Table, index: &[&str], value: &str) -> Self {
        self.add_array(name, table, index, Some(value))
    }

    /// A constant with two indices, which run down the first column of a table and along its
    /// header.
    pub fn grid(self, name: &str, table: &Table) -> Self {
        self.add_array(name, table, &[], None)
    }

    /// A named number.
    pub fn constant(mut self, name: &str, value: f64) -> Self {
        self.declaration.constants.push(name, value.into());
        self
    }

    /// A name for the value of `t` at a date.
    pub fn constant_date(mut self, name: &str, date: &str) -> Self {
        if let Some(moment) = self.moment(date.into()) {
            self.declaration.constants.push(name, moment);
        }
        self
    }

    /// A number to estimate.
    pub fn parameter(mut self, name: &str, parameter: Parameter) -> Self {
        self.declaration.parameters.push(name, parameter.0);
        self
    }

    /// A name for an expression.
    pub fn define(mut self, name: &str, expression: &str) -> Self {
        self.declaration.define.push(name, expression.into());
        self
    }

    /// A function of time with a differential equation.
    pub fn state(mut self, name: &str, state: State) -> Self {
        self.declaration.states.push(name, state.entry);
        self
    }

    /// What holds for each state that does not say otherwise.
    pub fn all_states(mut self, defaults: StateDefaults) -> Self {
        self.declaration.all_states = defaults.0;
        self
    }

    /// A measured function of time.
    pub fn input(mut self, name: &str, input: Input) -> Self {
        self.declaration.inputs.push(name, input.0);
        self
    }

    /// A jump.
    pub fn event(mut self, event: Event) -> Self {
        let entry = self.keep_fault(event.into_entry());
        self.declaration.events.extend(entry);
        self
    }

    /// An expression to report, such as `x(10)`.
    pub fn quantity(mut self, name: &str, expression: &str) -> Self {
        self.declaration.quantities.push(name, expression.into());
        self
    }

    /// An equation or an inequality that must hold, such as `a + b <= 1`.
    pub fn constraint(mut self, relation: &str) -> Self {
        self.declaration.constraints.push(relation.into());
        self
    }
}

/// Data.
impl ModelBuilder {
    /// The data, and the name of their time column.
    pub fn data(mut self, time_column: &str, table: &Table) -> Self {
        self.layout = table.own_layout();
        let data = self.data_entry();
        data.table = Some(table.source(&Layout::default()));
        data.design = None;
        data.time = time_column.into();
        self
    }

    /// The data as the text of a CSV file, and the name of its time column.
    pub fn table(self, time_column: &str, csv: &str) -> Self {
        self.data(time_column, &Table::from_bytes(csv))
    }

    /// In place of data: the times at which [`Model::simulate`] will observe each column.
    pub fn design(mut self, time_column: &str, times: &[f64]) -> Self {
        let data = self.data_entry();
        data.design = Some(times.to_vec());
        data.time = time_column.into();
        self
    }

    /// The first time to fit. Earlier rows are unseen.
    pub fn fit_from(mut self, time: impl Into<Time>) -> Self {
        self.data_entry().from = self.moment(time.into());
        self
    }

    /// The last time to fit. Later rows are unseen, and score the forecast.
    pub fn fit_until(mut self, time: impl Into<Time>) -> Self {
        self.data_entry().until = self.moment(time.into());
        self
    }

    /// Keeps only the rows that have one of these labels in a column.
    pub fn rows_where(mut self, column: &str, labels: &[&str]) -> Self {
        narrow(&mut self.data_entry().filter, column, labels);
        self
    }

    /// The column that separates experiments.
    pub fn experiments_by(mut self, column: &str) -> Self {
        self.data_entry().by = Some(column.into());
        self
    }

    /// The column of the times at which rows were reported. Rows may then revise earlier ones.
    pub fn reported(mut self, column: &str) -> Self {
        self.data_entry().reported = Some(column.into());
        self
    }

    /// A column that measures an expression, with normal noise of an estimated sd.
    pub fn observe(self, column: &str, equals: &str) -> Self {
        self.observation(column, Observation::new(equals))
    }

    /// A column that measures an expression, with this noise.
    pub fn observe_with(self, column: &str, equals: &str, noise: Noise) -> Self {
        self.observation(column, Observation::new(equals).noise(noise))
    }

    /// A column that is a running total, with this noise on its increments between filled rows.
    pub fn observe_cumulative(self, column: &str, equals: &str, noise: Noise) -> Self {
        self.observation(column, Observation::new(equals).noise(noise).cumulative())
    }

    /// An observed column, which may lie in some rows of a long table, or have limits.
    pub fn observation(mut self, name: &str, observation: Observation) -> Self {
        self.declaration.observe.push(name, observation.0);
        self
    }
}

/// Settings, which are chosen from the data where they are left out.
impl ModelBuilder {
    /// The degree of the splines.
    pub fn spline_degree(mut self, degree: usize) -> Self {
        self.declaration.spline.degree = Some(degree);
        self
    }

    /// The number of B-splines for each state.
    pub fn spline_basis(mut self, basis: usize) -> Self {
        self.declaration.spline.basis = Some(basis);
        self
    }

    /// The number of points at which a discrepancy is measured.
    pub fn spline_points(mut self, points: usize) -> Self {
        self.declaration.spline.points = Some(points);
        self
    }

    /// The knots, in place of a number of B-splines.
    pub fn spline_knots(mut self, knots: impl IntoIterator<Item = impl Into<Time>>) -> Self {
        let knots = knots.into_iter().map(|knot| knot.into().moment()).collect();
        self.declaration.spline.knots = self.keep_fault(knots);
        self
    }

    /// The error that refinement of the mesh aims at.
    pub fn spline_tolerance(mut self, tolerance: f64) -> Self {
        self.declaration.spline.tolerance = Some(tolerance);
        self
    }

    /// The number of solves, between which sds are estimated again.
    pub fn rounds(mut self, rounds: usize) -> Self {
        self.declaration.fit.rounds = Some(rounds);
        self
    }

    /// The number of starts.
    pub fn starts(mut self, starts: usize) -> Self {
        self.declaration.fit.starts = Some(starts);
        self
    }

    /// Estimates by Ramsay's parameter cascade, with this weight on the equations.
    pub fn cascade(mut self, lambda: f64) -> Self {
        self.declaration.fit.method = Some(MethodEntry::Cascade { lambda });
        self
    }

    /// Estimates by the marginal likelihood, with the states integrated out.
    pub fn marginal(mut self) -> Self {
        self.declaration.fit.method = Some(MethodEntry::Marginal);
        self
    }

    /// The forecast that goes with a fit, and its scenarios.
    pub fn forecast(mut self, options: &ForecastOptions) -> Self {
        options.apply(self.declaration.forecast.get_or_insert_default());
        self
    }

    /// How a discrepancy of [`Spread::auto`](crate::Spread::auto) is chosen.
    pub fn auto_criterion(mut self, criterion: Criterion) -> Self {
        self.declaration.fit.auto = Some(criterion);
        self
    }

    /// A name for [`Model::intervals`] and sweeps to profile.
    pub fn profile(mut self, name: &str) -> Self {
        self.declaration.uncertainty.profile.push(name.into());
        self
    }

    /// A pair for [`Model::intervals`] to profile together.
    pub fn joint_profile(mut self, first: &str, second: &str) -> Self {
        let pair = (first.into(), second.into());
        self.declaration.uncertainty.joint.push(pair);
        self
    }

    /// The number of bootstrap replicates in [`Model::intervals`].
    pub fn bootstrap(mut self, replicates: usize) -> Self {
        self.declaration.uncertainty.bootstrap = replicates;
        self
    }

    /// The seed of everything random. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.declaration.uncertainty.seed = Some(seed);
        self
    }

    /// The confidence level. The default is 0.95.
    pub fn level(mut self, level: f64) -> Self {
        self.declaration.uncertainty.level = Some(level);
        self
    }
}

impl ModelBuilder {
    /// Checks the model.
    pub fn build(self) -> Result<Model, Error> {
        if let Some(fault) = self.fault {
            return Err(input(fault));
        }
        // There is no file to hash, yet shards of different models must be told apart.
        let identity = format!("{:?}", self.declaration);
        let fingerprint = Fingerprint::of(Path::new("model"), identity.as_bytes());
        let declared = ModelFile {
            source: Source::new(String::new(), fingerprint),
            declaration: self.declaration,
            layout: self.layout,
            import: None,
        };
        Model::new(declared, &Overrides::default())
    }

    fn keep_fault<T>(&mut self, read: Result<T, InputError>) -> Option<T> {
        match read {
            Ok(value) => Some(value),
            Err(fault) => {
                self.fault.get_or_insert(fault);
                None
            }
        }
    }

    fn moment(&mut self, time: Time) -> Option<Moment> {
        self.keep_fault(time.moment())
    }

    fn data_entry(&mut self) -> &mut DataEntry {
        self.declaration.data.get_or_insert_default()
    }

    fn add_array(mut self, name: &str, table: &Table, index: &[&str], value: Option<&str>) -> Self {
        let entry = ArrayEntry {
            table: table.source(&Layout::default()),
            label: name.into(),
            index: index.iter().map(|&column| column.into()).collect(),
            value: value.map(Into::into),
        };
        self.declaration.arrays.push(name, entry);
        self
    }
}
