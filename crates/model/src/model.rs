//! A validated model, with its data.

use std::sync::Arc;

use knotwork_graph::Id;
use knotwork_graph::print::number;

use crate::{
    Calendar, Constraint, Equations, Experiment, Fingerprint, ForecastPlan, InputError, Parameter,
    Prior, Quantity, Scale, Symbol, When, suggest,
};

/// Equations, data, and what to do with them.
#[derive(Clone, Debug)]
pub struct Model {
    /// For reports.
    pub title: String,
    /// All expressions.
    pub equations: Equations,
    /// The first and last time.
    pub span: (f64, f64),
    /// What times mean, where they are dates.
    pub calendar: Option<Calendar>,
    /// The parameters.
    pub parameters: Vec<Parameter>,
    /// The states.
    pub states: Vec<State>,
    /// The name of each input, and the column that it reads. After the file's own come those that
    /// hold the experiments' settings, and then one for each running total, which gives the time of
    /// the previous filled row. Neither kind has a column.
    pub inputs: Vec<(String, String)>,
    /// The jumps strictly inside the span, at distinct times, in order.
    pub events: Vec<Event>,
    /// The jumps whose times depend on parameters, inputs or states.
    pub moving_events: Vec<MovingEvent>,
    /// The observed columns.
    pub observations: Vec<Observation>,
    /// The sds, dispersions and discrepancies, each shared by one or more columns or states.
    pub pools: Vec<Pool>,
    /// At least one experiment.
    pub experiments: Vec<Experiment>,
    /// The runs at whose steady states experiments begin. They have no data.
    pub equilibria: Vec<Experiment>,
    /// The basis that was asked for.
    pub spline: SplinePlan,
    /// How to fit.
    pub fit: FitPlan,
    /// What to report besides the parameters.
    pub quantities: Vec<Quantity>,
    /// The definitions that vary over time.
    pub definitions: Vec<Quantity>,
    /// The forecast that was asked for.
    pub forecast: Option<ForecastPlan>,
    /// The other futures to forecast.
    pub scenarios: Vec<Scenario>,
    /// Limits on parameters and on states at given times.
    pub constraints: Vec<Constraint>,
    /// The intervals that were asked for.
    pub uncertainty: Uncertainty,
    /// How the table was understood.
    pub reading: Reading,
    /// What is allowed, but may not be what was meant.
    pub warnings: Vec<String>,
    /// The model file's text.
    pub text: String,
    /// The files that it was read from, the model file first.
    pub sources: Vec<Fingerprint>,
    /// The files of its own format that a result fills in.
    pub templates: Arc<[crate::Template]>,
}

/// A future in which some constants change at the last fitted row.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Its name.
    pub name: String,
    /// A model with the same parameters, states, pools, data and span as the base case.
    pub model: Arc<Model>,
}

/// One number that a result reports.
#[derive(Clone, Debug)]
pub struct Estimand {
    /// Its name in results.
    pub name: String,
    /// What it is.
    pub subject: Subject,
    /// The experiment in which it is read.
    pub experiment: usize,
}

/// A parameter or a quantity, by its place in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A parameter.
    Parameter(usize),
    /// A quantity.
    Quantity(usize),
}

/// A function of time with a differential equation.
#[derive(Clone, Debug)]
pub struct State {
    /// Its name.
    pub name: String,
    /// Its indices, if it is one of a family.
    pub indices: Vec<i64>,
    /// Its derivative.
    pub rate: Id,
    /// Its value at the start of the span, unless that is estimated.
    pub initial: Option<Id>,
    /// The pool of its discrepancy; `None` if its equation holds exactly.
    pub discrepancy: Option<usize>,
    /// Its lower bound, or minus infinity.
    pub min: f64,
    /// Its upper bound, or infinity.
    pub max: f64,
    /// The scale on which it is held, and on which its discrepancy acts.
    pub scale: Scale,
    /// A constant first guess.
    pub start: Option<f64>,
}

/// A jump at a known time.
#[derive(Clone, Debug)]
pub struct Event {
    /// Its time.
    pub at: f64,
    /// States, each with its new value in terms of the values just before.
    pub set: Vec<(usize, Id)>,
}

