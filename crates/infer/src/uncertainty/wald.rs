//! Standard errors from the sparse factor of the Hessian.

use faer::Mat;
use knotwork_diff::Workspace;
use knotwork_model::{Model, Rule};
use knotwork_solver::{Curvature, Nlp, Ridge};
use rustc_hash::FxHashMap;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{listed, normal_reach};
use crate::discrete::{Collocation, Terms};
use crate::fit::Session;
use crate::results::{Analysis, Wald};

/// Two ridges, both far below any real curvature. A variance that differs between them is the ridge's, not the data's.
const RIDGES: [f64; 2] = [1e-14, 1e-12];

/// The goal with its parameters unbounded, unless they are fixed.
pub(crate) fn without_bounds(goal: &Nlp) -> Nlp {
    let mut free = goal.clone();
    for (lower, upper) in free
        .lower
        .iter_mut()
        .zip(&mut free.upper)
        .filter(|(lower, upper)| lower < upper)
    {
        (*lower, *upper) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    free
}

/// The standard error of each estimand, or `None` where the curvature is singular along it.
pub(crate) fn standard_errors(session: &mut Session) -> Vec<Option<f64>> {
    let mut goal = std::mem::take(&mut session.goal);
    let bounded = (0..goal.lower.len()).filter(|&k| {
        goal.lower[k] < goal.upper[k] && (goal.lower[k].is_finite() || goal.upper[k].is_finite())
    });
    let bounds: Vec<(usize, f64, f64)> =
        bounded.map(|k| (k, goal.lower[k], goal.upper[k])).collect();
    // The goal is as large as the problem, so it is changed and changed back, not copied.
    bounds
        .iter()
        .for_each(|&(k, ..)| (goal.lower[k], goal.upper[k]) = (f64::NEG_INFINITY, f64::INFINITY));
    let errors = errors_under(session, &goal);
    bounds
        .iter()
        .for_each(|&(k, lower, upper)| (goal.lower[k], goal.upper[k]) = (lower, upper));
    session.goal = goal;
    errors
}

/// The objective has no factor one half, so the covariance is twice the inverse Hessian.
fn error(variance: f64) -> Option<f64> {
    variance
        .is_finite()
        .then(|| (2.0 * variance.max(0.0)).sqrt())
}

fn errors_under(session: &mut Session, goal: &Nlp) -> Vec<Option<f64>> {
    let shared: Vec<usize> = (0..session.model.parameters.len())
        .filter(|&index| !session.model.parameters[index].each)
        .map(|index| session.grid.layout.parameter(0, index))
        .collect();
    let Session {
        solvers,
        grid,
        terms,
        point,
        model,
        ..
    } = session;
    let solver = solvers.general(grid);
    let shared = (model.experiments.len() > 1).then_some(&shared[..]);
    let (grid, terms, x) = (&**grid, &**terms, &point.x[..]);
    let exact = solver
        .curvature(goal, point, false, Ridge::Relative(RIDGES[0]))
        .map(|curvature| {
            Propagation {
                curvature,
                grid,
                terms,
                x,
                work: Workspace::default(),
            }
            .variances(shared)
        });
    let errors = |variances: &[f64]| variances.iter().copied().map(error).collect::<Vec<_>>();
    // Along a ridge of equal fits the exact curvature is rounding error of either sign; the Gauss-Newton one is zero.
    let mut with_both_ridges = |factor: f64, of: &dyn Fn(&mut Propagation<'_>) -> Vec<f64>| {
        let curvature = solver.curvature(goal, point, true, Ridge::Relative(factor * RIDGES[0]))?;
        let mut propagation = Propagation {
            curvature,
            grid,
            terms,
            x,
            work: Workspace::default(),
        };
        let sharp = of(&mut propagation);
        propagation.curvature = propagation
            .curvature
            .with_ridge(goal, Ridge::Relative(factor * RIDGES[1]))?;
        Some((sharp, of(&mut propagation)))
    };
    if let Some(exact) = &exact
        && with_both_ridges(1.0, &|propagation| {
            vec![propagation.blended_variance(exact)]
        })
        .is_some_and(|(sharp, blunt)| sharp[0] <= (1.0 + 0.01 / exact.len() as f64) * blunt[0])
    {
        return errors(exact);
    }
    let Some((sharp, blunt)) = [1.0, 100.0]
        .into_iter()
        .find_map(|factor| with_both_ridges(factor, &|propagation| propagation.variances(shared)))
    else {
        return vec![None; terms.estimands.len()];
    };
    let is_regular: Vec<bool> = sharp
        .iter()
        .zip(&blunt)
        .map(|(sharp, blunt)| *sharp <= 1.5 * blunt.abs())
        .collect();
    let variances = exact
        .filter(|_| !is_regular.contains(&false))
        .unwrap_or(blunt);
    errors(&variances)
        .into_iter()
        .zip(is_regular)
        .map(|(error, is_regular)| error.filter(|_| is_regular))
        .collect()
}

struct Propagation<'a> {
    curvature: Curvature<'a>,
    grid: &'a Collocation,
    terms: &'a Terms,
    x: &'a [f64],
    work: Workspace,
}

