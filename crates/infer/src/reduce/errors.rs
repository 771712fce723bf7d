//! The standard errors of an integrated fit.

use knotwork_integrate::Request;
use knotwork_solver::trust_region::Covariance;

use super::counted::{Counted, Workspace};
use super::objective::{Evaluation, Noise, Objective};
use super::options::OPTIONS;
use super::solution::Solution;

impl Solution {
    /// The standard error of each estimand, or `None` where the data do not determine it.
    ///
    /// An estimated switch often ends on a row, where the likelihood has a kink. Rounding decides
    /// on which side, so the larger error of the two counts.
    pub(crate) fn standard_errors(&self) -> Vec<Option<f64>> {
        let (errors, across_kink) = self.errors_on_this_side();
        let Some(x) = across_kink else {
            return errors;
        };
        let (others, _) = Self { x, ..self.clone() }.errors_on_this_side();
        let larger =
            |(own, other): (Option<f64>, Option<f64>)| Some(own?.max(other.unwrap_or(0.0)));
        errors.into_iter().zip(others).map(larger).collect()
    }

    /// With a point across any kink.
    fn errors_on_this_side(&self) -> (Vec<Option<f64>>, Option<Vec<f64>>) {
        let model = &*self.problem.model;
        let profiled = self
            .data
            .censored_pools(model, &self.sds, OPTIONS.least_scale(model));
        // The curvature of `Laplace` noise is the expected one, which goes with well-rounded
        // corners.
        let objective = Objective {
            estimates_sds: false,
            profiled: &profiled,
            ..self.objective(
                self.precision,
                Noise::Own {
                    corner: self.corners()[0],
                },
            )
        };
        let mut work = Workspace::new(&());
        let mut counted = Counted::new(objective, &mut work, 0);
        let Some(Evaluation { at, curvatures, .. }) = counted.evaluate(&self.x) else {
            return (vec![None; self.problem.simulator.estimands.len()], None);
        };
        let accuracy = if self.problem.model.states.is_empty() {
            OPTIONS.derivative_error.1
        } else {
            OPTIONS.derivative_error.0
        };
        let covariance = Covariance::new(
            &mut counted,
            &self.variables(),
            &self.x,
            &self.multipliers,
            at,
            Some(curvatures).filter(|_| !self.is_costly()),
            accuracy,
        );
        // The deviance has no factor one half, so the covariance is twice its inverse Hessian.
        let error = |gradient: &Vec<f64>| Some((2.0 * covariance.form(gradient)?).sqrt());
        let errors = self.gradients(&objective).iter().map(error).collect();
        (errors, covariance.across_kink)
    }

    /// The derivatives of each estimand by the unknowns.
    fn gradients(&self, objective: &Objective<'_>) -> Vec<Vec<f64>> {
        let (problem, values) = (&*self.problem, self.values());
        let estimands = 0..problem.simulator.estimands.len();
        let mut gradients = vec![vec![0.0; self.x.len()]; estimands.len()];
        for estimand in estimands.clone() {
            if let Some(unknown) = problem.unknown_of(estimand) {
                gradients[estimand][unknown] = 1.0;
            }
        }
        let start = [problem.model.span.0];
        for (experiment, own) in problem
            .simulator
            .quantities_by_experiment(values.parameters.len(), estimands)
            .iter()
            .enumerate()
        {
            let requests: Vec<Request<'_>> = own
                .iter()
                .map(|&(_, readout)| (readout, &start[..]))
                .collect();
            let observed = objective.with_run(&self.x, &values, experiment, |run| {
                problem.simulator.dynamics.observe(run, &requests)
            });
            for (&(estimand, _), table) in own.iter().zip(&observed.tables) {
                for (unknown, slope) in problem.entries(experiment, table.gradient(0, 0)) {
                    gradients[estimand][unknown] = slope;
                }
            }
        }
        gradients
    }
}
