//! Each family's likelihood, estimates and bootstrap, on a constant mean.

use crate::support::{Z95, assert_near, number, run};

const COUNTS: [f64; 10] = [3.0, 0.0, 12.0, 5.0, 1.0, 9.0, 2.0, 20.0, 4.0, 4.0];

fn constant(noise: &str, values: &[f64]) -> serde_json::Value {
    let table = values
        .iter()
        .enumerate()
        .fold("t,y,s".to_owned(), |table, (t, y)| {
            format!("{table}\n{t},{y},{}", t + 1)
        });
    run(
        &format!(
            r#"parameters: {{"m": (min: 0)}}, observe: {{"y": (equals: "m", noise: {noise})}}, uncertainty: (profile: ["m"], bootstrap: 2000)"#
        ),
        &table,
    )
}

fn bootstrap_sd(result: &serde_json::Value) -> f64 {
    (number(result, "bootstrap/intervals/m/upper") - number(result, "bootstrap/intervals/m/lower"))
        / (2.0 * Z95)
}

/// The place of the least value on a fine logarithmic grid.
fn brute_force(cost: impl Fn(f64) -> f64) -> f64 {
    (-60_000..60_000)
        .map(|k| (f64::from(k) * 1e-4).exp())
        .min_by(|a, b| cost(*a).total_cmp(&cost(*b)))
        .unwrap()
}

#[test]
fn poisson() {
    let result = constant("Poisson", &COUNTS);
    assert_near(&result, "estimates/m", 6.0, 1e-7);
    assert_near(
        &result,
        "objective",
        COUNTS
            .iter()
            .filter(|y| **y > 0.0)
            .map(|y| 2.0 * y * (y / 6.0).ln())
            .sum(),
        1e-9,
    );
    assert_near(&result, "wald/m/se", 0.6f64.sqrt(), 1e-6);
    let upper = number(&result, "profiles/m/upper");
    assert!((20.0 * (upper - 6.0 - 6.0 * (upper / 6.0).ln()) - Z95 * Z95).abs() < 1e-4);
    assert!((bootstrap_sd(&result) / 0.6f64.sqrt() - 1.0).abs() < 0.07);
}

#[test]
fn a_zero_count_at_a_zero_mean_is_fine() {
    let fields = r#"parameters: {"k": (min: 0)}, states: {"x": (rate: "k", initial: "0")}, observe: {"y": (equals: "x", noise: Poisson)}, uncertainty: (bootstrap: 100)"#;
    let result = run(fields, "t,y\n0,0\n1,0\n2,5\n3,7\n");
    assert_near(&result, "estimates/k", 2.0, 1e-6);
    assert_eq!(result["bootstrap"]["converged"], 100);
}

#[test]
fn negative_binomial() {
    let minus_log_likelihood = |size: f64| {
        COUNTS
            .iter()
            .map(|&y| {
                (y + size) * (6.0 + size).ln()
                    - size * size.ln()
                    - (0..y as u32)
                        .map(|k| (size + f64::from(k)).ln())
                        .sum::<f64>()
            })
            .sum()
    };
    let (result, size) = (
        constant("NegativeBinomial(dispersion: Estimate())", &COUNTS),
        brute_force(minus_log_likelihood),
    );
    assert_near(&result, "estimates/m", 6.0, 1e-6);
    assert_near(&result, "sd/observe/y", size, 2e-4);
    assert!((bootstrap_sd(&result) / ((6.0 + 36.0 / size) / 10.0).sqrt() - 1.0).abs() < 0.07);
    assert_near(
        &constant("NegativeBinomial(dispersion: 3)", &COUNTS),
        "wald/m/se",
        1.8f64.sqrt(),
        1e-6,
    );
}

#[test]
fn log_normal() {
    let result = constant("LogNormal(sd: Estimate())", &[1.0, 4.0, 16.0, 4.0]);
    let sd = 4f64.ln() / 2f64.sqrt();
    assert_near(&result, "estimates/m", 4.0, 1e-7);
    assert_near(&result, "sd/observe/y", sd, 1e-6);
    // With the sd profiled out, the deviance is n log(1 + (shift / sd)^2).
    assert_near(
        &result,
        "profiles/m/upper",
        4.0 * (sd * (Z95 * Z95 / 4.0).exp_m1().sqrt()).exp(),
        1e-4,
    );
    assert_near(
        &result,
        "bootstrap/intervals/m/upper",
        4.0 * (Z95 * sd / 2.0).exp(),
        0.07,
    );
}

#[test]
fn student_t_shrugs_off_an_outlier() {
    let values = [4.8, 5.1, 5.3, 4.9, 5.0, 50.0];
    let result = constant("StudentT(sd: Fixed(0.2), df: 3)", &values);
    assert_near(
        &result,
        "estimates/m",
        brute_force(|m| {
            values
                .iter()
                .map(|y| (((y - m) / 0.2f64).powi(2) / 3.0).ln_1p())
                .sum()
        }),
        2e-4,
    );
    // The information of one value is (df + 1) / (df + 3) over the squared scale; six values are
    // only near that limit.
    assert!((bootstrap_sd(&result) / (0.2 * (1.5f64 / 6.0).sqrt()) - 1.0).abs() < 0.2);
}

#[test]
fn sds_from_a_column_give_the_weighted_mean() {
    let result = constant("Normal(sd: Column(\"s\"))", &[10.0, 20.0]);
    assert_near(&result, "estimates/m", 12.0, 1e-7);
    assert_near(&result, "wald/m/se", 0.8f64.sqrt(), 1e-7);
    assert!((bootstrap_sd(&result) / 0.8f64.sqrt() - 1.0).abs() < 0.07);
}

#[test]
fn priors_count_as_one_more_observation() {
    let fit = |prior: &str, noise: &str| {
        run(
            &format!(
                r#"parameters: {{"m": (prior: {prior})}}, observe: {{"y": (equals: "m", noise: {noise}(sd: Fixed(0.5)))}}, uncertainty: (bootstrap: 2000)"#
            ),
            "t,y\n0,9\n",
        )
    };
    let normal = fit("Normal(mean: 1, sd: 0.5)", "Normal");
    assert_near(&normal, "estimates/m", 5.0, 1e-8);
    assert!((bootstrap_sd(&normal) / 0.125f64.sqrt() - 1.0).abs() < 0.07);
    assert_near(
        &fit("LogNormal(median: 1, sd: 0.5)", "LogNormal"),
        "estimates/m",
        3.0,
        1e-7,
    );
}

#[test]
fn pooled_sds_are_clamped_and_reported_as_used() {
    let fields = |sd: &str, rounds: usize| {
        format!(
            r#"parameters: {{"m": ()}}, observe: {{"y": (equals: "m", noise: Normal(sd: {sd})), "z": (equals: "m", noise: Normal(sd: SameAs("y")))}}, fit: (rounds: {rounds})"#
        )
    };
    for (sd, rounds, expected) in [
        ("Estimate(start: 7)", 1, 7.0),
        ("Estimate(start: 7)", 2, 5f64.sqrt()),
        ("Estimate(max: 2)", 3, 2.0),
        ("Estimate(start: 1, min: 3)", 2, 3.0),
    ] {
        assert_near(
            &run(&fields(sd, rounds), "t,y,z\n0,1,3\n1,-1,-3\n"),
            "sd/observe/z",
            expected,
            1e-8,
        );
    }
}
