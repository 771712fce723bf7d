//! The trust-region method on problems with known answers.

use knotwork_solver::Status;
use knotwork_solver::trust_region::{
    Covariance, Geometry, Linearisation, Objective, Options, RowLimits, Solution, Variable,
    minimise,
};
use sprs::TriMat;

/// A value with its gradient.
type Row = (f64, Vec<f64>);

/// A sum of squares of all rows but the last few, which have limits.
struct Squares<F>(F, Vec<(f64, f64)>);

impl<F: Fn(&[f64]) -> Vec<Row>> Objective for Squares<F> {
    fn linearise(&mut self, x: &[f64]) -> Option<Linearisation> {
        let rows = (self.0)(x);
        let count = rows.len() - self.1.len();
        let mut jacobian = TriMat::new((rows.len(), x.len()));
        for (row, (_, gradient)) in rows.iter().enumerate() {
            for (column, &slope) in gradient.iter().enumerate() {
                jacobian.add_triplet(row, column, slope);
            }
        }
        let values: Vec<f64> = rows.iter().map(|(value, _)| *value).collect();
        let weights: Vec<f64> = (0..rows.len())
            .map(|row| if row < count { 2.0 } else { 0.0 })
            .collect();
        let cost: f64 = values[..count].iter().map(|value| value * value).sum();
        let limits = |(k, &(lower, upper)): (usize, &(f64, f64))| RowLimits {
            row: count + k,
            lower,
            upper,
            noise: 1e-15,
        };
        cost.is_finite().then(|| Linearisation {
            cost,
            misfit: cost,
            noise: 1e-15 * cost + 1e-28,
            slopes: values
                .iter()
                .zip(&weights)
                .map(|(value, weight)| value * weight)
                .collect(),
            values,
            jacobian: jacobian.to_csr(),
            weights,
            constraints: self.1.iter().enumerate().map(limits).collect(),
        })
    }
}

const FREE: Variable = Variable {
    lower: f64::NEG_INFINITY,
    upper: f64::INFINITY,
    size: 1.0,
    geometry: Geometry::Linear,
};

fn solve(objective: &mut dyn Objective, variables: &[Variable], start: &[f64]) -> Solution {
    minimise(objective, variables, start, &[], &Options::default())
}

#[track_caller]
fn assert_at(solution: &Solution, expected: &[f64], tolerance: f64) {
    assert_eq!(solution.status, Status::Converged, "{solution:?}");
    assert!(
        solution
            .x
            .iter()
            .zip(expected)
            .all(|(x, expected)| (x - expected).abs() <= tolerance),
        "{solution:?}"
    );
}

fn rosenbrock(x: &[f64]) -> Vec<Row> {
    vec![
        (1000.0 * (x[1] - x[0] * x[0]), vec![-2000.0 * x[0], 1000.0]),
        (1.0 - x[0], vec![-1.0, 0.0]),
    ]
}

#[test]
fn a_narrow_curved_valley_takes_few_steps() {
    let solution = solve(&mut Squares(rosenbrock, vec![]), &[FREE; 2], &[-1.2, 1.0]);
    assert_at(&solution, &[1.0, 1.0], 1e-9);
    // Without a second-order correction, as in SciPy's three methods, it takes over 200.
    assert!(solution.iterations < 100, "{}", solution.iterations);
}

#[test]
fn a_bound_is_landed_on_exactly() {
    let solution = solve(
        &mut Squares(rosenbrock, vec![]),
        &[Variable { upper: 0.5, ..FREE }, FREE],
        &[-1.2, 1.0],
    );
    assert_at(&solution, &[0.5, 0.25], 1e-8);
    assert_eq!(solution.x[0], 0.5);
    assert!((solution.gradient[0] + 1.0).abs() < 1e-2);
}

fn nearest_on_a_circle(x: &[f64]) -> Vec<Row> {
    vec![
        (x[0] - 3.0, vec![1.0, 0.0]),
        (x[1] - 4.0, vec![0.0, 1.0]),
        (
            x[0].hypot(x[1]),
            x.iter().map(|own| own / x[0].hypot(x[1])).collect(),
        ),
    ]
}

