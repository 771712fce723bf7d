//! A validated model, with its data.

use std::sync::Arc;

use knotwork_graph::Id;

use crate::dates::format_time;
use crate::{
    Calendar, Constraint, Equations, Event, Experiment, Fingerprint, FitPlan, ForecastPlan, Method,
    MovingEvent, Observation, Parameter, Pool, Quantity, Reading, Rule, Scale, SplinePlan, Symbol,
    Template, Uncertainty, When,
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
    /// The jumps at known times, in order. Unless there are moving events or protocols, which only
    /// the integrator follows, those times are distinct and strictly inside the span.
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
    pub templates: Arc<[Template]>,
}

/// A future in which some constants change where the data end.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Its name.
    pub name: String,
    /// A model with the same parameters, states, pools, data and span as the base case.
    pub model: Arc<Model>,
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
    pub(crate) fn is_constant_input(&self, input: usize) -> bool {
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

    /// A time as users know it: a date where there are dates.
    pub fn format_time(&self, time: f64) -> String {
        format_time(self.calendar, time)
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
}
