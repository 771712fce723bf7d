//! Noisy data from a closed form, and their maximum likelihood by Newton's method on differences.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::support::{assert_near, curve, noise, number, run};

/// The mean and the sd of a normal observation, from the parameters and the time.
pub(super) type Law<'a> = &'a dyn Fn(&[f64], f64) -> (f64, f64);

/// Fits `fields` to data from `law`, and compares the estimates, their standard errors and the
/// likelihood with those of the closed form.
#[track_caller]
pub(super) fn assert_fits(
    fields: &str,
    times: impl IntoIterator<Item = f64>,
    truth: &[(&str, f64)],
    law: Law<'_>,
) -> Value {
    let start: Vec<f64> = truth.iter().map(|(_, value)| *value).collect();
    let times: Vec<f64> = times.into_iter().collect();
    let y = |t: f64| law(&start, t).0 + law(&start, t).1 * noise(t);
    let deviance = |x: &[f64]| {
        let part = |&t: &f64| {
            let (mean, sd) = law(x, t);
            ((y(t) - mean) / sd).powi(2) + (TAU * sd * sd).ln()
        };
        times.iter().map(part).sum::<f64>()
    };
    let (best, errors) = minimum(&deviance, &start);
    let result = run(fields, &curve(times.iter().copied(), y));
    let gap = number(&result, "log_likelihood") + 0.5 * deviance(&best);
    assert!(gap.abs() < 1e-4, "{gap} from {best:?}: {result}");
    for (k, (name, _)) in truth.iter().enumerate() {
        let tolerance = 0.01 * errors[k] / best[k].abs();
        assert_near(&result, &format!("estimates/{name}"), best[k], tolerance);
        assert_near(&result, &format!("wald/{name}/se"), errors[k], 0.01);
    }
    result
}

/// The minimum of a deviance near `start`, and the standard errors there.
fn minimum(deviance: &dyn Fn(&[f64]) -> f64, start: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let count = start.len();
    let steps: Vec<f64> = start.iter().map(|value| 1e-5 * value.abs()).collect();
    let slope = |f: &dyn Fn(&[f64]) -> f64, x: &[f64], k: usize| {
        let (mut above, mut below) = (x.to_vec(), x.to_vec());
        above[k] += steps[k];
        below[k] -= steps[k];
        (f(&above) - f(&below)) / (2.0 * steps[k])
    };
    let (mut x, mut inverse) = (start.to_vec(), Vec::new());
    for _ in 0..60 {
        let gradient: Vec<f64> = (0..count).map(|k| slope(deviance, &x, k)).collect();
        let curvature = |i: usize, j: usize| slope(&|x| slope(deviance, x, i), &x, j);
        let row = |i: usize| (0..count).map(|j| curvature(i, j)).collect();
        inverse = inverted((0..count).map(row).collect());
        for (value, row) in x.iter_mut().zip(&inverse) {
            *value -= 0.5 * row.iter().zip(&gradient).map(|(a, b)| a * b).sum::<f64>();
        }
    }
    let errors = (0..count).map(|k| (2.0 * inverse[k][k]).sqrt()).collect();
    (x, errors)
}

/// Gauss-Jordan elimination in place, which a positive definite matrix allows without pivoting.
fn inverted(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for k in 0..matrix.len() {
        let pivot = std::mem::replace(&mut matrix[k][k], 1.0);
        let own: Vec<f64> = matrix[k].iter().map(|entry| entry / pivot).collect();
        for row in &mut matrix {
            let factor = std::mem::take(&mut row[k]);
            for (entry, own) in row.iter_mut().zip(&own) {
                *entry -= factor * own;
            }
        }
        matrix[k] = own;
    }
    matrix
}

/// The least-squares slope of some points, and its standard error for an sd of one.
pub(super) fn slope(points: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    let points: Vec<(f64, f64)> = points.collect();
    let centre = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let squares: f64 = points.iter().map(|(x, _)| (x - centre).powi(2)).sum();
    let products: f64 = points.iter().map(|(x, y)| (x - centre) * y).sum();
    (products / squares, squares.sqrt().recip())
}