impl Propagation<'_> {
    /// `g' H^-1 g` for the gradient `g` of each estimand.
    ///
    /// With the `shared` parameters held, experiments are independent, so one solve serves a name in all of them. What
    /// the shared parameters add is then put back, which keeps the cost linear in the number of experiments.
    fn variances(&mut self, shared: Option<&[usize]>) -> Vec<f64> {
        let shared = shared.unwrap_or_default();
        let unit = |column: usize| {
            (0..self.x.len())
                .map(|k| f64::from(k == column))
                .collect::<Vec<f64>>()
        };
        let columns: Vec<Vec<f64>> = shared
            .iter()
            .map(|&column| unit(column))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|unit| self.solve(unit))
            .collect();
        let responses: Vec<Vec<f64>> = columns.iter().map(|column| self.changes(column)).collect();
        let precision = pseudo_inverse(&Mat::from_fn(shared.len(), shared.len(), |i, j| {
            columns[j][shared[i]]
        }));
        let form = |a: &dyn Fn(usize) -> f64, b: &dyn Fn(usize) -> f64| {
            (0..shared.len())
                .flat_map(|i| (0..shared.len()).map(move |j| (i, j)))
                .map(|(i, j)| a(i) * precision[(i, j)] * b(j))
                .sum::<f64>()
        };
        let mut batches = FxHashMap::<usize, Vec<usize>>::default();
        (0..self.terms.estimands.len()).for_each(|estimand| {
            batches
                .entry(self.terms.subject_list(estimand))
                .or_default()
                .push(estimand)
        });
        let mut variances = vec![0.0; self.terms.estimands.len()];
        for batch in batches.values() {
            let solution = self.solve_for(batch.iter().map(|&estimand| (estimand, 1.0)));
            let changes = self.changes(&solution);
            for &estimand in batch {
                let row = self.grid.readout_row(self.terms, estimand);
                variances[estimand] = changes[row]
                    + if batch.len() > 1 {
                        form(&|i| responses[i][row], &|j| {
                            responses[j][row] - solution[shared[j]]
                        })
                    } else {
                        0.0
                    };
            }
        }
        variances
    }

    fn solve(&mut self, mut gradient: Vec<f64>) -> Vec<f64> {
        self.curvature.solve(&mut gradient);
        gradient
    }

    /// The variance of one irregular blend of all estimands. If it is not singular, none of them is.
    fn blended_variance(&mut self, variances: &[f64]) -> f64 {
        let weights = variances
            .iter()
            .enumerate()
            .filter(|(_, variance)| variance.is_normal())
            .map(|(k, variance)| (k, (1.5 + (k as f64).powi(2).sin()) / variance.abs().sqrt()));
        let solution = self.solve_for(weights.clone());
        let changes = self.changes(&solution);
        weights
            .map(|(estimand, weight)| weight * changes[self.grid.readout_row(self.terms, estimand)])
            .sum()
    }

    /// Solves for a weighted sum of estimands' gradients.
    fn solve_for(&mut self, estimands: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let readout = &self.grid.readout.system;
        let (mut selected, mut gradient) = (vec![0.0; readout.rows()], vec![0.0; self.x.len()]);
        estimands.for_each(|(estimand, weight)| {
            selected[self.grid.readout_row(self.terms, estimand)] = weight
        });
        readout.transposed_product(&mut self.work, self.x, &selected, &mut gradient);
        self.solve(gradient)
    }

    fn changes(&mut self, direction: &[f64]) -> Vec<f64> {
        let mut changes = vec![0.0; self.grid.readout.system.rows()];
        self.grid
            .readout
            .system
            .product(&mut self.work, self.x, direction, &mut changes);
        changes
    }
}

