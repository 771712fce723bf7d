//! The numbers that fix a model's exact trajectories.

use knotwork_model::{Estimand, Model, Subject};

#[derive(Clone, Debug)]
pub(crate) struct Values {
    /// For each experiment and parameter.
    pub(crate) parameters: Vec<Vec<f64>>,
    /// For each experiment and state: its first value, which counts only if no `initial` gives
    /// that.
    pub(crate) first_values: Vec<Vec<f64>>,
}

impl Values {
    /// From a function of the experiment and the parameter, and one of the experiment and the
    /// state.
    pub(crate) fn from_fn(
        model: &Model,
        parameter: impl Fn(usize, usize) -> f64,
        first_value: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let table = |count: usize, value: &dyn Fn(usize, usize) -> f64| {
            let row =
                |experiment: usize| (0..count).map(|index| value(experiment, index)).collect();
            (0..model.experiments.len()).map(row).collect()
        };
        Self {
            parameters: table(model.parameters.len(), &parameter),
            first_values: table(model.states.len(), &first_value),
        }
    }

    /// The value of an estimand that is a parameter.
    pub(crate) fn of(&self, estimand: &Estimand) -> Option<f64> {
        match estimand.subject {
            Subject::Parameter(index) => Some(self.parameters[estimand.experiment][index]),
            Subject::Quantity(_) => None,
        }
    }
}
