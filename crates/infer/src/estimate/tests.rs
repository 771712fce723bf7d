//! The ranking of optima, the rounds and the check, on fits with closed forms.

use knotwork_solver::Status;

use super::check::verify;
use super::fit::Fit;
use super::optima::Optima;
use super::problems::Problems;
use super::solution::Solution;
use super::workspace::Workspace;
use crate::reduce::Precision;
use crate::testing::{assert_near, model};

fn fit(fields: &str, table: &str) -> Fit {
    let fit = Fit::new(model(fields, table), &()).unwrap();
    assert_eq!(fit.solution.status(), Status::Converged);
    fit
}

/// The optimum nearest to `start`, of those at 2 and -2. The second is worse by `(4 / sd)^2`.
fn well(start: f64, sd: f64) -> Solution {
    let fields = format!(
        r#"parameters: {{"k": (start: {start})}}, fit: (starts: 1), observe: {{
            "y": (equals: "k^2", noise: Normal(sd: 0.001)), "z": (equals: "k", noise: Normal(sd: {sd}))}}"#
    );
    fit(&fields, "t,y,z\n0,4,2\n").solution
}

fn ranked(starts: &[f64], sd: f64) -> (Vec<crate::results::Optimum>, Option<String>) {
    let mut optima = Optima::default();
    for &start in starts {
        optima.record(&well(start, sd));
    }
    let best = well(2.0, sd);
    let optima = optima.measured(&best, vec![Some(2.5e-4)]);
    optima.finish(&best.named(best.estimates()), 0.95)
}

#[test]
fn optima_are_ranked_by_deviance_and_count_their_starts() {
    let (optima, warning) = ranked(&[-1.0, 1.0, -3.0, 3.0, -2.5], 1.0);
    assert_eq!(
        optima.iter().map(|each| each.starts).collect::<Vec<_>>(),
        [2, 3]
    );
    assert_near(optima[0].estimates["k"], 2.0, 1e-6);
    assert_near(optima[1].deviance.unwrap(), 16.0, 1e-4);
    assert_eq!(warning, None);
}

#[test]
fn a_close_rival_and_a_lone_best_are_warned_of() {
    let warning = |starts: &[f64], sd: f64| ranked(starts, sd).1.unwrap_or_default();
    assert!(warning(&[-1.0, 1.0, 3.0], 2.1).contains("3.63 worse"));
    assert_eq!(warning(&[-1.0, 1.0, 3.0], 2.0), "");
    assert!(warning(&[-1.0, 1.0], 2.0).contains("only one start"));
    assert!(ranked(&[1.0, 3.0], 2.0).0.is_empty());
}

/// Each sd at its best makes every objective the number of cells, so only the deviance can rank.
#[test]
fn starts_with_estimated_sds_are_ranked_by_their_likelihood() {
    let fields = r#"parameters: {"m": (start: 9)}, fit: (starts: 20),
        observe: {"y": (equals: "m"), "z": (equals: "m")}"#;
    let fit = fit(fields, "t,y,z\n0,0.99,9\n1,1.01,11\n");
    assert_near(fit.solution.estimates()[0], 1.0, 1e-4);
    let deviance = |m: f64| 2.0 * (((m - 1.0).powi(2) + 1e-4) * ((m - 10.0).powi(2) + 1.0)).ln();
    // The other optimum is at a root of (m - 1)(m - 10) + (m - 10)^2 + 1.
    let other = (31.0 + 73f64.sqrt()) / 4.0;
    let (optima, _) = fit
        .optima
        .finish(&fit.solution.named(fit.solution.estimates()), 0.95);
    assert_near(
        optima[1].deviance.unwrap(),
        deviance(other) - deviance(1.0),
        1e-3,
    );
}

/// A random walk seen at two times: of a rise of 6, the path takes `6 q^2 / (q^2 + 2 sd^2)`.
#[test]
fn each_round_uses_the_sd_of_the_residuals_before() {
    let fields = r#"states: {"x": (rate: "0", discrepancy: 2)}, spline: (degree: 1, basis: 2),
        observe: {"y": (equals: "x", noise: Normal(sd: Estimate(start: 1)))},
        quantities: {"first": "x(0)"}, fit: (rounds: 4)"#;
    let rounds = fit(fields, "t,y\n0,0\n1,6\n").rounds;
    assert_eq!(rounds.len(), 4);
    let mut sd: f64 = 1.0;
    for round in rounds {
        let residual = 6.0 * sd * sd / (4.0 + 2.0 * sd * sd);
        assert_near(round.sd.observe["y"], sd, 1e-5);
        assert_near(round.estimates["first"], residual, 1e-5);
        sd = residual;
    }
}

#[test]
fn the_check_refines_a_fit_that_missed_a_trough() {
    let fields = r#"time: (from: 0, to: 200), parameters: {"a": (start: 1)},
        states: {"x": (rate: "if(t < 100, -1, 1) * x", initial: "a")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}, quantities: {"low": "x(100)"}"#;
    let mut solution = fit(fields, "t,y\n0,3\n").solution;
    let Solution::Integrated(integrated) = &mut solution else {
        panic!("a small exact model is integrated")
    };
    integrated.precision = Precision::ROUGH;
    let problems = Problems::new(solution.model().clone());
    let check = verify(&problems, &mut solution, &mut Workspace::new(&())).unwrap();
    assert!(check.passed && check.refinements > 0, "{check:?}");
    assert_near(solution.estimates()[1] * 100f64.exp(), 3.0, 1e-5);
}