/// A jump whose time is not known before the fit.
#[derive(Clone, Debug)]
pub struct MovingEvent {
    /// What sets it off.
    pub trigger: Trigger,
    /// What comes between that and the jump.
    pub execution: Execution,
    /// States, each with its new value in terms of the values just before.
    pub set: Vec<(usize, Id)>,
}

/// How an event that a condition sets off is carried out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Execution {
    /// The time that it waits.
    pub delay: Option<Id>,
    /// Of events that are due together, the highest goes first.
    pub priority: Option<Id>,
    /// Whether a condition that holds from the start sets it off.
    pub at_start: bool,
    /// Whether it is carried out even if its condition ceases to hold while it waits.
    pub is_persistent: bool,
    /// Whether its new values are worked out when it is set off, and not when it is carried out.
    pub reads_at_trigger: bool,
}

/// What sets an event off.
#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    /// The clock.
    At {
        /// The time of the first occurrence.
        first: Id,
        /// The time between occurrences, if there are more.
        every: Option<Id>,
        /// The last time at which it may repeat.
        until: f64,
    },
    /// A condition, each time that it turns from false to true.
    When(Id),
}

/// An observed column.
#[derive(Clone, Debug)]
pub struct Observation {
    /// Its name.
    pub column: String,
    /// What it measures. Of a running total, that is the increment since the last filled row.
    pub equals: Id,
    /// The running total, if the column is one.
    pub cumulative: Option<Id>,
    /// The kind of its noise.
    pub family: Family,
    /// The pool of its sd or dispersion, if it has one.
    pub pool: Option<usize>,
    /// The column of its sds, if it has one.
    pub sd_column: Option<String>,
    /// The expression for its sd or dispersion, if it has one.
    pub sd_formula: Option<Id>,
}

/// A kind of noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Additive and Gaussian.
    Normal,
    /// Gaussian on logs.
    LogNormal,
    /// Counts whose variance is their mean.
    Poisson,
    /// Counts with variance `mean + mean^2 / dispersion`.
    NegativeBinomial,
    /// Additive with heavy tails, with these degrees of freedom.
    StudentT(f64),
    /// Additive, with density `exp(-|error| / sd) / (2 sd)`.
    Laplace,
    /// The same on logs.
    LogLaplace,
}

impl Family {
    /// The additive family that the logarithms have, if it is a family of those.
    pub fn of_logs(self) -> Option<Self> {
        match self {
            Self::LogNormal => Some(Self::Normal),
            Self::LogLaplace => Some(Self::Laplace),
            _ => None,
        }
    }

    /// Whether its noise is added to logarithms.
    pub fn is_on_logs(self) -> bool {
        self.of_logs().is_some()
    }

    /// Whether it yields whole numbers.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Poisson | Self::NegativeBinomial)
    }

    /// Whether a running total with this noise can change by so much.
    pub(crate) fn allows_increment(self, increment: f64) -> bool {
        match self {
            _ if self.is_on_logs() => increment > 0.0,
            _ => increment >= 0.0 || !self.is_count(),
        }
    }
}

/// One sd, dispersion or discrepancy.
#[derive(Clone, Copy, Debug)]
pub struct Pool {
    /// How it is found.
    pub rule: Rule,
    /// Its value in the first round, where the file gives one.
    pub start: Option<f64>,
    /// The least that an estimate may be.
    pub min: f64,
    /// The most.
    pub max: f64,
    /// What was known of it before the data.
    pub prior: Option<Prior>,
}

/// How a pool's value is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It is given.
    Fixed,
    /// From the residuals, between rounds.
    Estimate,
    /// By a search, as the fit's criterion says.
    Auto,
}

/// The basis that a file asks for. What it leaves out is chosen from the data.
#[derive(Clone, Debug, Default)]
pub struct SplinePlan {
    /// The polynomial degree.
    pub degree: Option<usize>,
    /// The number of B-splines.
    pub basis: Option<usize>,
    /// The size of the grid.
    pub points: Option<usize>,
    /// The knots inside the span, in order.
    pub knots: Option<Vec<f64>>,
    /// What refinement aims at.
    pub tolerance: Option<f64>,
}

