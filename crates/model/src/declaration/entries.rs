//! The parts of a declaration. `None` leaves a value to its default, or to be chosen from the data.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::text::Text;
use super::values::{Amount, Entries, EventTime, Filter, Moment, PriorEntry, Spread};
use crate::table::TableSource;
use crate::{Criterion, Fingerprint, Measure, Scale, Template};

/// Equations to fit to data.
#[derive(Clone, Debug, Default)]
pub struct ModelDeclaration {
    /// For reports.
    pub title: Option<String>,
    /// The span.
    pub time: TimeEntry,
    /// The ranges of families and sums.
    pub indices: Entries<IndexEntry>,
    /// Constants with indices.
    pub arrays: Entries<ArrayEntry>,
    /// Named numbers and dates.
    pub constants: Entries<Moment>,
    /// Numbers to estimate.
    pub parameters: Entries<ParameterEntry>,
    /// Named expressions.
    pub define: Entries<Text>,
    /// Functions of time.
    pub states: Entries<StateEntry>,
    /// What holds for each state that does not say otherwise.
    pub all_states: StateDefaults,
    /// Measured functions of time.
    pub inputs: Entries<InputEntry>,
    /// Jumps.
    pub events: Vec<EventEntry>,
    /// What differs from one experiment to another.
    pub experiments: Entries<ExperimentEntry>,
    /// The table, and the rows to fit.
    pub data: Option<DataEntry>,
    /// What each column measures.
    pub observe: Entries<ObserveEntry>,
    /// The basis.
    pub spline: SplineEntry,
    /// How to fit.
    pub fit: FitEntry,
    /// Expressions to report.
    pub quantities: Entries<Text>,
    /// Equations and inequalities that must hold.
    pub constraints: Vec<Text>,
    /// The intervals to find.
    pub uncertainty: UncertaintyEntry,
    /// The forecast to make.
    pub forecast: Option<ForecastEntry>,
    /// What the reader of another format adds.
    pub extras: Extras,
}

/// What comes with a declaration that was put together from several files.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    /// The other files.
    pub sources: Vec<Fingerprint>,
    /// What was read, but may not be taken as it was meant.
    pub warnings: Vec<String>,
    /// The files that a result fills in.
    pub templates: Arc<[Template]>,
}

/// A nonlinear program.
#[derive(Clone, Debug, Default)]
pub struct ProblemDeclaration {
    /// For reports.
    pub title: Option<String>,
    /// The ranges of families and sums.
    pub indices: Entries<IndexEntry>,
    /// Constants with indices.
    pub arrays: Entries<ArrayEntry>,
    /// Named numbers.
    pub constants: Entries<Moment>,
    /// The unknowns.
    pub variables: Entries<ParameterEntry>,
    /// Named expressions.
    pub define: Entries<Text>,
    /// What to make least.
    pub minimise: Option<Text>,
    /// What to make greatest.
    pub maximise: Option<Text>,
    /// Equations and inequalities that must hold.
    pub constraints: Vec<Text>,
    /// Expressions to report.
    pub quantities: Entries<Text>,
}

/// The span.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeEntry {
    /// Its start.
    pub from: Option<EventTime>,
    /// Its end.
    pub to: Option<EventTime>,
}

/// A range of whole numbers.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IndexEntry {
    /// The first.
    pub from: i32,
    /// The last.
    pub to: i32,
}

/// A constant with indices. Without `index` and `value`, its table is a grid.
#[derive(Clone, Debug)]
pub struct ArrayEntry {
    /// The table.
    pub table: Arc<dyn TableSource>,
    /// What an error about the whole array points at.
    pub label: Text,
    /// The columns of the indices.
    pub index: Vec<Text>,
    /// The column of the values.
    pub value: Option<Text>,
}

/// A parameter, or a program's variable.
#[derive(Clone, Debug, Default)]
pub struct ParameterEntry {
    /// A first guess.
    pub start: Option<Amount>,
    /// Its least value.
    pub min: Option<Amount>,
    /// Its greatest value.
    pub max: Option<Amount>,
    /// What was known before the data.
    pub prior: Option<PriorEntry>,
    /// What a prior on logarithms is the density of.
    pub density_of: Option<Measure>,
    /// Whether the prior is scaled to sum to one between the bounds.
    pub truncated: bool,
    /// Whether each experiment has its own.
    pub each: bool,
    /// The scale on which it is searched.
    pub scale: Scale,
    /// How it varies over time, if it does. Its start and prior are then those of its first value.
    pub wander: Option<WanderEntry>,
}

