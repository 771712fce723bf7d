//! Standard errors from the sparse factor of the Hessian.

use faer::Mat;
use knotwork_solver::trust_region::{Triangle, dot};
use knotwork_solver::{Curvature, Loss, Ridge};
use rustc_hash::FxHashMap;

use super::constraints::without_bounds;
use super::grid::Collocation;
use super::heavy_defects::HeavyDefects;
use super::options::OPTIONS;
use super::solution::Solution;
use super::targets::Targets;
use super::terms::Terms;
use super::workspace::Workspace;

/// Two ridges, both far below any real curvature. A variance that differs between them is the
/// ridge's, not the data's.
const RIDGES: [f64; 2] = [1e-14, 1e-12];

/// The objective has no factor one half, so the covariance is twice the inverse Hessian.
fn error(variance: f64) -> Option<f64> {
    variance
        .is_finite()
        .then(|| (2.0 * variance.max(0.0)).sqrt())
}

/// The scale of a censored column, as one more unknown beside those of the Hessian.
struct FreeScale {
    curvature: f64,
    /// The mixed derivative with each unknown.
    mixed: Vec<f64>,
}

fn free_scales(solution: &Solution) -> Vec<FreeScale> {
    let (model, Targets { data, sds, .. }) = (&solution.problem.model, &solution.targets);
    let (grid, x) = (&solution.iterate.grid, &solution.iterate.point.x);
    let free = |pool: usize| {
        let fitted = &solution.ending.fitted;
        let curvature = fitted.scale_curvature(model, data, sds, pool, OPTIONS.corner);
        let (mut by_rows, mut mixed) = (vec![0.0; grid.system.rows()], vec![0.0; x.len()]);
        for (column, experiment, by_means) in curvature.mixed {
            by_rows[grid.observations.get(column, experiment, 0)].copy_from_slice(&by_means);
        }
        grid.system
            .transposed_product(&mut Default::default(), x, &by_rows, &mut mixed);
        FreeScale {
            curvature: curvature.own,
            mixed,
        }
    };
    let pools = data.censored_pools(model, sds, OPTIONS.least_scale);
    pools.into_iter().map(free).collect()
}

/// The standard error of each estimand, or `None` where the curvature is singular along it.
pub(crate) fn standard_errors(solution: &Solution, work: &mut Workspace<'_>) -> Vec<Option<f64>> {
    let mut nlp = without_bounds(solution.objective().nlp());
    // `Laplace` noise has no curvature but at its corner, so the expected one stands in: that of a
    // square.
    for term in &mut nlp.terms {
        term.loss = match term.loss {
            Loss::Absolute { .. } => Loss::Square,
            Loss::LogAbsolute { .. } => Loss::LogSquare,
            other => other,
        };
    }
    let heavy = HeavyDefects::take(solution, &mut nlp);
    let (model, terms) = (&solution.problem.model, &solution.problem.terms);
    let (grid, point) = (&solution.iterate.grid, &solution.iterate.point);
    let is_shared = |index: &usize| model.experiments.len() > 1 && !model.parameters[*index].each;
    let shared: Vec<usize> = (0..model.parameters.len())
        .filter(is_shared)
        .map(|index| grid.layout.parameter(0, index))
        .collect();
    let scales = free_scales(solution);
    let each = |propagation: &mut Propagation<'_>| {
        let mut variances = propagation.variances(&shared);
        propagation.add_doubt_about(&scales, &mut variances);
        variances
    };
    let solver = work.solver(grid);
    let exact = solver.curvature(&nlp, point, false, Ridge::Relative(RIDGES[0]));
    let exact = exact.map(|curvature| each(&mut Propagation::new(curvature, &heavy, solution)));
    let errors = |variances: &[f64]| variances.iter().copied().map(error).collect::<Vec<_>>();

    // Along a ridge of equal fits the exact curvature is rounding error of either sign; the
    // Gauss-Newton one is zero.
    let mut with_both_ridges = |factor: f64, of: &dyn Fn(&mut Propagation<'_>) -> Vec<f64>| {
        let mut propagation = Propagation::new(
            solver.curvature(&nlp, point, true, Ridge::Relative(factor * RIDGES[0]))?,
            &heavy,
            solution,
        );
        let sharp = of(&mut propagation);
        propagation.curvature = propagation
            .curvature
            .with_ridge(&nlp, Ridge::Relative(factor * RIDGES[1]))?;
        Some((sharp, of(&mut propagation)))
    };
    if let Some(exact) = &exact
        && let Some((sharp, blunt)) = with_both_ridges(1.0, &|propagation| {
            vec![propagation.blended_variance(exact)]
        })
        && sharp[0] <= (1.0 + 0.01 / exact.len() as f64) * blunt[0]
    {
        return errors(exact);
    }
    let Some((sharp, blunt)) =
        with_both_ridges(1.0, &each).or_else(|| with_both_ridges(100.0, &each))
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
    heavy: &'a HeavyDefects<'a>,
    grid: &'a Collocation,
    terms: &'a Terms,
    x: &'a [f64],
    work: knotwork_diff::Workspace,
}

impl<'a> Propagation<'a> {
    fn new(curvature: Curvature<'a>, heavy: &'a HeavyDefects<'a>, solution: &'a Solution) -> Self {
        let (grid, terms) = (&solution.iterate.grid, &solution.problem.terms);
        Self {
            curvature,
            heavy,
            grid,
            terms,
            x: &solution.iterate.point.x,
            work: Default::default(),
        }
    }

    /// `g' H^-1 g` for the gradient `g` of each estimand.
    ///
    /// With the `shared` parameters held, experiments are independent, so one solve serves a name
    /// in all of them. What the shared parameters add is then put back, which keeps the cost linear
    /// in the number of experiments.
    fn variances(&mut self, shared: &[usize]) -> Vec<f64> {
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

    /// Adds `u' (C - M' H^-1 M)^-1 u` with `u = M' H^-1 g`, by the inverse of a bordered matrix. `C`
    /// has the scales' curvatures, and `M` their mixed derivatives.
    fn add_doubt_about(&mut self, scales: &[FreeScale], variances: &mut [f64]) {
        let solve = |scale: &FreeScale| self.solve(scale.mixed.clone());
        let solutions: Vec<Vec<f64>> = scales.iter().map(solve).collect();
        let mut complement = Vec::new();
        for (k, scale) in scales.iter().enumerate() {
            let lost = solutions.iter().map(|other| -dot(&scale.mixed, other));
            complement.push(lost.collect::<Vec<f64>>());
            complement[k][k] += scale.curvature;
        }
        // Rounds that were cut short may leave the scales near no optimum, and then they are held.
        let Some(factor) = Triangle::cholesky(&complement, 0.0) else {
            return;
        };
        let responses: Vec<Vec<f64>> = solutions.iter().map(|own| self.changes(own)).collect();
        for (estimand, variance) in variances.iter_mut().enumerate() {
            let row = self.grid.readout_row(self.terms, estimand);
            let whitened = factor.solve_transposed(responses.iter().map(|own| own[row]).collect());
            *variance += dot(&whitened, &whitened);
        }
    }

    fn solve(&mut self, gradient: Vec<f64>) -> Vec<f64> {
        self.heavy
            .solve(&mut self.curvature, &mut self.work, &gradient)
    }

    /// The variance of one irregular blend of all estimands. If it is not singular, none of them
    /// is.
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