/// Of a covariance, which constraints and fixed parameters may make singular.
fn pseudo_inverse(covariance: &Mat<f64>) -> Mat<f64> {
    let size = covariance.nrows();
    let scale: Vec<f64> = (0..size)
        .map(|k| {
            if covariance[(k, k)] > 0.0 {
                covariance[(k, k)].sqrt().recip()
            } else {
                0.0
            }
        })
        .collect();
    let correlation = Mat::from_fn(size, size, |i, j| covariance[(i, j)] * scale[i] * scale[j]);
    let Some(eigen) = (size > 0)
        .then(|| correlation.self_adjoint_eigen(faer::Side::Lower).ok())
        .flatten()
    else {
        return Mat::zeros(size, size);
    };
    let (vectors, values) = (eigen.U(), eigen.S());
    Mat::from_fn(size, size, |i, j| {
        (0..size)
            .filter(|&k| values[k] > 1e-15)
            .map(|k| scale[i] * vectors[(i, k)] * vectors[(j, k)] * scale[j] / values[k])
            .sum()
    })
}

/// A warning, if sds are estimated from so few values that large-sample intervals are clearly too narrow.
fn small_sample(model: &Model) -> Option<String> {
    /// Intervals under this share of their small-sample width are worth a warning.
    const NARROW: f64 = 0.85;
    let is_estimated = |pool: usize| model.pools[pool].rule == Rule::Estimate;
    model
        .observations
        .iter()
        .filter_map(|observation| observation.pool)
        .any(is_estimated)
        .then_some(())?;
    // A discrepancy uses up an unknown number of degrees of freedom, so no figure can be given then.
    model
        .states
        .iter()
        .all(|state| state.discrepancy.is_none())
        .then_some(())?;
    let experiments = model.experiments.len();
    let cells: usize = model
        .experiments
        .iter()
        .flat_map(|each| &each.series)
        .map(|series| series.fitted.len())
        .sum();
    let parameters = model
        .parameters
        .iter()
        .filter(|parameter| parameter.min < parameter.max);
    let fitted = parameters
        .map(|parameter| if parameter.each { experiments } else { 1 })
        .sum::<usize>()
        + experiments
            * model
                .states
                .iter()
                .filter(|state| state.initial.is_none())
                .count();
    let (level, freedom) = (model.uncertainty.level, cells as f64 - fitted as f64);
    let opening = format!("the sds rest on few values ({cells}, for {fitted} to estimate)");
    let Ok(student) = StudentsT::new(0.0, 1.0, freedom) else {
        return Some(format!("{opening}, so they and the intervals mean nothing"));
    };
    let share = normal_reach(level) * (freedom / cells as f64).sqrt()
        / student.inverse_cdf(0.5 * (1.0 + level));
    let shortfall = 100.0 * (1.0 - share);
    (share < NARROW).then(|| {
        format!(
            "{opening}, so Wald and bootstrap intervals are about {shortfall:.0}% too narrow, and profiles somewhat \
             less"
        )
    })
}

/// Adds the intervals, and warns where they cannot be trusted.
pub(crate) fn add_wald(session: &mut Session, analysis: &mut Analysis) {
    let reach = normal_reach(session.model.uncertainty.level);
    let (mut singular, mut on_bound, mut undefined) = (Vec::new(), Vec::new(), Vec::new());
    for (estimand, ((name, &value), se)) in analysis
        .estimates
        .iter()
        .zip(standard_errors(session))
        .enumerate()
    {
        let se = se.filter(|_| value.is_finite());
        analysis.wald.insert(
            name.clone(),
            Wald {
                se,
                lower: se.map(|se| value - reach * se),
                upper: se.map(|se| value + reach * se),
            },
        );
        let is_on_bound = session.parameter_column(estimand).is_some_and(|column| {
            let (lower, upper) = (session.goal.lower[column], session.goal.upper[column]);
            let size = session
                .goal
                .scale
                .as_ref()
                .map_or(1.0, |scale| scale[column]);
            lower < upper
                && (value - lower).min(upper - value)
                    <= 1e-3 * se.unwrap_or(f64::INFINITY).min(size)
        });
        on_bound.extend(is_on_bound.then_some(name.as_str()));
        if se.is_none() {
            if value.is_finite() {
                &mut singular
            } else {
                &mut undefined
            }
            .push(name.as_str());
        }
    }
    analysis
        .heading
        .warnings
        .extend(small_sample(&session.model));
    let warnings = [
        (
            on_bound,
            "on a bound, where Wald intervals mislead; profile instead",
        ),
        (
            singular,
            "singular curvature, so the data do not determine it alone and there is no Wald interval; profile the \
             other names before you trust theirs",
        ),
        (undefined, "not a finite number at the estimate"),
    ];
    analysis.heading.warnings.extend(
        warnings
            .into_iter()
            .filter(|(names, _)| !names.is_empty())
            .map(|(names, what)| format!("{}: {what}", listed(&names))),
    );
}