/// A random walk on a parameter's scale, which may revert.
#[derive(Clone, Debug)]
pub struct WanderEntry {
    /// Its sd for each root unit of time.
    pub sd: Spread,
    /// The value that it reverts to.
    pub towards: Option<Text>,
    /// The time in which it goes all but `1 / e` of the way there.
    pub time: Option<Text>,
}

/// A state.
#[derive(Clone, Debug, Default)]
pub struct StateEntry {
    /// Its derivative.
    pub rate: Text,
    /// Its value at the start of the span, unless that is estimated.
    pub initial: Option<Text>,
    /// What it says in place of `all_states`.
    pub own: StateDefaults,
}

/// What may be said of one state or of all.
#[derive(Clone, Debug, Default)]
pub struct StateDefaults {
    /// The scale on which it is held.
    pub scale: Option<Scale>,
    /// How far it may stray from its equation.
    pub discrepancy: Option<Spread>,
    /// Its least value.
    pub min: Option<Amount>,
    /// Its greatest value.
    pub max: Option<Amount>,
    /// A constant first guess.
    pub start: Option<Amount>,
}

/// An input, with the column that it reads.
#[derive(Clone, Debug, Deserialize)]
pub enum InputEntry {
    /// One value for each experiment.
    Constant(Text),
    /// Held from row to row.
    Steps(Text),
    /// In straight lines from row to row.
    Linear(Text),
}

impl InputEntry {
    pub(crate) fn column(&self) -> &Text {
        let (Self::Constant(column) | Self::Steps(column) | Self::Linear(column)) = self;
        column
    }
}

/// A jump.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EventEntry {
    /// Its time.
    pub at: Option<EventTime>,
    /// The time between repeats.
    pub every: Option<Text>,
    /// The last time at which it may repeat.
    pub until: Option<Moment>,
    /// The condition that sets it off.
    pub when: Option<Text>,
    /// The time from then until it is carried out.
    pub delay: Option<Text>,
    /// Its rank among events that are due together.
    pub priority: Option<Text>,
    /// Whether a condition that holds from the start sets it off.
    #[serde(default)]
    pub at_start: bool,
    /// Whether it is carried out even if its condition has ceased to hold.
    #[serde(default)]
    pub persistent: bool,
    /// Whether its values are worked out when it is set off.
    #[serde(default)]
    pub reads_at_trigger: bool,
    /// States, each with its new value.
    pub set: Entries<Text>,
}

/// How one experiment differs from what the rest of the file says.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExperimentEntry {
    /// The experiment at whose steady state it begins.
    pub after: Option<Text>,
    /// When it begins.
    pub from: Option<Moment>,
    /// Constants and definitions with their values in it, and states with their first values.
    pub set: Entries<Text>,
    /// Its own jumps.
    pub changes: Vec<ChangeEntry>,
}

/// A jump in one experiment.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChangeEntry {
    /// Its time.
    pub at: Moment,
    /// States, each with its new value.
    pub set: Entries<Text>,
}

/// The table, and the rows to fit.
#[derive(Clone, Debug, Default)]
pub struct DataEntry {
    /// The table.
    pub table: Option<Arc<dyn TableSource>>,
    /// In place of the table's rows: times at which each column is observed, with values yet to be
    /// simulated.
    pub design: Option<Vec<f64>>,
    /// The column of times.
    pub time: Text,
    /// The first time to fit.
    pub from: Option<Moment>,
    /// The last time to fit.
    pub until: Option<Moment>,
    /// The column that separates experiments.
    pub by: Option<Text>,
    /// The column of the times at which rows were reported.
    pub reported: Option<Text>,
    /// The rows to keep.
    pub filter: Filter,
}