/// How a file asks to be fitted.
#[derive(Clone, Copy, Debug)]
pub struct FitPlan {
    /// The number of solves.
    pub rounds: Option<usize>,
    /// The number of starts.
    pub starts: Option<usize>,
    /// The estimator.
    pub method: Method,
    /// How an `Auto` discrepancy is chosen.
    pub auto: Criterion,
    /// Whether splines may be tried for exact equations, besides integration.
    pub collocates: bool,
    /// Whether the file's own start is left out.
    pub random_starts: bool,
    /// Which of how many shards this is, counted from one. Each takes its turn of the random
    /// starts.
    pub share: (usize, usize),
    /// How long the search over starts may take.
    pub time_limit: Option<std::time::Duration>,
}

/// What an `Auto` discrepancy is chosen to be best at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[non_exhaustive]
pub enum Criterion {
    /// The marginal likelihood of the fitted rows.
    #[default]
    Likelihood,
    /// The error in forecasting the last fitted rows from the earlier ones.
    Forward,
}

/// An estimator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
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

/// The intervals that a file asks for.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    /// The names to profile.
    pub profile: Vec<String>,
    /// The pairs to profile together.
    pub joint: Vec<(String, String)>,
    /// The number of bootstrap replicates.
    pub bootstrap: usize,
    /// The seed of everything random.
    pub seed: u64,
    /// The confidence level.
    pub level: f64,
}

/// How a table was understood.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The name of the time column.
    pub time_column: String,
    /// The name of the column that separates experiments.
    pub by_column: Option<String>,
    /// The name of the column of report dates.
    pub reported_column: Option<String>,
    /// Whether the model file insists on decimal commas.
    pub demands_commas: bool,
    /// Each thing that was detected or decided, with its heading.
    pub facts: Vec<(&'static str, String)>,
}

impl Model {
    /// Whether every equation holds exactly, so that the states can be found by integration.
    pub fn is_exact(&self) -> bool {
        !matches!(self.fit.method, Method::Cascade { .. })
            && self.states.iter().all(|state| state.discrepancy.is_none())
    }

    /// The inputs that the file declares.
    pub fn measured_inputs(&self) -> &[(String, String)] {
        let own = self
            .inputs
            .iter()
            .rposition(|(_, column)| !column.is_empty());
        &self.inputs[..own.map_or(0, |last| last + 1)]
    }

    /// Whether an experiment has a protocol, or anything is read at a steady state. Only
    /// integration can follow those.
    pub fn has_protocols(&self) -> bool {
        let is_steady = |symbol| matches!(symbol, Symbol::State(_, When::STEADY));
        self.experiments.iter().any(|own| !own.protocol.is_plain())
            || self.equations.meanings().any(is_steady)
    }

    /// Whether an input has one value throughout each experiment.
    pub fn is_constant_input(&self, input: usize) -> bool {
        self.experiments
            .iter()
            .all(|experiment| experiment.signals[input].corners().next().is_none())
    }

    /// Whether the rounds re-estimate a discrepancy.
    pub fn estimates_discrepancy(&self) -> bool {
        self.states
            .iter()
            .filter_map(|state| state.discrepancy)
            .any(|pool| self.pools[pool].rule == Rule::Estimate)
    }

    /// Whether an expression takes a value of its own in each experiment.
    pub fn differs_by_experiment(&self, root: Id) -> bool {
        self.equations
            .used(&[root])
            .into_iter()
            .any(|symbol| match symbol {
                Symbol::Parameter(index) => self.parameters[index].each,
                symbol => symbol != Symbol::Time,
            })
    }

