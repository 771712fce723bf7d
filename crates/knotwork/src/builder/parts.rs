//! Parameters, states, inputs and events.

use knotwork_model::declaration::{
    self, EventEntry, InputEntry, ParameterEntry, PriorEntry, StateEntry, WanderEntry,
};
use knotwork_model::{InputError, Scale};

use super::amount::Amount;
use super::noise::Spread;
use super::time::Time;

/// The methods that parameters and states share. The argument is the path to their fields.
macro_rules! bounds_and_start {
    ($($field:tt).+) => {
        /// Its least value.
        pub fn min(mut self, min: impl Into<Amount>) -> Self {
            self.$($field).+.min = Some(min.into().0);
            self
        }

        /// Its greatest value.
        pub fn max(mut self, max: impl Into<Amount>) -> Self {
            self.$($field).+.max = Some(max.into().0);
            self
        }

        /// A first guess.
        pub fn start(mut self, start: impl Into<Amount>) -> Self {
            self.$($field).+.start = Some(start.into().0);
            self
        }
    };
}

/// A parameter, for [`ModelBuilder::parameter`](crate::ModelBuilder::parameter).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Parameter(pub(super) ParameterEntry);

impl Parameter {
    /// With no bounds or prior, and a start that suits the data.
    pub fn new() -> Self {
        Self::default()
    }

    bounds_and_start!(0);

    /// A normal prior.
    pub fn normal_prior(mut self, mean: impl Into<Amount>, sd: impl Into<Amount>) -> Self {
        let (mean, sd) = (mean.into().0, sd.into().0);
        self.0.prior = Some(PriorEntry::Normal { mean, sd });
        self
    }

    /// A log-normal prior, with its sd on logs.
    pub fn log_normal_prior(mut self, median: impl Into<Amount>, sd: impl Into<Amount>) -> Self {
        let (median, sd) = (median.into().0, sd.into().0);
        self.0.prior = Some(PriorEntry::LogNormal { median, sd });
        self
    }

    /// Gives each experiment its own.
    pub fn each(mut self) -> Self {
        self.0.each = true;
        self
    }

    /// Makes it positive, and searched on its logarithm. Its bounds, start and results stay in its
    /// own units.
    pub fn log_scale(mut self) -> Self {
        self.0.scale = Scale::Log;
        self
    }

    /// Makes it a random walk on its scale, with this sd for each root unit of time.
    /// Its start and its prior are then those of its first value.
    pub fn wander(mut self, sd: impl Into<Spread>) -> Self {
        self.0.wander = Some(WanderEntry {
            sd: sd.into().0,
            towards: None,
            time: None,
        });
        self
    }

    /// Makes it wander, and revert to the expression `towards` on the time scale `time`.
    pub fn wander_towards(mut self, sd: impl Into<Spread>, towards: &str, time: &str) -> Self {
        self.0.wander = Some(WanderEntry {
            sd: sd.into().0,
            towards: Some(towards.into()),
            time: Some(time.into()),
        });
        self
    }
}

/// A state, for [`ModelBuilder::state`](crate::ModelBuilder::state).
#[derive(Clone, Debug)]
#[must_use]
pub struct State {
    pub(super) entry: StateEntry,
}

impl State {
    /// A state that follows this rate exactly, from an estimated first value.
    pub fn new(rate: &str) -> Self {
        let entry = StateEntry {
            rate: rate.into(),
            ..StateEntry::default()
        };
        Self { entry }
    }

    /// Its value at the start of the span.
    pub fn initial(mut self, expression: &str) -> Self {
        self.entry.initial = Some(expression.into());
        self
    }

    /// Lets it stray from its equation by this sd for each root unit of time.
    pub fn discrepancy(self, sd: f64) -> Self {
        self.discrepancy_from(sd.into())
    }

    /// Lets it stray by an sd that is found in this way.
    pub fn discrepancy_from(mut self, spread: Spread) -> Self {
        self.entry.own.discrepancy = Some(spread.0);
        self
    }

    bounds_and_start!(entry.own);

    /// Makes it positive, and held as its logarithm. Its rate is still written for the state
    /// itself.
    pub fn log_scale(mut self) -> Self {
        self.entry.own.scale = Some(Scale::Log);
        self
    }

    /// Holds it as it is, whatever is said for all states.
    pub fn linear_scale(mut self) -> Self {
        self.entry.own.scale = Some(Scale::Linear);
        self
    }
}

/// What holds for each state that does not say otherwise.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct StateDefaults(pub(super) declaration::StateDefaults);

impl StateDefaults {
    /// With nothing said yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets it stray from its equation.
    pub fn discrepancy(mut self, spread: impl Into<Spread>) -> Self {
        self.0.discrepancy = Some(spread.into().0);
        self
    }

    bounds_and_start!(0);

    /// Makes it positive, and held as its logarithm.
    pub fn log_scale(mut self) -> Self {
        self.0.scale = Some(Scale::Log);
        self
    }
}

/// A measured function of time, read from a column.
#[derive(Clone, Debug)]
pub struct Input(pub(super) InputEntry);

impl Input {
    /// It has one value in each experiment.
    pub fn constant(column: &str) -> Self {
        Self(InputEntry::Constant(column.into()))
    }

    /// It holds its value from one row to the next.
    pub fn steps(column: &str) -> Self {
        Self(InputEntry::Steps(column.into()))
    }

    /// It goes in a straight line from one row to the next.
    pub fn linear(column: &str) -> Self {
        Self(InputEntry::Linear(column.into()))
    }
}

/// A jump in one or more states.
#[derive(Clone, Debug)]
#[must_use]
pub struct Event {
    at: Option<Time>,
    until: Option<Time>,
    entry: EventEntry,
}

impl Event {
    /// At a value of `t`, a date, or an expression of constants, parameters and constant inputs.
    pub fn at(time: impl Into<Time>) -> Self {
        Self {
            at: Some(time.into()),
            until: None,
            entry: EventEntry::default(),
        }
    }

    /// Each time that a condition such as `x > 5` turns true.
    pub fn when(condition: &str) -> Self {
        Self {
            at: None,
            until: None,
            entry: EventEntry {
                when: Some(condition.into()),
                ..EventEntry::default()
            },
        }
    }

    /// Repeats it, with this expression for the time between repeats.
    pub fn every(mut self, period: &str) -> Self {
        self.entry.every = Some(period.into());
        self
    }

    /// The last time at which it may repeat.
    pub fn until(mut self, time: impl Into<Time>) -> Self {
        self.until = Some(time.into());
        self
    }

    /// Gives a state a new value, in terms of the values just before.
    pub fn set(mut self, state: &str, expression: &str) -> Self {
        self.entry.set.push(state, expression.into());
        self
    }

    pub(super) fn into_entry(mut self) -> Result<EventEntry, InputError> {
        self.entry.at = self.at.map(|time| time.event_time()).transpose()?;
        self.entry.until = self.until.map(|time| time.moment()).transpose()?;
        Ok(self.entry)
    }
}
