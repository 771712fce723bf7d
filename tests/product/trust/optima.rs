//! Rivals, ridges, periods, and fits that have no answer.

use std::f64::consts::TAU;

use crate::support::{Folder, assert_near, curve, every, noise, number, run, warns};

/// An oscillator's squared displacement hides its sign, which one reading with this sd gives away.
fn mirrored(sd: f64) -> serde_json::Value {
    let fields = format!(
        r#"parameters: {{"a": (start: -1)}}, fit: (starts: 20),
        states: {{"x": (rate: "v", initial: "a"), "v": (rate: "-x", initial: "0")}},
        observe: {{"y": (equals: "x^2", noise: Normal(sd: 0.01)), "z": (equals: "x", noise: Normal(sd: {sd}))}}"#
    );
    run(
        &fields,
        &format!("t,y,z\n0,9,3\n1,{},\n", 9.0 * 1f64.cos().powi(2)),
    )
}

#[test]
fn a_rival_is_warned_of_only_inside_the_threshold() {
    for (sd, is_rival) in [(4.0, true), (2.0, false)] {
        let result = mirrored(sd);
        assert_near(&result, "estimates/a", 3.0, 1e-6);
        assert_near(&result, "optima/1/deviance", 36.0 / (sd * sd), 1e-3);
        assert_eq!(warns(&result, "nearly as good"), is_rival, "{result}");
    }
}

#[test]
fn more_starts_never_give_a_worse_fit() {
    let fields = r#"parameters: {"w": (start: 0.8, min: 0.1, max: 4)},
        observe: {"y": (equals: "sin(w * t)")}"#;
    let table = curve(every(0.25, 8.0), |t| (2.6 * t).sin() + 0.1 * noise(t));
    let folder = Folder::with_model(fields, &table);
    let fits = [1, 2, 5, 12, 60].map(|starts| folder.json(&format!("fit m.ron --starts {starts}")));
    let likelihoods = fits.each_ref().map(|fit| number(fit, "log_likelihood"));
    assert!(
        likelihoods.is_sorted() && likelihoods[0] < likelihoods[4],
        "{likelihoods:?}"
    );
    assert_near(&fits[4], "estimates/w", 2.6, 0.01);
}

#[test]
fn phases_a_period_apart_are_one_optimum() {
    let fields = r#"parameters: {"phase": (start: 1, min: -20, max: 20)}, fit: (starts: 24),
        states: {"x": (rate: "cos(t + phase)", initial: "sin(phase)")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}"#;
    let result = run(fields, &curve(every(0.5, 12.0), |t| (t + 2.0).sin()));
    let turns = (number(&result, "estimates/phase") - 2.0) / TAU;
    assert!((turns - turns.round()).abs() < 1e-6, "{turns}");
    assert!(!warns(&result, "optim"), "{result}");
}

#[test]
fn points_on_a_ridge_are_one_optimum() {
    let fields = r#"parameters: {"birth": (min: 0), "death": (min: 0)}, fit: (starts: 24),
        states: {"x": (rate: "(birth - death) * x", initial: "3")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}, quantities: {"net": "birth - death"}"#;
    let result = run(fields, &curve(every(1.0, 10.0), |t| 3.0 * (0.2 * t).exp()));
    assert_near(&result, "estimates/net", 0.2, 1e-6);
    assert!(result["wald"]["birth"]["se"].is_null() && number(&result, "wald/net/se") < 1e-3);
    assert!(
        warns(&result, "singular") && !warns(&result, "optim"),
        "{result}"
    );
}

#[test]
fn a_capacity_that_runs_away_is_named() {
    let fields = r#"parameters: {"r": (min: 0), "K": (min: 0)},
        states: {"x": (rate: "r * x * (1 - x / K)", initial: "1")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}"#;
    // Growth that speeds up is fitted the better, the larger the capacity.
    let table = curve(every(1.0, 10.0), |t| (0.2 * t + 0.005 * t * t).exp());
    let result = Folder::with_model(fields, &table).failure("fit m.ron");
    let message = result["message"].as_str().unwrap();
    assert!(
        message.contains("`K` ran away") && !message.contains("`r`"),
        "{message}"
    );
    assert_eq!(result["estimates"], serde_json::json!({}));
}

#[test]
fn a_fit_that_a_constant_beats_is_warned_of() {
    let fields = r#"parameters: {"k": (min: 0.1)}, states: {"x": (rate: "-k * x")},
        observe: {"y": (equals: "x")}"#;
    for (rate, is_beaten) in [(0.1, true), (-0.3, false)] {
        let table = curve(every(0.5, 10.0), |t| {
            5.0 * (rate * t).exp() + 0.1 * noise(t)
        });
        assert_eq!(
            warns(&run(fields, &table), "no better than a constant"),
            is_beaten
        );
    }
}

#[test]
fn an_initial_value_at_a_late_first_row_is_warned_of() {
    let fields = r#"parameters: {"k": ()}, states: {"x": (rate: "-k * x", initial: "8")},
        observe: {"y": (equals: "x", noise: Normal(sd: 1))}"#;
    let table = "t,y\n1,4\n2,2\n3,1\n";
    assert!(warns(&run(fields, table), "not at time zero"));
    let told = run(&format!("{fields}, time: (from: 0)"), table);
    assert!(!warns(&told, "not at time zero"));
    assert_near(&told, "estimates/k", 2f64.ln(), 1e-6);
}

#[test]
fn a_forecast_far_into_chaos_is_not_called_converged() {
    let fields = r#"time: (from: 0, to: 80), parameters: {"r": (start: 27)}, fit: (starts: 1),
        states: {"x": (rate: "10 * (y - x)", initial: "-8"), "y": (rate: "x * (r - z) - y", initial: "7"),
            "z": (rate: "x * y - 8 / 3 * z", initial: "27")},
        observe: {"x": (equals: "x", noise: Normal(sd: 0.1))}, quantities: {"end": "x(80)"}"#;
    let folder = Folder::with_model(fields, "");
    folder.text("simulate m.ron --times 0:1:0.1 --truth r=28 --table d.csv");
    let result = folder.failure("fit m.ron");
    assert_eq!(result["check"]["passed"], false);
    assert!(
        result["message"].to_string().contains("chaotic"),
        "{result}"
    );
}

#[test]
fn the_cascade_obeys_a_constraint() {
    let fields = r#"parameters: {"r": (min: 0)}, states: {"x": (rate: "r * (10 - x)")},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}, constraints: ["1 / r <= 2"],
        fit: (method: Cascade(lambda: 50))"#;
    let table = curve(every(0.5, 10.0), |t| 10.0 - 9.0 * (-0.3 * t).exp());
    assert_near(&run(fields, &table), "estimates/r", 0.5, 1e-4);
}