    /// All that a result reports: the parameters, then the quantities, once for each experiment
    /// where they differ.
    pub fn estimands(&self) -> Vec<Estimand> {
        let parameters = self
            .parameters
            .iter()
            .enumerate()
            .map(|(k, parameter)| (&parameter.name, parameter.each, Subject::Parameter(k)));
        let quantities = self.quantities.iter().enumerate().map(|(k, quantity)| {
            (
                &quantity.name,
                self.differs_by_experiment(quantity.value),
                Subject::Quantity(k),
            )
        });
        let mut estimands = Vec::new();
        for (name, each, subject) in parameters.chain(quantities) {
            for (experiment, data) in
                self.experiments
                    .iter()
                    .enumerate()
                    .take(if each { usize::MAX } else { 1 })
            {
                estimands.push(Estimand {
                    name: if each {
                        data.qualify(name)
                    } else {
                        name.clone()
                    },
                    subject,
                    experiment,
                });
            }
        }
        estimands
    }

    /// The estimates that `name` means: itself, or every member of its family.
    pub fn resolve_estimate(&self, name: &str) -> Result<Vec<String>, InputError> {
        let all: Vec<String> = self
            .estimands()
            .into_iter()
            .map(|estimand| estimand.name)
            .collect();
        let is_meant = |other: &&String| {
            other
                .strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '(']))
        };
        let found: Vec<String> = all.iter().filter(is_meant).cloned().collect();
        if found.is_empty() {
            return Err(
                InputError::new(format!("`{name}` is not a parameter or a quantity"))
                    .help(suggest(name, all.iter().map(String::as_str))),
            );
        }
        Ok(found)
    }

    /// A time as users know it: a date where there are dates.
    pub fn format_time(&self, time: f64) -> String {
        self.calendar
            .map_or_else(|| number(time), |calendar| calendar.format(time))
    }

    /// The same for a time that was computed, to about a millionth of the span.
    pub fn format_computed_time(&self, time: f64) -> String {
        let decimals = (6.0 - (self.span.1 - self.span.0).log10()).clamp(0.0, 300.0) as usize;
        self.format_time(format!("{time:.decimals$}").parse().unwrap_or(time))
    }

    /// The free parameters that the formulas of sds and dispersions hold.
    pub fn scale_parameters(&self) -> Vec<usize> {
        let formulas: Vec<Id> = self
            .observations
            .iter()
            .filter_map(|own| own.sd_formula)
            .collect();
        let free = |symbol: Symbol| match symbol {
            Symbol::Parameter(index) if self.parameters[index].min < self.parameters[index].max => {
                Some(index)
            }
            _ => None,
        };
        self.equations
            .used(&formulas)
            .into_iter()
            .filter_map(free)
            .collect()
    }

    /// How a symbol is written.
    pub fn symbol_name(&self, symbol: Symbol) -> String {
        let timed = |name: &str, when: When| match (when, when.time(0.0)) {
            (When::NOW, _) => name.to_owned(),
            (When::At(_), time) => format!("{name}({})", number(time)),
            (_, shift) => format!(
                "{name}(t {} {})",
                if shift < 0.0 { '-' } else { '+' },
                number(shift.abs())
            ),
        };
        match symbol {
            Symbol::Time => "t".to_owned(),
            Symbol::Parameter(index) => self.parameters[index].name.clone(),
            Symbol::State(index, when) => timed(&self.states[index].name, when),
            Symbol::Input(index, when) => timed(&self.inputs[index].0, when),
            Symbol::Slope(index) => format!("{}'", self.states[index].name),
            Symbol::Before(index) => format!("{}_before", self.states[index].name),
            Symbol::Width(index) => format!("width{index}"),
            Symbol::StateAt(index, time) => {
                format!("{}({})", self.states[index].name, self.print_time(time))
            }
            Symbol::InputAt(index, time) => {
                format!("{}({})", self.inputs[index].0, self.print_time(time))
            }
            Symbol::Observed => "observed".to_owned(),
            Symbol::Local(index) => format!("local{index}"),
        }
    }

    fn print_time(&self, time: Id) -> String {
        let mut names = Vec::new();
        for index in self.equations.graph.symbols(&[time]) {
            names.resize(names.len().max(index + 1), String::new());
            names[index] = self.symbol_name(self.equations.meaning(index));
        }
        knotwork_graph::print::one_line(&self.equations.graph, time, &names)
    }
}
