//! Experiments with settings of their own, steady states, and priors that have no centre.

use crate::support::{Folder, assert_near, number, run};

#[test]
fn each_experiment_has_its_own_parameter_and_first_value() {
    let fields = r#"time: (from: 0), constants: {"k": 0}, parameters: {"a": (min: 0), "b": (min: 0)},
        states: {"x": (rate: "-k * x", initial: "1")}, observe: {"y": (equals: "x", noise: Normal(sd: 0.01))},
        experiments: {"one": (set: {"k": "a"}), "two": (set: {"k": "2 * b", "x": 5}), "still": ()},
        data: (file: "d.csv", time: "t", by: "run"),"#;
    let mut table = "run,t,y\nstill,4,1".to_owned();
    for t in [1.0, 2.0, 3.0, 4.0f64] {
        table += &format!(
            "\none,{t},{}\ntwo,{t},{}",
            (-0.3 * t).exp(),
            5.0 * (-0.8 * t).exp()
        );
    }
    for extra in ["", "all_states: (discrepancy: 0.001),"] {
        let result = run(&format!("{fields} {extra}"), &table);
        assert_near(&result, "estimates/a", 0.3, 1e-3);
        assert_near(&result, "estimates/b", 0.4, 1e-3);
    }
    let folder = Folder::with_model(fields, &table.replace("still", "stil"));
    assert!(
        folder
            .refusal("check m.ron")
            .contains("`stil` is not listed")
    );
}

/// At rest `x = total / (1 + k)`, so one value with its sd gives `k` and its standard error.
#[test]
fn a_steady_state_with_a_conservation_law_has_exact_derivatives() {
    let model = |rate: f64| {
        format!(
            r#"time: (from: 0), parameters: {{"k": (start: 1, min: 0)}},
            states: {{"x": (rate: "{rate} * (z - k * x)", initial: "4"), "z": (rate: "{rate} * (k * x - z)", initial: "0")}},
            observe: {{"y": (equals: "x", steady: true, noise: Normal(sd: 0.01))}},"#
        )
    };
    let marginal = run(&(model(1.0) + "fit: (method: Marginal),"), "t,y\n0,1");
    assert_near(&marginal, "estimates/k", 3.0, 1e-6);
    let wandering = Folder::with_model(&(model(1.0) + "all_states: (discrepancy: 1),"), "t,y\n0,1");
    assert!(wandering.refusal("fit m.ron").contains("exact equations"));
    for rate in [1e4, 1.0, 1e-9] {
        let result = run(&model(rate), "t,y\n0,1");
        assert_near(&result, "estimates/k", 3.0, 1e-6);
        assert_near(&result, "wald/k/se", 0.01 / 0.25, 1e-4);
    }
}

#[test]
fn states_that_never_rest_have_no_likelihood() {
    for states in [
        r#""x": (rate: "1e-9 * k", initial: "1")"#,
        r#""x": (rate: "z", initial: "1"), "z": (rate: "-k * x", initial: "0")"#,
    ] {
        let fields = format!(
            r#"time: (from: 0), parameters: {{"k": (start: 1)}}, states: {{{states}}},
            observe: {{"y": (equals: "x", steady: true, noise: Normal(sd: 1))}},"#
        );
        let result = Folder::with_model(&fields, "t,y\n0,1").failure("evaluate m.ron");
        assert!(
            result["message"].to_string().contains("steady state"),
            "{result}"
        );
    }
}

/// With one value of 2 and an sd of 1, the mode solves `2 - m + slope of the log-prior = 0`.
#[test]
fn a_fit_finds_the_mode_under_each_prior() {
    let modes = [
        ("Gamma(shape: 3, scale: 1)", 2.0),
        ("Gamma(shape: 1, scale: 2)", 1.5),
        ("Rayleigh(scale: 1)", 0.5 * (1.0 + 3f64.sqrt())),
        ("Laplace(mean: 0, scale: 2)", 1.5),
        ("Laplace(mean: 1, scale: 0.5)", 1.0),
        ("Cauchy(median: 0, scale: 1)", 1.0),
        ("Uniform(min: 0, max: 1.25)", 1.25),
    ];
    for (prior, mode) in modes {
        let fields = format!(
            r#"parameters: {{"m": (start: 1.1, prior: {prior})}}, observe: {{"y": (equals: "m", noise: Normal(sd: 1))}},"#
        );
        let found = number(&run(&fields, "t,y\n0,2"), "estimates/m");
        assert!((found - mode).abs() < 1e-4, "{prior}: {found}");
    }
}