/// An observed column.
#[derive(Clone, Debug, Default)]
pub struct ObserveEntry {
    /// The heading under which the table holds it, if that is not its name.
    pub column: Option<Text>,
    /// The rows that hold it.
    pub filter: Filter,
    /// What a cell such as `BLQ` is below: a number, or the name of a column.
    pub lower_limit: Option<Amount>,
    /// What a cell such as `ALQ` is above.
    pub upper_limit: Option<Amount>,
    /// What it measures.
    pub equals: Text,
    /// Its noise.
    pub noise: NoiseEntry,
    /// Whether it is a running total, whose noise is on its increments.
    pub cumulative: bool,
    /// Whether it measures the steady state, whatever the times of its rows.
    pub steady: bool,
}

/// A kind of noise, with its sd or dispersion.
#[derive(Clone, Debug)]
pub enum NoiseEntry {
    /// Additive and Gaussian.
    Normal(Spread),
    /// Gaussian on logs.
    LogNormal(Spread),
    /// Additive, with exponential tails.
    Laplace(Spread),
    /// The same on logs.
    LogLaplace(Spread),
    /// Counts whose variance is their mean.
    Poisson,
    /// Counts that vary more.
    NegativeBinomial(Spread),
    /// Successes among so many trials: a number, or the name of a column.
    Binomial(Amount),
    /// Additive, with heavy tails.
    StudentT {
        /// Its scale.
        sd: Spread,
        /// Its degrees of freedom.
        df: f64,
    },
}

impl Default for NoiseEntry {
    fn default() -> Self {
        Self::Normal(Spread::default())
    }
}

impl NoiseEntry {
    /// Its sd or its dispersion, if it has one.
    pub(crate) fn spread(&self) -> Option<&Spread> {
        match self {
            Self::Normal(spread)
            | Self::LogNormal(spread)
            | Self::Laplace(spread)
            | Self::LogLaplace(spread)
            | Self::NegativeBinomial(spread)
            | Self::StudentT { sd: spread, .. } => Some(spread),
            Self::Poisson | Self::Binomial(_) => None,
        }
    }

    pub(crate) fn trials_column(&self) -> Option<&Text> {
        match self {
            Self::Binomial(Amount::Formula(column)) => Some(column),
            _ => None,
        }
    }
}

/// The basis.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SplineEntry {
    /// The polynomial degree.
    pub degree: Option<usize>,
    /// The number of B-splines.
    pub basis: Option<usize>,
    /// The size of the grid.
    pub points: Option<usize>,
    /// The knots.
    pub knots: Option<Vec<Moment>>,
    /// What refinement aims at.
    pub tolerance: Option<f64>,
}

/// How to fit.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FitEntry {
    /// The number of solves.
    pub rounds: Option<usize>,
    /// The number of starts.
    pub starts: Option<usize>,
    /// The estimator.
    pub method: Option<MethodEntry>,
    /// How an `Auto` discrepancy is chosen.
    pub auto: Option<Criterion>,
    /// Whether splines may be tried for exact equations.
    pub collocate: Option<bool>,
    /// Whether the declared start is left out. It belongs to a run, so no file says it.
    #[serde(skip)]
    pub random_starts: bool,
    /// How long the search over starts may take. It too belongs to a run.
    #[serde(skip)]
    pub time_limit: Option<Duration>,
}

/// An estimator.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum MethodEntry {
    /// One likelihood over parameters and states together.
    Joint,
    /// The likelihood of the parameters, with the states integrated out.
    Marginal,
    /// Ramsay's parameter cascade.
    Cascade {
        /// The weight of the equations in the inner smoothing.
        lambda: f64,
    },
}

/// The intervals to find.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UncertaintyEntry {
    /// The names to profile.
    pub profile: Vec<Text>,
    /// The pairs to profile together.
    pub joint: Vec<(Text, Text)>,
    /// The number of bootstrap replicates.
    pub bootstrap: usize,
    /// The seed of everything random.
    pub seed: Option<u64>,
    /// The confidence level.
    pub level: Option<f64>,
}

/// The forecast to make.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastEntry {
    /// How far it runs past the last fitted row.
    pub horizon: Option<Amount>,
    /// The gap between its times.
    pub every: Option<Amount>,
    /// The number of futures to draw.
    pub draws: Option<usize>,
    /// The probabilities of its quantiles.
    pub levels: Option<Vec<f64>>,
    /// Other futures, each with the constants that change where the data end.
    pub scenarios: Entries<Entries<Moment>>,
}