#[test]
fn a_constraint_gets_its_multiplier_and_an_impossible_one_is_named() {
    let solution = solve(
        &mut Squares(nearest_on_a_circle, vec![(f64::NEG_INFINITY, 1.0)]),
        &[FREE; 2],
        &[0.1, -0.5],
    );
    assert_at(&solution, &[0.6, 0.8], 1e-5);
    assert!((solution.multipliers[0] - 8.0).abs() < 1e-4 && (solution.cost - 16.0).abs() < 1e-9);
    let boxed = [Variable { lower: 2.0, ..FREE }, FREE];
    assert_eq!(
        solve(
            &mut Squares(nearest_on_a_circle, vec![(1.0, 1.0)]),
            &boxed,
            &[3.0, 1.0]
        )
        .status,
        Status::Infeasible
    );
}

#[test]
fn an_optimum_on_a_slanting_kink_is_found() {
    // The cost is (1 + 2 |x + y - 1|)^2 + (x - 2)^2 + y^2.
    let rows = |x: &[f64]| {
        let gap = x[0] + x[1] - 1.0;
        vec![
            (1.0 + 2.0 * gap.abs(), vec![2.0 * gap.signum(); 2]),
            (x[0] - 2.0, vec![1.0, 0.0]),
            (x[1], vec![0.0, 1.0]),
        ]
    };
    assert_at(
        &solve(&mut Squares(rows, vec![]), &[FREE; 2], &[-3.0, 0.7]),
        &[1.5, -0.5],
        1e-2,
    );
}

#[test]
fn an_optimum_at_the_edge_of_a_jump_is_found() {
    let rows = |x: &[f64]| {
        vec![
            (x[0] - 2.0, vec![1.0, 0.0]),
            (x[1] - x[0], vec![-1.0, 1.0]),
            (5.0 * f64::from(x[0] > 1.0), vec![0.0; 2]),
        ]
    };
    assert_at(
        &solve(&mut Squares(rows, vec![]), &[FREE; 2], &[0.2, -3.0]),
        &[1.0, 1.0],
        1e-5,
    );
}

#[test]
fn a_vanishing_slope_is_an_optimum_only_if_it_is_one() {
    let square_less = |target: f64| {
        Squares(
            move |x: &[f64]| vec![(x[0] * x[0] - target, vec![2.0 * x[0]])],
            vec![],
        )
    };
    assert_at(
        &solve(&mut square_less(-1.0), &[FREE], &[0.7]),
        &[0.0],
        1e-2,
    );
    assert_at(&solve(&mut square_less(4.0), &[FREE], &[0.0]), &[2.0], 1e-9);
}

#[test]
fn the_covariance_is_exact_and_knows_a_ridge() {
    // Only the product of the first two counts. The last has the residuals exp(z) - 1 and exp(2 z)
    // - 3.
    let rows = |x: &[f64]| {
        let growth = x[2].exp();
        vec![
            (x[0] * x[1] - 6.0, vec![x[1], x[0], 0.0]),
            (growth - 1.0, vec![0.0, 0.0, growth]),
            (growth * growth - 3.0, vec![0.0, 0.0, 2.0 * growth * growth]),
        ]
    };
    let mut objective = Squares(rows, vec![]);
    let x = solve(&mut objective, &[FREE; 3], &[1.0, 2.0, 0.0]).x;
    let (at, curvatures) = (
        objective.linearise(&x).unwrap(),
        (0..3).map(|row| (row, row, 2.0)).collect(),
    );
    let covariance = Covariance::new(
        &mut objective,
        &[FREE; 3],
        &x,
        &[],
        at,
        Some(curvatures),
        1e-13,
    );
    let growth = x[2].exp();
    let curvature = 16.0 * growth.powi(4) - 20.0 * growth.powi(2) - 2.0 * growth;
    assert!((covariance.form(&[0.0, 0.0, 1.0]).unwrap() * curvature - 1.0).abs() < 1e-5);
    assert!((covariance.form(&[x[1], x[0], 0.0]).unwrap() - 0.5).abs() < 1e-6);
    assert_eq!(covariance.form(&[1.0, 0.0, 0.0]), None);
}
